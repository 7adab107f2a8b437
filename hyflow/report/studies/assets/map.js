// A study's maps. They are drawn on a canvas, which stays quick with thousands of shapes that each have a colour.
// A shape is a list of rings, and a ring holds x and y in turn.
const MOST_ZOOM = 400;
const MOST_IN_TOOLTIP = 4;
const nameOf = ({ layer, i }) => layer.names[i];

function pathOf(rings) {
  const path = new Path2D();
  for (const ring of rings) for (let i = 0; i < ring.length; i += 2) path[i ? "lineTo" : "moveTo"](ring[i], ring[i + 1]);
  return path;
}

function boundsOf(rings) {
  const bounds = [Infinity, Infinity, -Infinity, -Infinity];
  for (const ring of rings) {
    ring.forEach((value, i) => {
      bounds[i % 2] = Math.min(bounds[i % 2], value);
      bounds[2 + (i % 2)] = Math.max(bounds[2 + (i % 2)], value);
    });
  }
  return bounds;
}

// From a point to the nearest of a shape's points or lines.
function distance(rings, x, y) {
  let least = Infinity;
  for (const ring of rings) {
    for (let i = 0; i < ring.length; i += 2) {
      const [dx, dy] = i ? [ring[i - 2] - ring[i], ring[i - 1] - ring[i + 1]] : [0, 0];
      const [px, py] = [x - ring[i], y - ring[i + 1]];
      const along = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0), 1);
      least = Math.min(least, Math.hypot(px - along * dx, py - along * dy));
    }
  }
  return least;
}

// For each point, by how many places it steps aside, so that the buses of one substation do not hide each other.
function sideBySide(points) {
  const counts = {};
  const ranks = points.map((point) => (counts[point] = (counts[point] ?? 0) + 1));
  return points.map((point, i) => (ranks[i] - (counts[point] + 1) / 2) * Math.min(1, 4 / counts[point]));
}

class MapCanvas {
  constructor(frame, { layers, scales }) {
    Object.assign(this, { layers, scales, canvas: add(frame, "canvas"), tip: add(frame, "div", undefined, "tip"), picked: [] });
    this.tip.hidden = true;
    this.pen = this.canvas.getContext("2d");
    for (const layer of layers) {
      layer.shapes ??= layer.cells.map((cell) => data.cells[cell]);
      layer.paths = layer.shapes.map(pathOf);
      if (layer.kind === "marker") layer.shifts = sideBySide(layer.shapes);
    }
    this.crowd = Math.max(...layers.map((layer) => layer.names.length));
    this.background = { cells: data.isDrawing ? [] : data.cells.map(pathOf), lines: data.lines.map(pathOf) };
    this.region = boundsOf([...data.cells.flat(), ...layers.flatMap((layer) => layer.shapes.flat())]);
  }

  // A layer that lacks the chosen view keeps the one it has.
  choose(title) {
    for (const layer of this.layers) {
      layer.view = layer.views.find((view) => view.title === title) ?? layer.view ?? layer.views[0];
      layer.scale = this.scales.find((scale) => scale.title === layer.view?.title);
      layer.looks = layer.names.map((_, i) => layer.scale?.classes[layer.view.classes[i]] ?? { colour: data.markColour, weight: 2 });
      layer.order = [...layer.names.keys()].sort((a, b) => layer.looks[a].weight - layer.looks[b].weight);
    }
    this.pick([]);
  }

  resize() {
    const [left, top, right, bottom] = this.region;
    this.width = this.canvas.clientWidth;
    this.height = Math.round(Math.min(Math.max((this.width * (bottom - top)) / (right - left), 300), 620));
    this.canvas.style.height = `${this.height}px`;
    Object.assign(this.canvas, { width: this.width * devicePixelRatio, height: this.height * devicePixelRatio });
    this.wholeScale = 0.96 * Math.min(this.width / (right - left), this.height / (bottom - top));
    this.show(this.region, 1);
  }

  show([left, top, right, bottom], mostZoom) {
    const fitting = 0.7 * Math.min(this.width / (right - left), this.height / (bottom - top));
    this.zoom = Math.min(Math.max(fitting / this.wholeScale, 1), mostZoom);
    this.centre = [(left + right) / 2, (top + bottom) / 2];
    this.pick([]);
  }

  get scale() {
    return this.zoom * this.wholeScale;
  }

  place(x, y) {
    return [this.centre[0] + (x - this.width / 2) / this.scale, this.centre[1] + (y - this.height / 2) / this.scale];
  }

  // Zooms around a pixel, and moves by so many pixels. The centre stays within the region.
  move(factor, [x, y] = [this.width / 2, this.height / 2], [dx, dy] = [0, 0]) {
    const before = this.place(x - dx, y - dy);
    this.zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM);
    const after = this.place(x, y);
    this.centre = this.centre.map((value, i) => Math.min(Math.max(value + before[i] - after[i], this.region[i]), this.region[i + 2]));
    this.pick([]);
  }

  // The shapes at a pixel: all those of the nearest place, as several buses or circuits may share it, or else the cell.
  // A mark gives way to the same shape with values.
  under(x, y, reach) {
    const point = this.place(x, y);
    const all = this.layers.toReversed().flatMap((layer) => layer.order.toReversed().map((i) => ({ layer, i })));
    const once = (shapes) => shapes.filter((one) => one.layer.view || !shapes.some((other) => other.layer.view && nameOf(other) === nameOf(one)));
    for (const kind of ["marker", "line"]) {
      const near = all.filter(({ layer }) => layer.kind === kind);
      for (const one of near) one.pixels = distance(one.layer.shapes[one.i], ...point) * this.scale;
      const least = near.reduce((pixels, one) => Math.min(pixels, one.pixels), Infinity);
      if (least <= reach) return once(near.filter((one) => one.pixels <= least + 0.5));
    }
    this.pen.resetTransform();
    return once(all.filter(({ layer, i }) => layer.kind === "fill" && this.pen.isPointInPath(layer.paths[i], ...point, "evenodd")));
  }

  pick(shapes, x, y) {
    const isSame = shapes.length && shapes[0].layer === this.picked[0]?.layer && shapes[0].i === this.picked[0].i;
    this.picked = shapes;
    if (!isSame) this.frame ??= requestAnimationFrame(() => this.draw());
    this.tip.hidden = !shapes.length;
    if (!shapes.length) return;
    this.tip.replaceChildren();
    for (const { layer, i } of shapes.slice(0, MOST_IN_TOOLTIP)) {
      add(this.tip, "h4", layer.names[i]);
      const views = shapes.length > 1 ? layer.views.filter((view) => view === layer.view) : layer.views;
      for (const column of [...views, ...layer.texts].filter(({ texts }) => texts[i])) {
        const row = add(this.tip, "div", undefined, column === layer.view ? "chosen" : "");
        for (const text of [column.title, column.texts[i]]) add(row, "span", text);
      }
    }
    if (shapes.length > MOST_IN_TOOLTIP) add(this.tip, "h4", `and ${shapes.length - MOST_IN_TOOLTIP} more`);
    const [wide, high] = [this.tip.offsetWidth, this.tip.offsetHeight];
    this.tip.style.left = `${Math.max(Math.min(x + 14, this.width - wide), 0)}px`;
    this.tip.style.top = `${y + 14 + high > this.height && y > high + 14 ? y - 14 - high : y + 14}px`;
  }

  stroke(path, colour, pixels) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: pixels / this.scale });
    this.pen.stroke(path);
  }

  fill(path, colour) {
    this.pen.fillStyle = colour;
    this.pen.fill(path, "evenodd");
  }

  // Shapes are small where they crowd, and grow as one zooms in.
  drawShape(layer, i, isPicked) {
    const { colour, weight } = layer.looks[i];
    const room = Math.min(Math.max((this.zoom * Math.sqrt((this.width * this.height) / this.crowd)) / 32, 0.4), 1.5);
    if (layer.kind === "marker") {
      const [[x, y] = []] = layer.shapes[i];
      const dot = new Path2D();
      dot.arc(x + (5 * room * layer.shifts[i]) / this.scale, y, (room * (3.2 + 1.8 * weight)) / this.scale, 0, 2 * Math.PI);
      this.stroke(dot, isPicked ? "#22272e" : "#22272e70", isPicked ? 5 : room);
      this.fill(dot, colour);
    } else if (layer.kind === "line") {
      const pixels = Math.max(room, 0.7) * (1.2 + 2.8 * weight);
      if (isPicked) this.stroke(layer.paths[i], "#22272e", pixels + 4);
      this.stroke(layer.paths[i], colour, pixels);
    } else if (isPicked || !layer.view) {
      this.stroke(layer.paths[i], isPicked ? "#22272e" : colour, 2.5);
    } else {
      this.fill(layer.paths[i], colour);
      this.stroke(layer.paths[i], "#22272e30", 0.5);
    }
  }

  draw() {
    const { pen, canvas } = this;
    this.frame = null;
    canvas.style.touchAction = this.zoom > 1 ? "none" : "pan-y"; // until one zooms in, a finger scrolls the page
    pen.resetTransform();
    pen.clearRect(0, 0, canvas.width, canvas.height);
    const factor = this.scale * devicePixelRatio;
    const [left, top] = this.place(0, 0);
    pen.setTransform(factor, 0, 0, factor, -left * factor, -top * factor);
    pen.lineCap = pen.lineJoin = "round";
    const isGround = (layer) => layer.kind === "fill" && layer.view;
    const drawAll = (layers) => layers.forEach((layer) => layer.order.forEach((i) => this.drawShape(layer, i)));
    for (const path of this.background.cells) (this.fill(path, "#f6f8fa"), this.stroke(path, "#d5dae0", 0.6));
    drawAll(this.layers.filter(isGround));
    for (const path of this.background.lines) this.stroke(path, "#22272e78", data.lines.length < 200 || this.zoom > 3 ? 1 : 0.6);
    drawAll(this.layers.filter((layer) => !isGround(layer)));
    for (const { layer, i } of this.picked.slice(0, 1)) this.drawShape(layer, i, true);
  }
}

// Dragging moves the map. Two fingers, a double click, or the wheel with Ctrl zoom it.
function followPointers(map) {
  const { canvas } = map;
  const pressed = new Map();
  const at = (event) => [event.offsetX, event.offsetY];
  const point = (event) => map.pick(map.under(...at(event), event.pointerType === "touch" ? 16 : 7), ...at(event));
  const apart = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
  let travelled = 0;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, at(event));
    travelled = 0;
  };
  canvas.onpointermove = (event) => {
    const [before, now] = [pressed.get(event.pointerId), at(event)];
    if (!before) return point(event);
    const other = [...pressed.values()].find((position) => position !== before);
    pressed.set(event.pointerId, now);
    travelled += apart(before, now);
    if (other) map.move(apart(now, other) / (apart(before, other) || 1), now.map((value, i) => (value + other[i]) / 2));
    else map.move(1, now, now.map((value, i) => value - before[i]));
  };
  canvas.onpointerup = (event) => (pressed.delete(event.pointerId), travelled < 6 && point(event));
  canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
  canvas.onpointerleave = (event) => event.pointerType === "touch" || map.pick([]);
  canvas.ondblclick = (event) => map.move(2, at(event));
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    map.move(Math.exp(-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY) / 100, 0.3)), at(event));
  };
}

// The classes in use, each with the number of its shapes.
function drawLegend(legend, map) {
  legend.replaceChildren();
  const swatch = (row, colour, text) => {
    const entry = add(row, "span");
    add(entry, "i").style.background = colour;
    entry.append(text);
    return entry;
  };
  for (const scale of map.scales) {
    const looks = map.layers.flatMap((layer) => (layer.scale === scale ? layer.looks : []));
    if (!looks.length) continue;
    const row = add(legend, "div");
    add(row, "b", scale.title);
    for (const look of scale.classes) {
      const count = looks.filter((used) => used === look).length;
      if (count) add(swatch(row, look.colour, look.label), "small", `(${format(count)})`);
    }
  }
  for (const layer of map.layers) if (!layer.view) swatch(add(legend, "div"), data.markColour, layer.title);
}

function addSearch(controls, map) {
  const shapes = map.layers.toReversed().flatMap((layer) => layer.names.map((name, i) => ({ layer, i, name })));
  const input = Object.assign(add(add(controls, "label", "Find "), "input"), { type: "search", placeholder: "a name" });
  const list = Object.assign(add(controls, "datalist"), { id: `names${document.querySelectorAll("datalist").length}` });
  for (const name of new Set(shapes.map((shape) => shape.name))) add(list, "option").value = name;
  input.setAttribute("list", list.id);
  input.onchange = () => {
    const wanted = input.value.toLowerCase();
    const found = shapes.find(({ name }) => name === input.value) ?? shapes.find(({ name }) => name.toLowerCase().includes(wanted));
    input.setCustomValidity(found ? "" : "This map has no such name.");
    if (!input.reportValidity() || !wanted) return;
    map.show(boundsOf(found.layer.shapes[found.i]), Math.max(Math.sqrt(data.cells.length) / 4, 1));
    map.pick([found], map.width / 2, map.height / 2);
  };
}

function addPicture(holder, picture) {
  const [controls, frame, legend] = ["controls", "frame", "legend"].map((name) => add(holder, "div", undefined, name));
  const map = new MapCanvas(frame, picture);
  const choose = (title) => (map.choose(title), drawLegend(legend, map));
  if (picture.scales.length > 1) {
    const select = add(add(controls, "label", "Colour by "), "select");
    options(select, picture.scales.map(({ title }) => [title, title]));
    select.onchange = () => choose(select.value);
  }
  addSearch(controls, map);
  const buttons = add(frame, "div", undefined, "zoom");
  const actions = [["+", "Zoom in", () => map.move(2)], ["−", "Zoom out", () => map.move(0.5)], ["All", "Show all", () => map.show(map.region, 1)]];
  for (const [text, title, onclick] of actions) Object.assign(add(buttons, "button", text), { type: "button", title, onclick });
  followPointers(map);
  choose(picture.scales[0]?.title);
  map.resize();
  new ResizeObserver(() => frame.clientWidth === map.width || requestAnimationFrame(() => map.resize())).observe(frame);
}
