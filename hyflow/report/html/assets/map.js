// The map: cells by a figure of the whole run or of one frame of the stressed week, lines by their loading, and pipes.

// Plotly would fetch a world map, though none of it is drawn. It gets an empty one.
window.PlotlyGeoAssets.topojson.world_110m = { type: "Topology", objects: {}, arcs: [] };
const IN_WEEK = "week:";
const FRAME_MS = 250;
const hiddenGrids = new Set();
const view = { bounds: data.shapes.bbox, revision: 1 };
const weekField = () => (byId("field").value.startsWith(IN_WEEK) ? data.frames.fields[byId("field").value.slice(IN_WEEK.length)] : null);

// A few cells hold the large plants; the scale ends before them, so that the others can be told apart.
function colourScale(values, isPrice) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  const at = (numbers, share) => numbers[Math.floor(share * (numbers.length - 1))];
  const rising = [[0, "#f2f7fc"], [1, "#4a90c9"]];
  if (isPrice) {
    const low = at(sorted, 0.02) ?? 0;
    return { zmin: low, zmax: Math.max(at(sorted, 0.98) ?? 0, low + 1), colorscale: rising };
  }
  const top = at(sorted.map(Math.abs).filter((size) => size > 1e-7).sort(), 0.92) ?? 1;
  if (sorted[0] < -1e-3 * top) return { zmin: -top, zmax: top, colorscale: [[0, "#4393c3"], [0.5, "#f7f7f7"], [1, "#d6604d"]] };
  return { zmin: 0, zmax: top, colorscale: rising };
}

// All frames of the week share one scale.
function colouring() {
  const [key, field] = [byId("field").value, weekField()];
  if (field) {
    field.rows ??= last.names.map((_, i) => unpacked(field, i));
    field.scale ??= colourScale(field.rows.flat(), key.includes("price"));
    const frame = byId("time").valueAsNumber;
    return [field.rows.map((row) => row[frame]), field.scale, field.title];
  }
  const side = byId("side").value;
  const z = last.names.map((name) => {
    const [first, second] = data.runs.map((run) => figure(run, key, name));
    return [first, second, first === null || second === null ? null : second - first][side];
  });
  return [z, colourScale(z, key.includes("price") && side < 2), data.fields[key]];
}

function lineTrace({ name, color, width }, paths) {
  const [lon, lat] = [0, 1].map((axis) => paths.flatMap((path) => path[axis]));
  return { type: "scattergeo", mode: "lines", name, hoverinfo: "skip", lon, lat, line: { color, width }, visible: !hiddenGrids.has(name) };
}

function gridTraces() {
  const { lines, classes, pipes } = data.grids;
  const inWeek = weekField() && data.frames.loading;
  const [loading, first] = inWeek ? [data.frames.loading, lines.length * byId("time").valueAsNumber] : [data.grids.loading, 0];
  return [
    ...pipes.map((style) => lineTrace(style, style.paths)),
    ...classes.map((style, digit) => lineTrace(style, lines.filter((_, i) => Number(loading[first + i]) === digit))),
  ];
}

function drawLegend() {
  const { classes, pipes, loading } = data.grids;
  const used = classes.filter((_, digit) => (loading + (data.frames?.loading ?? "")).includes(digit));
  for (const { name, color, width } of [...used, ...pipes]) {
    const label = add(byId("legend"), "label");
    const box = Object.assign(add(label, "input"), { type: "checkbox", checked: true });
    add(label, "i").style.borderTop = `${Math.max(width, 1.5)}px solid ${color}`;
    label.append(name);
    box.onchange = () => (hiddenGrids[box.checked ? "delete" : "add"](name), drawMap());
  }
}

// Width and height in degrees of latitude.
const extent = ([west, south, east, north]) => [(east - west) * Math.cos(((south + north) * Math.PI) / 360), north - south];

// The map's size, and the ranges that show `view.bounds` and fill it.
function mapLayout() {
  const margin = { l: 0, t: 0, r: 0, b: 60 };
  const width = Math.max(byId("map").clientWidth, 200);
  const [allWide, allHigh] = extent(data.shapes.bbox);
  const height = Math.round(Math.min(Math.max((width * allHigh) / allWide, 300), 560));
  const [[wide, high], [west, south, east, north]] = [extent(view.bounds), view.bounds];
  const perPixel = 1.04 * Math.max(wide / width, high / height);
  const range = (low, top, factor) => ({ range: [-1, 1].map((sign) => (low + top + sign * factor * (top - low)) / 2) });
  const geo = {
    visible: false, projection: { type: "mercator" }, fitbounds: false,
    lonaxis: range(west, east, (perPixel * width) / wide), lataxis: range(south, north, (perPixel * height) / high),
  };
  const touch = isNarrow() ? { dragmode: false } : {};
  return { ...data.layout, ...touch, geo, margin, height: height + margin.b, hovermode: "closest", uirevision: view.revision, showlegend: false };
}

function showTime() {
  if (!data.frames) return;
  const { times, load, price } = data.frames;
  const frame = byId("time").valueAsNumber;
  const day = new Date(times[frame].slice(0, 10)).toLocaleDateString("en", { weekday: "short", timeZone: "UTC" });
  byId("now").textContent = weekField()
    ? `${day} ${times[frame]}, load ${format(load[frame])} MW, ${format(price[frame])} EUR/MWh`
    : "The whole run. Play or slide for the stressed week.";
}

function drawMap() {
  const [z, scale, title] = colouring();
  const chosen = last.names.map((_, i) => i === Number(byId("cell").value));
  const bar = { orientation: "h", y: 0, yanchor: "top", ypad: 4, lenmode: "pixels", len: 330 };
  const cells = {
    type: "choropleth", geojson: data.shapes, locations: last.names.map((_, i) => i), z, ...scale,
    colorbar: { thickness: 12, outlinewidth: 0, ...bar, title: { text: title, side: "bottom" } },
    marker: { line: { color: chosen.map((is) => (is ? "#22272e" : "rgba(34, 39, 46, 0.2)")), width: chosen.map((is) => (is ? 3 : 0.5)) } },
    text: last.names.map((name, i) => `${plainText(name)}: ${format(z[i])}`), hoverinfo: "text",
  };
  showTime();
  return Plotly.react("map", [cells, ...gridTraces()], mapLayout(), { ...config, scrollZoom: false });
}

// The cell with its surroundings.
function aroundCell() {
  const numbers = data.shapes.features[byId("cell").value].geometry.coordinates.flat(Infinity);
  const axes = [0, 1].map((axis) => numbers.filter((_, i) => i % 2 === axis));
  const [[west, south], [east, north]] = [Math.min, Math.max].map((end) => axes.map((values) => end(...values)));
  return [2 * west - east, 2 * south - north, 2 * east - west, 2 * north - south];
}

function goToPlace() {
  const place = byId("place").value;
  view.bounds = place === "cell" ? aroundCell() : (data.cities[place]?.[1] ?? data.shapes.bbox);
  view.revision += 1;
  return drawMap();
}

let timer = null;

function showFrame() {
  if (!weekField()) byId("field").value = `${IN_WEEK}exchange`;
  return drawMap();
}

function pause() {
  clearTimeout(timer);
  timer = null;
  byId("play").textContent = "Play";
}

// Plays up to the week's end; from there, it starts again.
function play() {
  const slider = byId("time");
  byId("play").textContent = "Pause";
  if (slider.value === slider.max) slider.value = 0;
  const next = () => {
    const begun = performance.now();
    showFrame();
    if (slider.value === slider.max) return pause();
    timer = setTimeout(() => (slider.stepUp(), next()), Math.max(FRAME_MS - (performance.now() - begun), 30));
  };
  next();
}
