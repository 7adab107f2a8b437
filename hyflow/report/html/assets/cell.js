// The chosen cell: its band, its devices' dispatch and earnings, and its figures.
const devicesByCell = new Map(data.runs.map((run) => [run, new Map(run.devices.rows)]));
const dispatchByCell = new Map(data.dispatch?.charts);

function addTable(parent, head, rows, className) {
  const element = add(add(parent, "div", undefined, className), "table", undefined, "figures");
  [head, ...rows].forEach((row, i) => {
    const line = add(element, "tr");
    row.forEach((value) => add(line, i ? "td" : "th", typeof value === "string" ? value : format(value)));
  });
}

const cellLayout = (unit) => ({ ...data.layout, showlegend: true, yaxis: { title: { text: unit }, hoverformat: ",.3~r", gridcolor: "#e6e9ec", automargin: true } });

function addBand(panel, run, view, name) {
  const [exchange, flex, low, high] = [0, 1, 2, 3].map((series) => unpacked(view, 4 * run.names.indexOf(name) + series));
  const line = (title, y, color, more) => ({ name: title, x: view.times, y, mode: "lines", line: { color, width: 1.4 }, ...more });
  const traces = [
    line("Least draw", low, "#9ecae1", { showlegend: false }),
    line("Band", high, "#9ecae1", { fill: "tonexty", fillcolor: "#deebf7" }),
    line("Flexible devices", flex, "#0072b2"),
    line("Exchange with the grid", exchange, "#22272e"),
  ];
  return addChart(panel, prefix(run) + view.title, traces, cellLayout("MW; positive draws"));
}

// The colour, paler for each device that had it before.
function shade(colour, taken) {
  taken[colour] = (taken[colour] ?? -1) + 1;
  return /^#\w{6}$/.test(colour) ? colour + ["ff", "a8", "68", "d4", "88", "48"][taken[colour] % 6] : colour;
}

function addDispatch(panel, [carrier, first, count]) {
  const { dispatch } = data;
  const taken = {};
  const traces = Array.from({ length: count }, (_, i) => {
    const [name, colour] = dispatch.styles[dispatch.styleOfRow[first + i]];
    const short = name.length > 32 ? `${name.slice(0, 31)}…` : name;
    return { type: "bar", name: plainText(short), x: dispatch.times, y: unpacked(dispatch, first + i), marker: { color: shade(colour, taken), line: { width: 0 } } };
  });
  const layout = { ...cellLayout("MW; positive draws"), barmode: "relative", bargap: 0 };
  return addChart(panel, `${carrier} by device in the stressed week, means over ${data.frames.span}`, traces, layout);
}

function addDevices(panel, run, name) {
  const { head, technologies } = run.devices;
  const rows = (devicesByCell.get(run).get(name) ?? []).map(([device, technology, ...values]) => [device, ...values, technologies[technology]]);
  addTable(panel, [`${prefix(run)}Devices and loads (${rows.length})`, ...head, "Technology"], rows, "scroll wide devices");
}

function drawCell() {
  const name = last.names[byId("cell").value];
  const panel = byId("cell-panel");
  panel.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  panel.replaceChildren();
  byId("cell-name").textContent = name;
  const runs = data.runs.filter((run) => run.names.includes(name));
  const waiting = [
    ...runs.flatMap((run) => run.views.map((view) => addBand(panel, run, view, name))),
    ...(dispatchByCell.get(name) ?? []).map((chart) => addDispatch(panel, chart)),
  ];
  const rows = Object.entries(data.fields).map(([field, title]) => [title, ...runs.map((run) => figure(run, field, name))]);
  const half = waiting.length % 2 ? rows.length : Math.ceil(rows.length / 2); // so that no column stays empty
  for (const part of [rows.slice(0, half), rows.slice(half)]) {
    if (part.length) addTable(panel, ["Whole run", ...runs.map((run) => (isPair ? run.title : ""))], part, "scroll");
  }
  for (const run of runs) addDevices(panel, run, name);
  waiting.forEach((draw) => draw());
}
