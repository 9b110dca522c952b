// Unpacks what outputs/report/map/ packed. All the scripts share one scope, in the order of page.py.
// Users' names are only ever set as text, never as HTML.

const byId = (id) => document.getElementById(id);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const figure = (value, decimals = 0) => value.toLocaleString("en", { maximumFractionDigits: decimals });

function unpackColumn({ steps, length, blank, decimals, names }) {
  const bytes = atob(steps);
  const values = new Float64Array(length);
  const unit = 10 ** decimals;
  for (let i = 0, at = 0, whole = blank; i < length; i++) {
    let step = 0;
    for (let byte = 128, weight = 1; byte > 127; weight *= 128) {
      byte = bytes.charCodeAt(at++);
      step += (byte & 127) * weight;
    }
    whole += step % 2 ? -(step + 1) / 2 : step / 2;
    values[i] = whole === blank ? NaN : whole / unit;
  }
  return names ? Array.from(values, (code) => names[code]) : values;
}

// Most columns are never read, so each is unpacked when it first is.
function lazily(target, key, work) {
  const get = () => Object.defineProperty(target, key, { value: work() })[key];
  Object.defineProperty(target, key, { configurable: true, enumerable: true, get });
}

// A layer's `shapes` hold x and y and, for lines, where each one starts among them.
function unpackLayer(packed) {
  const [shapes, columns] = [{}, {}];
  for (const [name, column] of Object.entries(packed.columns)) lazily(columns, name, () => unpackColumn(column));
  const { x, y, vertices } = packed.shapes;
  lazily(shapes, "x", () => unpackColumn(x));
  lazily(shapes, "y", () => unpackColumn(y));
  lazily(shapes, "starts", () => {
    if (!vertices) return null;
    const starts = new Int32Array(vertices.length + 1);
    unpackColumn(vertices).forEach((count, i) => (starts[i + 1] = starts[i] + count));
    return starts;
  });
  return { ...packed, shapes, columns, count: (vertices ?? x).length };
}
