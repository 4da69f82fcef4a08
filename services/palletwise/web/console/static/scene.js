// What is on the floor, where each vehicle is between two answers, and what lies at a place.

export class Scene {
  lanes = [];
  paths = [];
  points = [];
  places = new Map(); // lanes and points, by name
  vehicles = new Map();
  closedPaths = new Set();
  stock = { lanes: new Map(), queues: new Map(), more: false };

  // A lane's corners start beside its mouth, and go round by its back.
  setPlan({ lanes, paths, points }) {
    this.lanes = lanes.map(([name, x, y, ...corners]) => ({ name, x, y, corners: shortened(corners) }));
    // A LIF file has an edge each way where vehicles may drive both ways.
    const ways = new Set(paths.map((it) => String(it.slice(1, 5))));
    this.paths = paths.map(([name, x1, y1, x2, y2, oneWay]) => {
      return { name, x1, y1, x2, y2, oneWay: oneWay && !ways.has(String([x2, y2, x1, y1])) };
    });
    this.points = points.map(([name, x, y, kind]) => ({ name, x, y, kind }));
    this.places = new Map([...this.lanes, ...this.points].map((it) => [it.name, it]));
  }

  bounds() {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    const add = (...numbers) => {
      numbers.forEach((it, i) => {
        box[i % 2] = Math.min(box[i % 2], it);
        box[2 + (i % 2)] = Math.max(box[2 + (i % 2)], it);
      });
    };
    for (const it of this.lanes) add(...it.corners);
    for (const it of this.paths) add(it.x1, it.y1, it.x2, it.y2);
    for (const it of this.points) add(it.x, it.y);
    return box;
  }

  setStock({ lanes, queues, more }) {
    this.stock = { lanes: new Map(Object.entries(lanes)), queues: new Map(Object.entries(queues)), more };
  }

  // A vehicle glides to where it was reported, along the route that had been released to it. It is
  // never drawn further than that.
  setVehicles(reported, now, glideMs) {
    const before = this.vehicles;
    this.vehicles = new Map();
    for (const it of reported) {
      const place = this.places.get(it.place);
      const at = it.released[0] ?? (place && [place.x, place.y]);
      if (!at) continue;
      const old = before.get(it.name);
      const passed = old?.released.findIndex(([x, y]) => x === at[0] && y === at[1]) ?? -1;
      const way = passed < 0 ? [at] : [...remaining(old, now), ...old.released.slice(1, passed + 1)];
      this.vehicles.set(it.name, { ...it, way, began: now, glideMs });
    }
  }

  // The kind and the name of what a click there means, or null.
  find(x, y, reach, now) {
    const nearest = (things, distance) => {
      let best = null;
      for (const it of things) {
        const away = distance(it);
        if (away <= reach && !(best?.away <= away)) best = { away, name: it.name };
      }
      return best?.name;
    };
    const from = ([px, py]) => Math.hypot(px - x, py - y);
    const found = [
      ["vehicle", nearest(this.vehicles.values(), (it) => from(remaining(it, now)[0]))],
      ["point", nearest(this.points, (it) => from([it.x, it.y]))],
      ["lane", this.lanes.find((it) => isInside(it.corners, x, y))?.name],
      ["path", nearest(this.paths, (it) => fromSegment(it, x, y))],
    ];
    return found.find(([, name]) => name !== undefined) ?? null;
  }

  // The name that a person means, who may have typed it in other capitals.
  meant(typed) {
    const names = [...this.vehicles.keys(), ...this.places.keys(), ...this.paths.map((it) => it.name)];
    return names.includes(typed) ? typed : (names.find((it) => it.toLowerCase() === typed.toLowerCase()) ?? typed);
  }

  // The kind and the place of what has this name, or null.
  locate(name, now) {
    const [vehicle, place] = [this.vehicles.get(name), this.places.get(name)];
    const path = name && this.paths.find((it) => it.name === name);
    if (vehicle) return ["vehicle", ...remaining(vehicle, now)[0]];
    if (place) return [place.corners ? "lane" : "point", place.x, place.y];
    return path ? ["path", (path.x1 + path.x2) / 2, (path.y1 + path.y2) / 2] : null;
  }
}

// Where it is drawn now, and the rest of its way to where it was reported.
export function remaining({ way, began, glideMs }, now) {
  const lengths = way.slice(1).map(([x, y], i) => Math.hypot(x - way[i][0], y - way[i][1]));
  let gone = (lengths.reduce((a, b) => a + b, 0) * Math.max(now - began, 0)) / (glideMs || 1e-9);
  for (const [i, length] of lengths.entries()) {
    if (gone < length) {
      const [[x1, y1], [x2, y2], share] = [way[i], way[i + 1], gone / length];
      return [[x1 + (x2 - x1) * share, y1 + (y2 - y1) * share], ...way.slice(i + 1)];
    }
    gone -= length;
  }
  return way.slice(-1);
}

// By a hand's breadth, so that two lanes that stand back to back are seen as two.
function shortened([ax, ay, bx, by, cx, cy, dx, dy]) {
  const share = 0.08 / Math.hypot(bx - ax, by - ay);
  const [x, y] = [(bx - ax) * share, (by - ay) * share];
  return [ax, ay, bx - x, by - y, cx - x, cy - y, dx, dy];
}

function isInside(corners, x, y) {
  let side = 0;
  for (let i = 0; i < 8; i += 2) {
    const [x1, y1, x2, y2] = [corners[i], corners[i + 1], corners[(i + 2) % 8], corners[(i + 3) % 8]];
    side += Math.sign((x2 - x1) * (y - y1) - (y2 - y1) * (x - x1));
  }
  return Math.abs(side) === 4;
}

function fromSegment({ x1, y1, x2, y2 }, x, y) {
  const [dx, dy] = [x2 - x1, y2 - y1];
  const along = Math.min(Math.max(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1), 0), 1);
  return Math.hypot(x1 + along * dx - x, y1 + along * dy - y);
}
