// What all parts of the page use. Names enter the page only as text nodes or through plainText.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const last = data.runs.at(-1);
const isPair = data.runs.length > 1;
const isNarrow = () => document.body.clientWidth < 700;
const config = {
  displaylogo: false, responsive: true, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"],
  displayModeBar: isNarrow() ? false : "hover",
};
const plainText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const [whole, threeDigits] = [{ maximumFractionDigits: 0 }, { maximumSignificantDigits: 3 }].map((form) => new Intl.NumberFormat("en", form));
const format = (value) => (value === null ? "" : (Math.abs(value) >= 100 ? whole : threeDigits).format(value + 0));
const prefix = (run) => (isPair ? `${run.title}: ` : "");

function add(parent, tag, text, className) {
  const element = parent.appendChild(document.createElement(tag));
  if (text !== undefined) element.textContent = text;
  if (className) element.className = className;
  return element;
}

function options(parent, entries) {
  for (const [value, text] of entries) add(parent, "option", text).value = value;
}

// One row of what `packed` in packing.py wrote.
function unpacked(series, row) {
  series.bytes ??= Uint8Array.from(atob(series.codes), (letter) => letter.charCodeAt(0));
  const { bytes, width } = series;
  const count = bytes.length / width / series.unit.length;
  return Array.from({ length: count }, (_, i) => {
    const at = width * (row * count + i);
    const code = bytes[at] + (width > 1 ? 256 * bytes[at + 1] : 0);
    return code === 256 ** width - 1 ? null : (series.first[row] + code) * series.unit[row];
  });
}

function figure(run, field, name) {
  run.positions ??= new Map(run.names.map((cell, i) => [cell, i]));
  return run.figures[field][run.positions.get(name)] ?? null;
}
