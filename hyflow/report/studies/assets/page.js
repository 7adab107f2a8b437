// Draws a study's maps and charts.
document.querySelectorAll(".picture").forEach((holder, i) => addPicture(holder, data.pictures[i]));

for (const holder of document.querySelectorAll(".rows")) {
  for (const column of JSON.parse(holder.dataset.words)) {
    holder.querySelectorAll(`tr > :nth-child(${column})`).forEach((cell) => cell.classList.add("words"));
  }
}

// Bars that lie on their side need a row each, and room for the axis' title above the legend.
function fitRows(plot) {
  if (plot.data[0].orientation !== "h") return;
  const rows = Math.max(120, plot.data[0].y.length * (10 + 8 * plot.data.length));
  const below = plot.layout.margin.b + 12;
  Plotly.relayout(plot, { height: 12 + rows + below, "margin.b": below, "legend.y": -52 / rows });
}

const waiting = data.charts.map((chart) => addChart(byId("charts"), chart.title, chart.data, chart.layout));
for (const draw of waiting) draw().then(fitRows);
