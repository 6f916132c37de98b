// Draws the scene's shapes from above, with zoom and pan. A new layer needs no code here.

import { add, byId } from "./common.js";

// From the bottom up. A kind that is not listed is drawn as a line through its points.
const ORDER = ["triangles", "lines", "disc", "strip", "dots", "ball", "arrow", "text"];
const DRAG_PIXELS = 5;
export const CROWD = 20;

const pairs = (xy) => Array.from({ length: xy.length / 2 }, (_, at) => [xy[2 * at], xy[2 * at + 1]]);

function pathOf({ kind, points }) {
  const path = new Path2D();
  const step = { triangles: 3, lines: 2 }[kind] ?? points.length;
  for (let at = 0; at < points.length; at += step) {
    const part = points.slice(at, at + step);
    const [a, b, c] = part;
    // The top and the bottom of a solid would cancel out.
    if (kind === "triangles" && (b[0] - a[0]) * (c[1] - a[1]) < (b[1] - a[1]) * (c[0] - a[0])) {
      part.reverse();
    }
    part.forEach(([x, y], index) => (index ? path.lineTo(x, y) : path.moveTo(x, y)));
  }
  return path;
}

export class MapView {
  shapes = new Map();
  hidden = new Set();
  // The page's own: each gets a point in metres. `onGrab` may give {move, drop} to take a drag.
  onClick = () => {};
  onGrab = () => null;
  overlay = () => {};

  #canvas = Object.assign(document.createElement("canvas"), { id: "map", role: "img", ariaLabel: "The map" });
  #pen = this.#canvas.getContext("2d");
  #centre = [0, 0];
  #layers = new Set();
  #fitted = true;
  #due = false;
  #origin = null;
  scale = 1;

  constructor() {
    const view = byId("view");
    view.prepend(this.#canvas);
    add(view, "small").id = "pointer";
    const buttons = Object.assign(add(view, "nav"), { id: "zoom" });
    const button = (id, text, ariaLabel) => Object.assign(add(buttons, "button", text), { id, ariaLabel });
    new ResizeObserver(() => this.redraw()).observe(this.#canvas);
    button("zoom-in", "+", "Zoom in").onclick = () => this.#zoom(1.5, this.#centre);
    button("zoom-out", "\u2212", "Zoom out").onclick = () => this.#zoom(1 / 1.5, this.#centre);
    button("fit", "Fit", "Show the whole map").onclick = () => {
      this.#fitted = true;
      this.redraw();
    };
    this.#canvas.addEventListener("wheel", (turn) => {
      turn.preventDefault();
      this.#zoom(turn.deltaY < 0 ? 1.2 : 1 / 1.2, this.#pointOf(turn));
    });
    this.#followPointer();
  }

  // `changes` maps keys to shapes, or to null for those that are gone.
  update(changes, afresh = false) {
    if (afresh) this.shapes.clear();
    for (const [key, shape] of Object.entries(changes)) {
      if (!shape?.xy.length) {
        this.shapes.delete(key);
        continue;
      }
      this.shapes.set(key, { ...shape, key, points: pairs(shape.xy) });
      if (!this.#layers.has(shape.layer)) this.#addSwitch(shape.layer);
    }
    this.redraw();
  }

  // From metres to the canvas's pixels.
  pixel([x, y]) {
    const { clientWidth, clientHeight } = this.#canvas;
    const [midX, midY] = this.#centre;
    return [clientWidth / 2 + (x - midX) * this.scale, clientHeight / 2 - (y - midY) * this.scale];
  }

  pixelsApart(a, b) {
    return Math.hypot(a[0] - b[0], a[1] - b[1]) * this.scale;
  }

  redraw() {
    if (this.#due) return;
    this.#due = true;
    requestAnimationFrame(() => {
      this.#due = false;
      this.#draw();
    });
  }

  circle(point, pixels) {
    this.#pen.beginPath();
    this.#pen.arc(...this.pixel(point), pixels, 0, 2 * Math.PI);
  }

  #addSwitch(layer) {
    this.#layers.add(layer);
    const label = add(byId("layers"), "label");
    const box = Object.assign(add(label, "input"), { type: "checkbox", checked: !this.hidden.has(layer) });
    label.append(` ${layer.replaceAll("_", " ")}`);
    box.onchange = () => {
      this.hidden[box.checked ? "delete" : "add"](layer);
      this.redraw();
    };
  }

  #pointOf({ clientX, clientY }) {
    const { left, top, width, height } = this.#canvas.getBoundingClientRect();
    const [midX, midY] = this.#centre;
    return [midX + (clientX - left - width / 2) / this.scale, midY - (clientY - top - height / 2) / this.scale];
  }

  #zoom(factor, about) {
    this.#centre = this.#centre.map((value, axis) => about[axis] + (value - about[axis]) / factor);
    this.scale *= factor;
    this.#fitted = false;
    this.redraw();
  }

  // A press that moves, or that a second finger joins, is never a click.
  #followPointer() {
    const canvas = this.#canvas;
    const fingers = new Map();
    let press = null;
    canvas.onpointerdown = (down) => {
      if (down.button) return;
      canvas.setPointerCapture(down.pointerId);
      fingers.set(down.pointerId, down);
      const point = this.#pointOf(down);
      if (fingers.size === 1) press = { down, point, drag: this.onGrab(point), moved: false };
      else press = null;
    };
    canvas.onpointermove = (move) => {
      const point = this.#pointOf(move);
      const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
      byId("pointer").textContent = `${point[0].toFixed(2)}, ${point[1].toFixed(2)} m`;
      const before = fingers.get(move.pointerId);
      if (!before) return;
      fingers.set(move.pointerId, move);
      const other = [...fingers.values()].find((finger) => finger !== move);
      if (other) this.#zoom((apart(move, other) || 1) / (apart(before, other) || 1), this.#pointOf(other));
      if (!press || !(press.moved ||= apart(move, press.down) > DRAG_PIXELS)) return;
      if (press.drag) press.drag.move(point);
      else {
        this.#centre = this.#centre.map((value, axis) => value + press.point[axis] - point[axis]);
        this.#fitted = false;
      }
      this.redraw();
    };
    canvas.onpointerup = canvas.onpointercancel = (up) => {
      if (!fingers.delete(up.pointerId)) return;
      const ended = press;
      press = null;
      if (ended?.moved) ended.drag?.drop();
      else if (ended && up.type === "pointerup") this.onClick(ended.point);
      this.redraw();
    };
  }

  #fit() {
    const floor = this.shapes.get("floor/0");
    if (!floor) return;
    const extreme = (pick) => floor.points.reduce((a, b) => [pick(a[0], b[0]), pick(a[1], b[1])]);
    const [[left, bottom], [right, top]] = (floor.box ??= [extreme(Math.min), extreme(Math.max)]);
    const { clientWidth, clientHeight } = this.#canvas;
    this.#centre = [(left + right) / 2, (bottom + top) / 2];
    this.scale = 0.92 * Math.min(clientWidth / (right - left), clientHeight / (top - bottom));
  }

  #draw() {
    const [canvas, pen, ratio] = [this.#canvas, this.#pen, devicePixelRatio];
    if (this.#fitted) this.#fit();
    canvas.width = canvas.clientWidth * ratio;
    canvas.height = canvas.clientHeight * ratio;
    pen.scale(ratio, ratio);
    Object.assign(pen, { lineCap: "round", lineJoin: "round", textAlign: "center" });
    Object.assign(pen, { textBaseline: "middle", font: "600 12px system-ui, sans-serif" });
    const rank = ({ kind }) => ORDER.indexOf(ORDER.includes(kind) ? kind : "strip");
    const shown = [...this.shapes.values()].filter(({ layer }) => !this.hidden.has(layer));
    shown.sort((a, b) => rank(a) - rank(b) || a.z - b.z);
    const texts = shown.filter(({ kind }) => kind === "text");
    for (const shape of shown) if (shape.kind !== "text") this.#drawShape(shape);
    pen.globalAlpha = 1;
    this.drawTexts(texts.map((text) => this.#byItsRobot(text)));
    this.overlay(pen);
  }

  // The scene sets a name off in metres, which would put it beside another robot when zoomed in.
  #byItsRobot(text) {
    const partner = (layer) => this.shapes.get(text.key.replace("robot_names", layer));
    if (text.layer !== "robot_names" || !partner("robots")) return text;
    const radius = ((partner("safety_discs")?.size ?? 0) * this.scale) / 2;
    return { ...text, points: partner("robots").points, lift: Math.max(radius, 8) + 8 };
  }

  #drawShape(shape) {
    const [pen, { kind, points }, width] = [this.#pen, shape, shape.size * this.scale];
    pen.fillStyle = pen.strokeStyle = shape.colour;
    pen.globalAlpha = shape.opacity;
    // Sizes that only serve to be seen stay small when zoomed in. A disc's is true.
    if (kind === "disc" || kind === "ball" || kind === "dots") {
      const [least, most] = { disc: [0, Infinity], ball: [3.5, 10], dots: [1.5, 3.5] }[kind];
      const radius = Math.min(Math.max(width / 2, least), most);
      Object.assign(pen, { strokeStyle: "#1c2026", lineWidth: 1 });
      for (const point of points) {
        this.circle(point, radius);
        pen.fill();
        if (kind === "ball") pen.stroke();
      }
    } else if (kind === "arrow") {
      const [from, to] = points.map((point) => this.pixel(point));
      const back = Math.atan2(from[1] - to[1], from[0] - to[0]);
      const head = Math.min(11, Math.hypot(from[0] - to[0], from[1] - to[1]) / 2);
      const barb = (turn) => [to[0] + head * Math.cos(back + turn), to[1] + head * Math.sin(back + turn)];
      pen.lineWidth = 2;
      pen.stroke(new Path2D(`M${from}L${to}M${barb(0.4)}L${to}L${barb(-0.4)}`));
    } else {
      // Paths hold single-precision numbers, so they count from a point on the map.
      const origin = (this.#origin ??= points[0]);
      shape.path ??= pathOf({ kind, points: points.map(([x, y]) => [x - origin[0], y - origin[1]]) });
      pen.save();
      pen.transform(this.scale, 0, 0, -this.scale, ...this.pixel(origin));
      pen.lineWidth = Math.min(Math.max(width, 0.7), 3) / this.scale;
      pen[kind === "triangles" ? "fill" : "stroke"](shape.path);
      pen.restore();
    }
  }

  // Text keeps its size. One that would cover another is left out, and so is all of a crowd, until
  // the map is zoomed in. Each text has `text`, `points`, `colour`, and may be `lift`ed by pixels.
  drawTexts(texts) {
    const [pen, taken, layers] = [this.#pen, [], new Map()];
    const { clientWidth, clientHeight } = this.#canvas;
    for (const { text, points, colour, layer, lift = 0 } of texts) {
      const [x, y] = this.pixel(points[0]);
      if (x < 0 || y < 0 || x > clientWidth || y > clientHeight) continue;
      const lines = text.split("\n");
      const wide = Math.max(...lines.map((line) => pen.measureText(line).width)) / 2 + 1;
      if (!layers.has(layer)) layers.set(layer, []);
      layers.get(layer).push({ x, y: y - lift, wide, high: 7 * lines.length, lines, colour });
    }
    const meet = (a, b) => Math.abs(a.x - b.x) < a.wide + b.wide && Math.abs(a.y - b.y) < a.high + b.high;
    // The rarest kinds of text, such as regions' names, come first.
    for (const boxes of [...layers.values()].sort((a, b) => a.length - b.length)) {
      const before = taken.length;
      for (const box of boxes) if (!taken.some((other) => meet(box, other))) taken.push(box);
      if (boxes.length > CROWD && taken.length - before < 0.6 * boxes.length) taken.length = before;
    }
    for (const { x, y, high, lines, colour } of taken) {
      Object.assign(pen, { fillStyle: colour, strokeStyle: "#fffc", lineWidth: 3 });
      lines.forEach((line, row) => {
        pen.strokeText(line, x, y - high + 7 + 14 * row);
        pen.fillText(line, x, y - high + 7 + 14 * row);
      });
    }
  }
}
