// The map's layers, and where they lie on the globe.

const data = JSON.parse(byId("map-data").textContent);
const outlines = unpackLayer(data.outlines);
const WAITING = "Still waiting";
const layers = data.layers.map(unpackLayer);
// Consumers are drawn pale until they first have power, beneath those who have it.
layers.splice(
  layers.findIndex((layer) => layer.shape === "dot"),
  0,
  ...layers
    .filter((layer) => layer.shape === "dot" && "first_year" in layer.columns)
    .map((layer) => ({ ...layer, label: WAITING, colour: data.waitingColour, isWaiting: true, found_by: [] })),
);
const borders = layers.find((layer) => layer.label === data.districtLabel);

// ---- Longitude and latitude ----

function toDegrees(x, y) {
  const { reach, lon, lat } = data.degrees;
  const [u, v] = [(x - data.size[0] / 2) / reach, (y - data.size[1] / 2) / reach];
  const horner = (terms, at) => terms.reduceRight((sum, term) => sum * at + term, 0);
  return [lon, lat].map((rows) => horner(rows.map((row) => horner(row, v)), u));
}

// By Newton's method, from the middle of the map.
function fromDegrees(lon, lat) {
  let [x, y] = [data.size[0] / 2, data.size[1] / 2];
  for (let round = 0; round < 5; round++) {
    const [here, east, north] = [toDegrees(x, y), toDegrees(x + 1, y), toDegrees(x, y + 1)];
    const [a, b, c, d] = [east[0] - here[0], north[0] - here[0], east[1] - here[1], north[1] - here[1]];
    const [across, up] = [lon - here[0], lat - here[1]];
    x += (d * across - b * up) / (a * d - b * c);
    y += (a * up - c * across) / (a * d - b * c);
  }
  return [x, y];
}

const turns = (degrees) => 360 * Math.round(degrees / 360);

function placeName(x, y) {
  const [lon, lat] = toDegrees(x, y);
  const part = (value, sides) => `${Math.abs(value).toFixed(5)}° ${sides[+(value < 0)]}`;
  return `${part(lat, "NS")}, ${part(lon - turns(lon), "EW")}`;
}
