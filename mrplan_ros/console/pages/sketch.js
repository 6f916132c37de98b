// What can be drawn and dragged on the editor's map. It proposes edits, and never changes the draft.

const GRIP_PIXELS = 11;
const [INK, PICKED, FAULTY] = ["#1c2026", "#0b5cad", "#b3261e"];

// A scenario may have its numbers in quotes.
const isPoint = (value) => Array.isArray(value) && value.length >= 2 && value.map(parseFloat).every(Number.isFinite);
const entries = (value) => (value && typeof value === "object" ? Object.entries(value) : [])
  .map(([key, entry]) => [Array.isArray(value) ? Number(key) : key, entry]);
const fieldOf = (path) => path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("").slice(1);

function inside([x, y], corners) {
  const crossings = corners.filter(([ax, ay], at) => {
    const [bx, by] = corners.at(at - 1);
    return ay > y !== by > y && x < ax + ((y - ay) * (bx - ax)) / (by - ay);
  });
  return crossings.length % 2 === 1;
}

export class Sketch {
  tool = "move";
  // A graph's places, or null.
  places = null;
  // The field that the draft's error names.
  faulty = null;
  #things = [];
  #picked = null;
  #corners = [];
  #map;
  #page;

  // `page` has edit(action, path, value), drawn(tool, value) and picked(thing).
  constructor(map, page) {
    [this.#map, this.#page] = [map, page];
    map.onGrab = (point) => this.#grab(point);
    map.onClick = (point) => this.#click(point);
    map.overlay = (pen) => this.#draw(pen);
  }

  // A thing has `entry`, the path that deletes it, and `path`, that of its polygon or its point.
  show({ data, robots }) {
    const things = (this.#things = []);
    const polygon = (entry, value, more) => {
      const [path, points] = value?.polygon ? [[...entry, "polygon"], value.polygon] : [entry, value];
      if (Array.isArray(points) && points.length && points.every(isPoint)) {
        things.push({ entry, path, points: points.map((point) => point.map(parseFloat)), outline: true, ...more });
      }
    };
    const spot = (entry, path, value, more) => {
      const point = isPoint(value) ? value : this.places?.[value];
      if (isPoint(point)) things.push({ entry, path, points: [point.map(parseFloat)], ...more });
    };
    const colours = new Map(robots);
    polygon(["workspace", "boundary"], data?.workspace?.boundary, { hollow: true });
    for (const [at, value] of entries(data?.workspace?.obstacles)) polygon(["workspace", "obstacles", at], value);
    for (const [name, value] of entries(data?.regions)) polygon(["regions", name], value);
    for (const kind of ["reach", "goto"]) {
      for (const [key, value] of entries(data?.mission?.[kind])) {
        spot(["mission", kind, key], ["mission", kind, key], value, { colour: colours.get(key) ?? INK });
      }
    }
    for (const [name, member] of entries(data?.team)) {
      const radius = member?.radius ?? data.types?.[member?.type]?.radius ?? data.robot?.radius;
      spot(["team", name], ["team", name, "start"], member?.start, { name, radius, colour: colours.get(name) });
    }
    const before = this.#picked && fieldOf(this.#picked.thing.entry);
    const thing = things.find(({ entry }) => fieldOf(entry) === before);
    this.#pick(thing && { thing });
  }

  use(tool) {
    [this.tool, this.#corners] = [tool, []];
    this.#pick(null);
  }

  finish() {
    const corners = this.#corners;
    if (corners.length < 3) return;
    this.#corners = [];
    const within = Object.keys(this.places ?? {}).filter((place) => inside(this.places[place], corners));
    this.#page.drawn(this.tool, this.places ? within : corners);
  }

  // The picked corner, or else the picked thing.
  remove() {
    if (!this.#picked) return;
    const { thing, corner } = this.#picked;
    const ofCorner = corner >= 0 && thing.points.length > 3;
    if (ofCorner) this.#page.edit("remove", [...thing.path, corner]);
    else if (!thing.hollow) this.#page.edit("remove", thing.entry);
    this.#pick(null);
  }

  #pick(picked) {
    this.#picked = picked ?? null;
    this.#page.picked(picked && fieldOf(picked.thing.entry));
    this.#map.redraw();
  }

  // No finer than a pixel, so that the file gets short numbers.
  #rounded(point, digits = Math.min(Math.max(Math.ceil(Math.log10(this.#map.scale / 2)), 1), 4)) {
    return point.map((value) => Number(value.toFixed(digits)));
  }

  #location(point) {
    if (!this.places) return point;
    const away = (place) => this.#map.pixelsApart(this.places[place], point);
    return Object.keys(this.places).reduce((a, b) => (away(b) < away(a) ? b : a));
  }

  #middles({ points }) {
    return points.map(([x, y], at) => [(x + points.at(at - 1)[0]) / 2, (y + points.at(at - 1)[1]) / 2]);
  }

  #hit(point) {
    const near = (other) => this.#map.pixelsApart(other, point) < GRIP_PIXELS;
    const picked = this.#picked?.thing;
    const things = [...(picked?.outline ? [picked] : []), ...[...this.#things].reverse()];
    const gripped = things.find(({ points }) => points.some(near));
    if (gripped) return { thing: gripped, corner: gripped.points.findIndex(near) };
    const middle = picked?.outline ? this.#middles(picked).findIndex(near) : -1;
    if (middle >= 0) return { thing: picked, corner: middle, fresh: true };
    const filled = [...this.#things].reverse().filter(({ outline, hollow }) => outline && !hollow);
    const thing = filled.find(({ points }) => inside(point, points));
    return thing && { thing };
  }

  #click(point) {
    if (this.tool === "move") {
      const hit = this.#hit(point);
      return this.#pick(hit?.fresh ? { thing: hit.thing } : hit);
    }
    if (this.tool === "robot") return this.#page.drawn("robot", this.#location(this.#rounded(point)));
    const ends = [this.#corners[0], this.#corners.at(-1)].filter(Boolean);
    if (ends.some((end) => this.#map.pixelsApart(end, point) < GRIP_PIXELS)) this.finish();
    else this.#corners.push(this.#rounded(point));
  }

  #grab(from) {
    if (this.tool === "move") return this.#drag(this.#hit(from), from);
    if (this.tool === "robot" || this.#corners.length) return null;
    const [x, y] = this.#rounded(from);
    const move = (to) => {
      const [toX, toY] = this.#rounded(to);
      this.#corners = [[x, y], [toX, y], [toX, toY], [x, toY]];
    };
    return { move, drop: () => this.finish() };
  }

  #drag(hit, from) {
    if (!hit) return null;
    const { thing, corner, fresh } = hit;
    const before = [...thing.points];
    if (fresh) before.splice(corner, 0, this.#rounded(this.#middles(thing)[corner]));
    const move = (to) => {
      const [dx, dy] = this.#rounded([to[0] - from[0], to[1] - from[1]]);
      thing.points = before.map(([x, y, ...height], at) =>
        (corner === undefined || at === corner ? [...this.#rounded([x + dx, y + dy], 9), ...height] : before[at]));
    };
    const drop = () => {
      this.#pick({ thing });
      if (fresh) this.#page.edit("insert", [...thing.path, corner], thing.points[corner]);
      else this.#page.edit("set", thing.path, thing.outline ? thing.points : this.#location(thing.points[0]));
    };
    return { move, drop };
  }

  #draw(pen) {
    const map = this.#map;
    const trace = (points, end) => pen.stroke(new Path2D(`M${points.map((at) => map.pixel(at)).join("L")}${end}`));
    const dot = (point, pixels, fill) => {
      map.circle(point, pixels);
      pen.fillStyle = fill;
      pen.fill();
      pen.stroke();
    };
    const named = [];
    for (const thing of this.#things) {
      const { points, outline, name, colour, radius } = thing;
      const picked = thing === this.#picked?.thing;
      const faulty = [thing.entry, thing.path].map(fieldOf).includes(this.faulty);
      pen.strokeStyle = faulty ? FAULTY : picked ? PICKED : outline ? "#6b7480" : colour;
      pen.lineWidth = picked || faulty ? 3 : 1.2;
      if (outline) {
        trace(points, "Z");
        pen.lineWidth = 1.2;
        const fill = (at) => (picked && at === this.#picked.corner ? PICKED : "#fff");
        points.forEach((point, at) => dot(point, picked ? 5 : 2.5, fill(at)));
        if (picked) for (const middle of this.#middles(thing)) dot(middle, 3, "#dcebfa");
      } else if (name === undefined) dot(points[0], 5, "#fff8");
      else {
        const pixels = Math.max(radius * map.scale || 0, 5);
        dot(points[0], pixels, `${colour}99`);
        named.push({ text: name, points, colour, lift: pixels + 8 });
      }
    }
    map.drawTexts(named);
    Object.assign(pen, { strokeStyle: PICKED, lineWidth: 2 });
    if (this.#corners.length) trace(this.#corners, "Z");
    for (const corner of this.#corners) dot(corner, 4, "#fff");
  }
}
