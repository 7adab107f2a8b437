// Fills the controls, and draws the page.
const showCell = () => (drawCell(), byId("place").value === "cell" ? goToPlace() : drawMap());
const group = (label) => Object.assign(add(byId("field"), "optgroup"), { label });
const sides = data.runs.map((run) => run.title).concat(isPair ? ["the change"] : []);
const firstField = last.figures.band_mw.some(Boolean) ? "band_mw" : "net_import_gwh";
const sizes = last.figures[firstField].map(Math.abs);

options(group("Whole run"), Object.entries(data.fields));
options(byId("side"), sides.entries());
options(byId("cell"), [...last.names.entries()].sort((a, b) => a[1].localeCompare(b[1], "en", { numeric: true })));
options(byId("place"), [["all", "The whole region"], ["cell", "The chosen cell"], ...data.cities.map(([name], i) => [i, name])]);
Object.assign(byId("field"), { value: firstField, onchange: () => (weekField() || pause(), drawMap()) });
Object.assign(byId("side"), { value: sides.length - 1, onchange: drawMap });
Object.assign(byId("cell"), { value: sizes.indexOf(Math.max(...sizes)), onchange: showCell });
byId("place").onchange = goToPlace;
if (data.frames) {
  options(group("Stressed week"), Object.entries(data.frames.fields).map(([key, { title }]) => [IN_WEEK + key, title]));
  Object.assign(byId("time"), { max: data.frames.times.length - 1, oninput: () => (pause(), showFrame()) });
  byId("play").onclick = () => (timer === null ? play() : pause());
  byId("player").hidden = false;
}
document.body.classList.toggle("two", isPair);
byId("side-label").hidden = !isPair;
byId("charts").className = isPair ? "columns" : "";

drawLegend();
drawSankeys();
drawCharts(byId("charts"), data.charts);
drawCharts(byId("prices"), data.prices);
showCell().then((map) => {
  map.on("plotly_click", ({ points }) => {
    byId("cell").value = points[0].location;
    showCell();
  });
  let settling;
  window.addEventListener("resize", () => {
    clearTimeout(settling);
    settling = setTimeout(drawMap, 200);
  });
});
