// The map of a plan in parts, from what outputs/overview/map_data.py packed. Its y runs north.

const data = JSON.parse(byId("map-data").textContent);
const [canvas, tip, chooser, key] = ["canvas", "tip", "figure", "key"].map((name) => byId(`map-${name}`));
const pen = canvas.getContext("2d");
const SHADES = ["#f1eef6", "#bdc9e1", "#74a9cf", "#2b8cbe", "#045a8d"];
const [MOST_ZOOM, MANY_VERTICES] = [40, 5000];
const hidden = new Set();
const view = { x: 0, y: 0, scale: 1, least: 1 };
let hovered = -1;

// One path for each row, or with `count` of 1, one for them all.
function unpackPaths(packed, count) {
  const [x, y, vertices, row] = ["x", "y", "vertices", "row"].map((name) => unpackColumn(packed[name]));
  const paths = Array.from({ length: count }, () => new Path2D());
  for (let i = 0, at = 0; i < vertices.length; i++) {
    const path = paths[count > 1 ? row[i] : 0];
    path.moveTo(x[at], y[at]);
    for (const end = at++ + vertices[i]; at < end; at++) path.lineTo(x[at], y[at]);
  }
  return paths;
}

const areas = unpackPaths(data.areas, data.areas.name.length);
const lines = data.lines.map((layer) => ({ ...layer, path: unpackPaths(layer, 1)[0] }));
const points = data.points.map((layer) => ({ ...layer, x: unpackColumn(layer.x), y: unpackColumn(layer.y) }));
const figures = data.figures.map((each) => ({ ...each, values: unpackColumn(each.values) }));
const [columns, rows] = [data.squares.column, data.squares.row].map(unpackColumn);
const modes = data.squares.modes.map((mode) => ({ ...mode, counts: unpackColumn(mode.counts) }));
const greatest = (values) => values.reduce((most, value) => Math.max(most, value), 0);
const squares = make("canvas", { width: greatest(columns) + 1, height: greatest(rows) + 1 });

// A pixel for each square, in the colour of the supply that most have, of those that are shown.
function paintSquares() {
  const image = new ImageData(squares.width, squares.height);
  const shown = modes.filter((mode) => !hidden.has(mode.label));
  const colours = shown.map((mode) => [1, 3, 5].map((at) => parseInt(mode.colour.slice(at, at + 2), 16)));
  const totals = columns.map((_, i) => shown.reduce((sum, mode) => sum + mode.counts[i], 0));
  const crowd = Math.log1p(totals.slice().sort()[Math.floor(0.97 * totals.length)]) || 1;
  totals.forEach((total, i) => {
    if (!total) return;
    const main = shown.reduce((best, mode, k) => (mode.counts[i] > shown[best].counts[i] ? k : best), 0);
    const at = 4 * (rows[i] * squares.width + columns[i]);
    image.data.set(colours[main], at);
    image.data[at + 3] = 70 + (170 * Math.log1p(total)) / crowd;
  });
  squares.getContext("2d").putImageData(image, 0, 0);
}

// The least value of each shade, so that about as many areas have each.
function classesOf({ values }) {
  const known = values.filter((value) => !isNaN(value)).sort();
  const starts = [...new Set(SHADES.map((_, k) => known[Math.floor((k * known.length) / SHADES.length)]))];
  return starts.map((start, k) => ({ start, colour: SHADES[Math.round((k * (SHADES.length - 1)) / (starts.length - 1 || 1))] }));
}

const worded = (value, { decimals, unit }) => (isNaN(value) ? "none" : figure(value, decimals) + (unit === "%" ? unit : ` ${unit}`));

function draw() {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  const scale = view.scale * ratio;
  pen.setTransform(scale, 0, 0, -scale, canvas.width / 2 - view.x * scale, canvas.height / 2 + view.y * scale);
  const pixels = (count) => count / view.scale;
  const chosen = figures[chooser.value];
  const classes = chosen && classesOf(chosen);
  areas.forEach((path, i) => {
    pen.fillStyle = classes?.findLast(({ start }) => chosen.values[i] >= start)?.colour ?? "#fff";
    pen.fill(path, "evenodd");
  });
  if (!chosen) {
    const { corner, side } = data.squares;
    pen.imageSmoothingEnabled = side * scale < 2;
    pen.drawImage(squares, ...corner, side * squares.width, side * squares.height);
  }
  const stroke = (path, colour, size) => Object.assign(pen, { strokeStyle: colour, lineWidth: pixels(size), lineJoin: "bevel" }).stroke(path);
  for (const path of areas) stroke(path, "#9a9485", 0.7);
  // Lines of a pixel or less are drawn many times as fast as wider ones.
  const zoom = view.scale / view.least;
  const weight = lines.some((layer) => layer.x.length > MANY_VERTICES) ? Math.min(1, 0.5 * zoom) / ratio : 1.5;
  for (const layer of lines) if (!hidden.has(layer.label)) stroke(layer.path, layer.colour, weight);
  for (const { label, colour, x, y } of points.filter((layer) => !hidden.has(layer.label))) {
    const side = pixels(Math.min(6, Math.max(1.5, (100 * zoom) / Math.sqrt(x.length))));
    pen.fillStyle = colour;
    for (let i = 0; i < x.length; i++) pen.fillRect(x[i] - side / 2, y[i] - side / 2, side, side);
  }
  if (hovered >= 0) stroke(areas[hovered], "#12344d", 2);
  pen.save();
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  const most_m = pixels(120) * data.step_m;
  const bar_m = [5, 2, 1].map((digit) => digit * 10 ** Math.floor(Math.log10(most_m))).find((m) => m <= most_m);
  Object.assign(pen, { fillStyle: "#222", font: "12px sans-serif" });
  pen.fillRect(12, height - 14, (bar_m / data.step_m) * view.scale, 3);
  pen.fillText(bar_m < 1000 ? `${bar_m} m` : `${figure(bar_m / 1000)} km`, 12, height - 19);
  pen.restore();
}

let isWaiting = false;
function redraw() {
  if (isWaiting) return;
  isWaiting = true;
  requestAnimationFrame(() => {
    isWaiting = false;
    draw();
  });
}

function showKey() {
  const chosen = figures[chooser.value];
  const entry = (tag, label, colour, [width, height]) => {
    const [item, swatch] = [make(tag), make("i")];
    swatch.style.cssText = `display:inline-block;flex:none;width:${width}px;height:${height}px;margin:0 ${(20 - width) / 2}px;background:${colour}`;
    item.append(swatch, ` ${label}`);
    return item;
  };
  const toggles = (layers, size) =>
    layers.map(({ label, colour }) => {
      const button = entry("button", label, colour, size);
      button.setAttribute("aria-pressed", !hidden.has(label));
      button.addEventListener("click", () => {
        if (!hidden.delete(label)) hidden.add(label);
        button.setAttribute("aria-pressed", !hidden.has(label));
        paintSquares();
        redraw();
      });
      return button;
    });
  const shades = chosen && classesOf(chosen).map(({ start, colour }) => entry("span", `From ${worded(start, chosen)}`, colour, [14, 14]));
  key.replaceChildren(...(shades ?? toggles(modes, [14, 14])), ...toggles(lines, [18, 2]), ...toggles(points, [6, 6]));
}

function showAll() {
  view.least = Math.min(canvas.clientWidth / data.size[0], canvas.clientHeight / data.size[1]);
  Object.assign(view, { x: data.size[0] / 2, y: data.size[1] / 2, scale: view.least });
  draw();
}

// About a point that is so many pixels right of and below the middle.
function zoomBy(factor, right = 0, down = 0) {
  const scale = Math.min(Math.max(view.scale * factor, view.least), view.least * MOST_ZOOM);
  const change = 1 / view.scale - 1 / scale;
  Object.assign(view, { x: view.x + right * change, y: view.y - down * change, scale });
  redraw();
}

const areaAt = ({ offsetX, offsetY }) =>
  areas.findLastIndex((path) => pen.isPointInPath(path, offsetX * devicePixelRatio, offsetY * devicePixelRatio, "evenodd"));

function hover(event) {
  const found = event ? areaAt(event) : -1;
  if (found !== hovered) redraw();
  hovered = found;
  tip.hidden = found < 0;
  canvas.style.cursor = found < 0 ? "" : "pointer";
  if (found < 0) return;
  tip.textContent = [data.areas.name[found], ...figures.map((each) => `${each.label}: ${worded(each.values[found], each)}`)].join("\n");
  const beside = (at, size, room) => `${Math.max(0, at + size + 14 > room ? at - size - 14 : at + 14)}px`;
  tip.style.left = beside(event.offsetX, tip.offsetWidth, canvas.clientWidth);
  tip.style.top = beside(event.offsetY, tip.offsetHeight, canvas.clientHeight);
}

let held = null;
canvas.addEventListener("pointerdown", (event) => {
  held = { event, x: view.x, y: view.y, hasMoved: false };
  canvas.setPointerCapture(event.pointerId);
});
canvas.addEventListener("pointermove", (event) => {
  if (!held) return hover(event);
  const [right, down] = [event.clientX - held.event.clientX, event.clientY - held.event.clientY];
  held.hasMoved ||= Math.hypot(right, down) > 4;
  Object.assign(view, { x: held.x - right / view.scale, y: held.y + down / view.scale });
  tip.hidden = true;
  redraw();
});
canvas.addEventListener("pointerup", (event) => {
  const found = held && !held.hasMoved && event.button === 0 ? areaAt(event) : -1;
  held = null;
  if (found >= 0) location.href = `./${data.areas.link[found]}`;
});
canvas.addEventListener("pointercancel", () => (held = null));
canvas.addEventListener("pointerleave", () => hover(null));
canvas.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomBy(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2);
}, { passive: false });
canvas.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
  if (!step) return;
  event.preventDefault();
  Object.assign(view, { x: view.x + (80 * step[0]) / view.scale, y: view.y + (80 * step[1]) / view.scale });
  redraw();
});
byId("zoom-in").addEventListener("click", () => zoomBy(2));
byId("zoom-out").addEventListener("click", () => zoomBy(0.5));
byId("zoom-all").addEventListener("click", showAll);
chooser.append(...figures.map(({ label }, value) => make("option", { value, textContent: label })));
chooser.addEventListener("change", () => {
  showKey();
  draw();
});

paintSquares();
showKey();
new ResizeObserver(showAll).observe(canvas);
