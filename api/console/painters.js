// Each painter is a function of the canvas's pen and the view.

import { catalogue } from "./catalogue.js";

const RADIANS = Math.PI / 180;
const EARTH_KM = 6371.0088;
const polygon = (corners, turn = 0, inner = 1) =>
  Array.from({ length: corners }, (_, at) => {
    const angle = (at + turn) * 2 * Math.PI / corners;
    return [Math.sin(angle), -Math.cos(angle)].map((it) => it * (at % 2 ? inner : 1));
  });

// Shapes differ as well as colours.
export const MARKS = {
  act: { shape: polygon(3), size: 8, fill: "#b91c1c", edge: "#fff" },
  ignore: { shape: polygon(8), size: 4, fill: "#334155", edge: "#fff" },
  out_of_range: { shape: polygon(8), size: 3.5, fill: "#fff", edge: "#64748b" },
  station: { shape: polygon(4, 0.5), size: 3, fill: "#fff", edge: "#44403c" },
  proposed: { shape: polygon(4), size: 9, fill: "#e11d48", edge: "#fff" },
  epicentre: { shape: polygon(10, 0, 0.45), size: 13, fill: "#111", edge: "#fff" },
};

function label(pen, text, x, y, font = "12px system-ui") {
  Object.assign(pen, {
    font,
    lineWidth: 3,
    lineJoin: "round",
    strokeStyle: "#fffd",
    fillStyle: "#1c1917",
  });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function segment(pen, x1, y1, x2, y2) {
  pen.moveTo(x1, y1);
  pen.lineTo(x2, y2);
}

export function graticule(pen, { x, y, width, height, perDegree, bounds }) {
  const step = [0.01, 0.05, 0.1, 0.5, 1, 2, 5, 10, 30].find((it) => it * perDegree > 90) ?? 60;
  const between = (low, high) =>
    Array.from(
      { length: (high - low) / step + 1 },
      (_, at) => +((Math.ceil(low / step) + at) * step).toFixed(2),
    );
  const lats = between(bounds.getSouth(), bounds.getNorth());
  const lons = between(bounds.getWest(), bounds.getEast()).map((it) =>
    +(((it % 360) + 540) % 360 - 180).toFixed(2)
  );
  pen.beginPath();
  for (const lat of lats) segment(pen, 0, y(lat), width, y(lat));
  for (const lon of lons) segment(pen, x(lon), 0, x(lon), height);
  pen.strokeStyle = "#0002";
  pen.stroke();
  pen.globalAlpha = 0.7;
  for (const lat of lats) label(pen, `${Math.abs(lat)}°${lat < 0 ? "S" : "N"}`, 4, y(lat) - 3);
  for (const lon of lons) label(pen, `${Math.abs(lon)}°${lon < 0 ? "W" : "E"}`, x(lon) + 3, 14);
}

export function grids(pen, { x, y, perDegree }) {
  for (const { grid: { west, north, south, step, rows, columns } } of catalogue.regions) {
    const [left, side] = [x(west), step * perDegree];
    pen.beginPath();
    for (let at = 1; side > 6 && at < columns; at++) {
      segment(pen, left + at * side, y(north), left + at * side, y(south));
    }
    for (let at = 1; side > 6 && at < rows; at++) {
      segment(pen, left, y(north - at * step), left + columns * side, y(north - at * step));
    }
    pen.strokeStyle = "#00000026";
    pen.stroke();
    pen.strokeStyle = "#0009";
    pen.strokeRect(left, y(north), columns * side, y(south) - y(north));
  }
}

/** The names of users that are towns, where they fit. */
export function towns(pen, { x, y, width, height }) {
  const taken = [];
  for (const user of catalogue.users) {
    if (user.kind !== "town" && user.kind !== "city") continue;
    const [left, top, name] = [x(user.at[1]), y(user.at[0]), (user.name || user.id).slice(0, 24)];
    if (left < 0 || left > width || top < 0 || top > height) continue;
    if (taken.some(([a, b]) => Math.abs(a - left) < 95 && Math.abs(b - top) < 16)) continue;
    pen.fillStyle = "#1c1917";
    pen.fillRect(left - 1.5, top - 1.5, 3, 3);
    label(pen, name, left + 8, top + 4);
    if (taken.push([left, top]) > 80) return;
  }
}

/** `places` lists [lat, lon]. A crowd is drawn smaller, and once for each spot on the screen. */
export const marks = ({ shape, size, fill, edge }, places) => (pen, { x, y, width, height }) => {
  const [radius, drawn] = [places.length > 1000 ? size * 0.55 : size, new Set()];
  Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: radius > 4 ? 1.2 : 0.7 });
  for (const [lat, lon] of places) {
    const [left, top] = [x(lon), y(lat)];
    const spot = (left >> 2) * 4096 + (top >> 2);
    if (left < -9 || left > width + 9 || top < -9 || top > height + 9 || drawn.has(spot)) continue;
    drawn.add(spot);
    pen.beginPath();
    for (const [dx, dy] of shape) pen.lineTo(left + dx * radius, top + dy * radius);
    pen.closePath();
    pen.fill();
    pen.stroke();
  }
};

export const stations = () =>
  marks(MARKS.station, catalogue.stations.map((it) => [it.lat, it.lon]));

/** GeoJSON lines, and the edges of areas. */
export const outlines = (geometries, colour, lineWidth = 2.5) => (pen, { x, y }) => {
  const trace = (part) => {
    if (typeof part[0][0] !== "number") return part.forEach(trace);
    part.forEach(([lon, lat], at) => pen[at ? "lineTo" : "moveTo"](x(lon), y(lat)));
  };
  pen.beginPath();
  for (const each of geometries) if (!each.type.endsWith("Point")) trace(each.coordinates);
  Object.assign(pen, { strokeStyle: colour, lineWidth }).stroke();
};

export function users(listed, decision) {
  const shapes = listed.map((it) => it.geometry).filter(Boolean);
  return [
    outlines(shapes, MARKS[decision].fill),
    marks(MARKS[decision], listed.map((it) => it.at)),
  ];
}

export const ring = (lat, lon, km, strokeStyle, dash = []) => (pen, { x, y }) => {
  if (!(km > 0)) return;
  const [phi, arc] = [lat * RADIANS, km / EARTH_KM];
  pen.beginPath();
  for (let angle = 0; angle <= 360; angle += 4) {
    const sine = Math.sin(phi) * Math.cos(arc) +
      Math.cos(phi) * Math.sin(arc) * Math.cos(angle * RADIANS);
    const east = Math.atan2(
      Math.sin(angle * RADIANS) * Math.sin(arc) * Math.cos(phi),
      Math.cos(arc) - Math.sin(phi) * sine,
    );
    pen.lineTo(x(lon + east / RADIANS), y(Math.asin(sine) / RADIANS));
  }
  pen.setLineDash(dash);
  Object.assign(pen, { strokeStyle, lineWidth: 2.5 }).stroke();
};

export const box = ({ west, south, east, north }) => (pen, { x, y, perDegree }) => {
  Object.assign(pen, { strokeStyle: "#111", lineWidth: 2.5 });
  pen.strokeRect(x(west), y(north), (east - west) * perDegree, y(south) - y(north));
};

/** Each of `items` has a value, and either bounds or a `lat` and `lon`. Roomy cells are labelled. */
export const cells = (items, scale, text = () => "") => (pen, { x, y, perDegree }) => {
  pen.textAlign = "center";
  for (const item of items) {
    const step = scale.step(item.value);
    if (step === null) continue;
    pen.fillStyle = `${scale.colours[step]}dd`;
    if (item.west === undefined) {
      const side = Math.max(4, Math.min(12, perDegree / 11));
      pen.fillRect(x(item.lon) - side / 2, y(item.lat) - side / 2, side, side);
      continue;
    }
    const [left, top] = [Math.round(x(item.west)), Math.round(y(item.north))];
    const wide = Math.round(x(item.west) + (item.east - item.west) * perDegree) - left;
    const high = Math.round(y(item.south)) - top;
    pen.fillRect(left, top, wide, high);
    if ((item.east - item.west) * perDegree > 19) {
      label(pen, text(item.value), left + wide / 2, top + high / 2 + 4, "10px system-ui");
    }
  }
};

/** A map's pixels, with a line between steps and each step's label west of the centre. */
export const raster = ({ west, north, lon_step, lat_step, values }, scale) => {
  const steps = values.map((row) => row.map(scale.step));
  return (pen, { x, y, perDegree }) => {
    const middle = x(west + steps[0].length * lon_step / 2);
    const left = (column) =>
      Math.round(middle + (column - steps[0].length / 2) * lon_step * perDegree);
    const top = (row) => Math.round(y(north - row * lat_step));
    pen.beginPath();
    steps.forEach((line, row) => {
      const [above, below] = [top(row), top(row + 1)];
      line.forEach((step, column) => {
        if (step === null) return;
        const [a, b] = [left(column), left(column + 1)];
        pen.fillStyle = `${scale.colours[step]}b8`;
        pen.fillRect(a, above, b - a, below - above);
        if (line[column + 1] !== step) segment(pen, b, above, b, below);
        if (steps[row + 1]?.[column] !== step) segment(pen, a, below, b, below);
      });
    });
    pen.strokeStyle = "#0006";
    pen.stroke();
    const [row, seen] = [steps.length >> 1, new Set([null])];
    let last = middle - 12;
    pen.textAlign = "center";
    for (let column = (steps[0].length >> 1) - 1; column >= 0; column--) {
      const step = steps[row][column];
      if (seen.has(step) || left(column) > last - 34) continue;
      seen.add(step);
      last = left(column);
      label(
        pen,
        scale.labels[step],
        (left(column) + left(column + 1)) / 2,
        top(row + 0.5) + 5,
        "bold 14px system-ui",
      );
    }
  };
};
