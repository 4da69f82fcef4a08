// Draws a scene on two canvases: the ground, which seldom changes, and the traffic on top of it.
import { remaining } from "./scene.js";

const [INK, MUTED, GREY, ROAD, EMPTY] = ["#17222e", "#5a6775", "#97a3b0", "#dde2e8", "#e9edf1"];
const [PALLETS, TEAL, ORANGE, RED] = ["#7fa8d6", "#2a9d8f", "#e8862b", "#c8372d"];
const STATES = { working: "#17665c", waiting: "#e3bb3c", idle: MUTED, paused: "#7a52c2", blocked: RED, failed: RED };
const POINTS = { inbound: "#1d5fa8", outbound: INK, parking: GREY, charger: TEAL, overflow: ORANGE };
const FONT = "600 11px Inter, system-ui, sans-serif";
const MOST_LABELS = 150; // more would only hide the floor

function blank(canvas, view) {
  const ratio = Math.min(devicePixelRatio, 2);
  const [width, height] = [Math.round(view.width * ratio), Math.round(view.height * ratio)];
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  return Object.assign(pen, { font: FONT, textAlign: "center", textBaseline: "middle", lineCap: "round", lineJoin: "round" });
}

function inSight(view, x, y, marginPx = 30) {
  const [left, top] = view.toScreen(x, y);
  return left > -marginPx && top > -marginPx && left < view.width + marginPx && top < view.height + marginPx;
}

function line(pen, view, points, colour, width, dashes = []) {
  if (points.length < 2) return;
  pen.beginPath();
  for (const point of points) pen.lineTo(...view.toScreen(...point));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

function label(pen, text, left, top, colour = INK) {
  Object.assign(pen, { strokeStyle: "white", lineWidth: 3, fillStyle: colour });
  pen.strokeText(text, left, top);
  pen.fillText(text, left, top);
}

// Pallets stand from the back, so a lane that is `share` full is filled from there.
function outline([ax, ay, bx, by, cx, cy, dx, dy], share = 1) {
  const near = (x1, y1, x2, y2) => [x2 + (x1 - x2) * share, y2 + (y1 - y2) * share];
  return [near(ax, ay, bx, by), [bx, by], [cx, cy], near(dx, dy, cx, cy)];
}

function fillLane(pen, view, corners, share) {
  const [a, b, c, d] = outline(corners, share).map((it) => view.toScreen(...it));
  // Most lanes lie along an axis, and a rectangle is many times quicker to draw than a path.
  if (a[0] === b[0] || a[1] === b[1]) return pen.fillRect(a[0], a[1], c[0] - a[0], c[1] - a[1]);
  pen.beginPath();
  for (const corner of [a, b, c, d]) pen.lineTo(...corner);
  pen.fill();
}

function frame(pen, view, lane, colour, width) {
  const corners = outline(lane.corners);
  line(pen, view, [...corners, corners[0]], colour, width);
}

export function drawGround(canvas, view, scene) {
  const pen = blank(canvas, view);
  drawPaths(pen, view, scene);
  const lanes = scene.lanes.filter(({ x, y, corners: c }) => {
    return inSight(view, x, y, 2 * view.scale * Math.hypot(c[2] - x, c[3] - y));
  });
  pen.fillStyle = EMPTY;
  for (const lane of lanes) fillLane(pen, view, lane.corners, 1);
  pen.fillStyle = PALLETS;
  for (const lane of lanes) {
    const [share, hindrance] = scene.stock.lanes.get(lane.name) ?? [0, ""];
    if (share) fillLane(pen, view, lane.corners, Math.min(share, 1));
    if (hindrance) frame(pen, view, lane, RED, 2);
  }
  if (view.scale >= 10) for (const lane of lanes) nameLane(pen, view, lane);
  drawPoints(pen, view, scene);
}

function drawPaths(pen, view, scene) {
  const width = Math.min(Math.max(0.5 * view.scale, 1), 14);
  const ends = (it) => [[it.x1, it.y1], [it.x2, it.y2]];
  for (const it of scene.paths) line(pen, view, ends(it), ROAD, width);
  for (const it of scene.paths) {
    if (scene.closedPaths.has(it.name)) line(pen, view, ends(it), RED, Math.max(width / 2, 2), [2, 8]);
    const length = Math.hypot(it.x2 - it.x1, it.y2 - it.y1);
    if (!it.oneWay || view.scale < 5 || length * view.scale < 30) continue;
    const [x, y, size] = [(it.x1 + it.x2) / 2, (it.y1 + it.y2) / 2, 3.5 / view.scale];
    const [dx, dy] = [((it.x2 - it.x1) / length) * size, ((it.y2 - it.y1) / length) * size];
    line(pen, view, [[x - dx - dy, y - dy + dx], [x, y], [x - dx + dy, y - dy - dx]], MUTED, 1.2);
  }
}

function nameLane(pen, view, { name, corners: c }) {
  const angle = Math.atan2(c[1] - c[3], c[2] - c[0]);
  pen.save();
  pen.translate(...view.toScreen((c[0] + c[4]) / 2, (c[1] + c[5]) / 2));
  pen.rotate(Math.cos(angle) > 0.01 || Math.sin(angle) < -0.99 ? angle : angle + Math.PI);
  Object.assign(pen, { font: FONT.replace("600 11px", "10px"), fillStyle: INK });
  pen.fillText(name, 0, 0, view.scale * Math.hypot(c[2] - c[0], c[3] - c[1]));
  pen.restore();
}

function drawPoints(pen, view, scene) {
  const points = scene.points.filter((it) => inSight(view, it.x, it.y));
  const size = Math.min(Math.max(0.8 * view.scale, 3), 12);
  const busy = points.filter((it) => it.kind !== "parking" || view.scale > 25);
  for (const it of points) {
    const [left, top] = view.toScreen(it.x, it.y);
    pen.fillStyle = POINTS[it.kind] ?? GREY;
    pen.fillRect(left - size / 2, top - size / 2, size, size);
  }
  for (const it of view.scale > 4 && busy.length < MOST_LABELS ? busy : []) {
    const [left, top] = view.toScreen(it.x, it.y);
    label(pen, it.name, left, top + size + 5, MUTED);
  }
  for (const [name, tasks] of scene.stock.queues) {
    const place = scene.places.get(name);
    if (!place) continue;
    const [[left, top], text] = [view.toScreen(place.x, place.y), `${tasks}${scene.stock.more ? "+" : ""}`];
    const width = pen.measureText(text).width + 12;
    // On the side of the wall, where no vehicle covers it.
    const middle = left + (size + width / 2) * (2 * place.x < view.bounds[0] + view.bounds[2] ? -1 : 1);
    pen.beginPath();
    pen.roundRect(middle - width / 2, top - 8, width, 16, 8);
    Object.assign(pen, { fillStyle: ORANGE }).fill();
    Object.assign(pen, { fillStyle: INK }).fillText(text, middle, top + 0.5);
  }
}

// `chosen` is the page's query, which may name a lane, a path or a point.
export function drawTraffic(canvas, view, scene, chosen, now) {
  const pen = blank(canvas, view);
  const radius = Math.min(Math.max(0.6 * view.scale, 3), 16);
  const place = scene.places.get(chosen.get("lane") ?? chosen.get("point"));
  if (place?.corners) frame(pen, view, place, INK, 2.5);
  else if (place) ring(pen, ...view.toScreen(place.x, place.y), 13);
  for (const it of chosen.has("path") ? scene.paths.filter((it) => it.name === chosen.get("path")) : []) {
    line(pen, view, [[it.x1, it.y1], [it.x2, it.y2]], INK, 2);
  }
  const ways = new Map([...scene.vehicles.values()].map((it) => [it, remaining(it, now)]));
  for (const [it, way] of ways) {
    line(pen, view, [...way, ...it.released.slice(1)], TEAL, Math.max(radius / 2, 1.5));
    line(pen, view, it.planned, TEAL, 1.5, [3, 5]);
    const other = (it.state === "waiting" || it.chosen) && ways.get(scene.vehicles.get(it.waits_for));
    if (other) line(pen, view, [way[0], other[0]], ORANGE, 1.5, [2, 4]);
  }
  const seen = [...ways].filter(([, [at]]) => inSight(view, ...at));
  for (const [it, [at]] of seen) {
    const [left, top] = view.toScreen(...at);
    pen.beginPath();
    pen.arc(left, top, radius, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: STATES[it.state], strokeStyle: "white", lineWidth: 1.5 }).fill();
    if (radius > 4) pen.stroke();
    if (it.chosen) ring(pen, left, top, radius + 4);
  }
  for (const [it, [at]] of seen) {
    const [left, top] = view.toScreen(...at);
    if (it.name.length * 7 < 2 * radius) {
      Object.assign(pen, { fillStyle: it.state === "waiting" ? INK : "white" }).fillText(it.name, left, top + 0.5);
    } else if (it.chosen || (view.scale > 4 && seen.length < MOST_LABELS)) {
      label(pen, it.name, left, top - radius - 9);
    }
  }
  drawScale(pen, view);
}

function ring(pen, left, top, radius) {
  pen.beginPath();
  pen.arc(left, top, radius, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: INK, lineWidth: 2 }).stroke();
}

function drawScale(pen, view) {
  const power = 10 ** Math.floor(Math.log10(140 / view.scale));
  const metres = [5, 2, 1].map((it) => it * power).find((it) => it * view.scale <= 140);
  pen.fillStyle = INK;
  pen.fillRect(12, view.height - 10, metres * view.scale, 2);
  label(pen, `${metres} m`, 12 + (metres * view.scale) / 2, view.height - 19);
}
