// Charts, each under a heading that wraps where Plotly's would be cut off.

// Gives a function that draws the chart. Call it once the columns around it are filled, and its width is known.
function addChart(parent, title, traces, layout, className) {
  const holder = add(parent, "div");
  add(holder, "h4", title);
  const plot = add(add(holder, "div", undefined, className), "div");
  return () => {
    const fitted = { ...layout, title: undefined, margin: { ...layout.margin, t: 12 } };
    if (traces[0]?.type !== "sankey") {
      const names = traces.filter((trace) => trace.showlegend !== false).map((trace) => trace.name.length);
      const inRow = Math.max(1, Math.floor((plot.clientWidth - 70) / (55 + 6 * Math.max(0, ...names))));
      const height = isNarrow() ? 200 : 250;
      fitted.margin.b = 48 + 20 * Math.ceil(names.length / inRow);
      fitted.height = 12 + height + fitted.margin.b;
      fitted.legend = { ...layout.legend, y: -40 / height, yanchor: "top", maxheight: 400 };
      if (isNarrow()) fitted.dragmode = false; // a finger scrolls the page
    }
    return Plotly.newPlot(plot, traces, fitted, config);
  };
}

const titleOf = (chart) => new DOMParser().parseFromString(chart.layout.title.text, "text/html").body.textContent;

// `rows` has one chart for each run. Those of a row share their scale.
function drawCharts(holder, rows) {
  const shown = rows.filter((row) => row.some((chart) => chart.data.length));
  const waiting = shown.map((row) => row.map((chart, i) => addChart(holder, prefix(data.runs[i]) + titleOf(chart), chart.data, chart.layout)));
  for (const row of waiting) Promise.all(row.map((draw) => draw())).then(shareScale);
}

function shareScale(plots) {
  if (plots.length < 2) return;
  const ends = plots.flatMap((plot) => plot.layout.yaxis.range);
  plots.forEach((plot) => Plotly.relayout(plot, { "yaxis.range": [Math.min(...ends), Math.max(...ends)] }));
}

function drawSankeys() {
  byId("flows").hidden = data.sankeys.every((chart) => !chart.data.length);
  data.sankeys.forEach((chart, i) => {
    const title = prefix(data.runs[i]) + titleOf(chart) + (isNarrow() ? " (scroll sideways)" : "");
    if (chart.data.length) addChart(byId("sankeys"), title, chart.data, chart.layout, "scroll")();
  });
}
