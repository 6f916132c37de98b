"use strict";
// Text from the recording only ever goes into textContent.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { times, robots } = data;
const end = times[times.length - 1];
const ALERTS = new Set([
  "replan", "no_plan", "failed", "aborted", "violation", "stall", "jump", "pose_stale", "refused",
  "fault", "blocked",
]);
// Each is called with the time and its frame whenever the slider moves.
const followers = [];

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const known = (values) => values.filter((value) => value !== null);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const amount = (value, unit) => (Number.isFinite(value) ? `${value.toFixed(2)} ${unit}` : "none");

// A line through point(0) to point(last), broken where a point is null.
function polyline(last, point) {
  let path = "";
  let drawing = false;
  for (let frame = 0; frame <= last; frame++) {
    const at = point(frame);
    if (at) path += `${drawing ? "L" : "M"}${at}`;
    drawing = Boolean(at);
  }
  return path;
}

function seek(wanted) {
  const time = Math.min(Math.max(wanted, 0), end);
  const after = times.findIndex((at) => at > time + 1e-3);
  byId("slider").value = time;
  byId("clock").textContent = amount(time, "s");
  for (const follow of followers) follow(time, after < 0 ? times.length - 1 : Math.max(after - 1, 0));
}

const lastSeen = ({ x }, frame) => x.findLastIndex((value, at) => at <= frame && value !== null);
// Each wait is [robot, leader, begin, end].
const waitsAt = (time) => data.waits.filter(([, , from, to]) => from <= time + 1e-3 && time < to);
const said = ([robot, leader]) => `${robots[robot].name} waits for ${robots[leader].name}`;

function drawSummary() {
  byId("state").textContent = byId("state").className = data.state;
  byId("reason").textContent = data.reason;
  const figures = {
    Recorded: amount(end, "s"),
    Robots: robots.length,
    Replans: data.requests.filter((request) => request.replan).length,
    "Least separation": amount(least(known(data.separation)), "m"),
    "Top speed": amount(most(known(robots.flatMap((robot) => robot.speed))), "m/s"),
  };
  for (const [name, value] of Object.entries(figures)) {
    const pair = add(byId("summary"), "div");
    add(pair, "dt", {}, name);
    add(pair, "dd", {}, value);
  }
  for (const note of data.notes) add(byId("notes"), "p", {}, note);
}

function arrow(fromX, fromY, toX, toY, head) {
  const back = Math.atan2(fromY - toY, fromX - toX);
  const barb = (turn) => [toX + head * Math.cos(back + turn), -toY - head * Math.sin(back + turn)];
  return `M${fromX},${-fromY}L${toX},${-toY}M${barb(0.4)}L${toX},${-toY}L${barb(-0.4)}`;
}

function drawMap() {
  const { bounds: [left, bottom, right, top], unit, radii, places, regions } = data.map;
  const map = byId("map");
  const line = (attributes) => add(map, "path", { class: "line", ...attributes });
  // Browsers lay out tiny fonts badly, so text has an ordinary size and is scaled down.
  const placed = (x, y) => `translate(${x} ${-y}) scale(${unit / 6})`;
  const label = (text, x, y, fill) => add(map, "text", { transform: placed(x, y), fill }, text);
  map.setAttribute("viewBox", [left, -top, right - left, top - bottom].join(" "));
  add(map, "rect", { x: left, y: -top, width: right - left, height: top - bottom, fill: "#40454d" });
  add(map, "path", { d: data.map.floor, fill: places.length ? "#f6f7f9" : "#fff" });
  for (const region of regions) add(map, "path", { d: region.area, fill: region.colour, opacity: 0.6 });
  line({ d: data.map.lines, stroke: "#c3c8cf", "stroke-width": places.length ? 2 : 0.6 });
  for (const [name, [x, y]] of places) {
    add(map, "circle", { cx: x, cy: -y, r: 0.6 * unit, fill: "#8a929e" });
    if (places.length <= 300) label(name, x + 2 * unit, y + 2 * unit, "#596270");
  }
  for (const d of data.map.blocks) add(map, "path", { class: "block", d, fill: "#40454d", opacity: 0.3 });
  for (const [text, at] of data.map.blockLabels) label(text, ...at, "#1c2026");
  for (const region of regions) label(region.name, ...region.labelAt, "#1c2026");
  const { colour: unmapped, spans } = data.obstacles;
  const obstacles = add(map, "g", { id: "obstacles", fill: unmapped, opacity: 0.6 });
  followers.push((_, frame) => {
    obstacles.replaceChildren();
    for (const { name, area, first, last } of spans) {
      if (first <= frame && frame <= last) add(add(obstacles, "path", { d: area }), "title", {}, name);
    }
  });

  robots.forEach((robot, index) => {
    const { name, colour, x, y, z } = robot;
    const plan = line({ stroke: colour, "stroke-width": 1.5, "stroke-dasharray": "5 5" });
    const trail = line({ stroke: colour, "stroke-width": 2 });
    const disc = add(map, "circle", { id: `robot-${name}`, r: radii[index], fill: colour });
    const caption = label(name, 0, 0, colour);
    add(byId("legend"), "span", { style: `color: ${colour}` }, `● ${name}`);
    followers.push((time, frame) => {
      const active = data.requests.findLast((r) => r.followed && r.answered <= time + 1e-3);
      plan.setAttribute("d", active ? active.paths[index] : "");
      trail.setAttribute("d", polyline(frame, (at) => x[at] !== null && [x[at], -y[at]]));
      const seen = lastSeen(robot, frame);
      disc.style.display = caption.style.display = seen < 0 ? "none" : "";
      if (seen < 0) return;
      disc.setAttribute("cx", x[seen]);
      disc.setAttribute("cy", -y[seen]);
      disc.setAttribute("opacity", seen === frame ? 0.7 : 0.2);
      const height = data.map.volume ? ` (${amount(z[seen], "m")})` : "";
      caption.textContent = seen === frame ? name + height : `${name} (no pose)`;
      caption.setAttribute("transform", placed(x[seen], y[seen] + radii[index] + 1.6 * unit));
    });
  });
  const arrows = line({ id: "waits-for", stroke: "#b3261e", "stroke-width": 2 });
  followers.push((time, frame) => {
    const place = ({ x, y }, at) => [x[at], y[at]];
    const ends = waitsAt(time).map((wait) =>
      wait.slice(0, 2).flatMap((index) => place(robots[index], lastSeen(robots[index], frame))));
    const seen = ends.filter((numbers) => numbers.every(Number.isFinite));
    arrows.setAttribute("d", seen.map((numbers) => arrow(...numbers, 2 * unit)).join(""));
  });
  if (spans.length) add(byId("legend"), "span", { style: `color: ${unmapped}` }, "■ not on the map");
  add(byId("legend"), "small", {}, "dashed: the plan; solid: the way taken; red arrow: waits for");
}

// Round numbers, about `count` of them, from low to high.
function roundSteps(low, high, count) {
  const rough = (high - low || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step);
  const length = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

// Time runs from `left` over `span`, and a click goes to its time.
function addChart(box, width, height, left, span) {
  const chart = box.appendChild(document.createElementNS(byId("map").namespaceURI, "svg"));
  chart.setAttribute("class", "chart");
  chart.setAttribute("viewBox", `0 0 ${width} ${height}`);
  chart.addEventListener("click", (click) => {
    const area = chart.getBoundingClientRect();
    seek(((((click.clientX - area.left) / area.width) * width - left) / span) * end);
  });
  return chart;
}

function drawChart({ id, title, unit, series, worst, limit, fromZero = true, missing }) {
  const box = add(byId("charts"), "div", { id });
  const heading = add(box, "h2", {}, `${title} (${unit})`);
  const values = known(series.flatMap((one) => one.values));
  if (!values.length) return add(box, "p", { class: "empty" }, missing);
  const readout = add(heading, "span");
  const [width, height, left, top, floor] = [520, 112, 36, 6, 94];
  const levels = roundSteps(fromZero ? 0 : least(values), Math.max(most(values), limit || 0), 4);
  const [low, high] = [levels[0], levels[levels.length - 1]];
  const span = width - left - 16;
  const chart = addChart(box, width, height, left, span);
  const x = (time) => left + (span * time) / (end || 1);
  const y = (value) => floor - ((floor - top) * Math.max(value - low, 0)) / (high - low);
  const across = (value, kind) =>
    add(chart, "line", { class: kind, x1: left, x2: left + span, y1: y(value), y2: y(value) });
  for (const level of levels) {
    across(level, "grid");
    add(chart, "text", { x: left - 5, y: y(level) + 4, "text-anchor": "end" }, level);
  }
  for (const time of roundSteps(0, end, 8).filter((at) => at <= end)) {
    add(chart, "text", { x: x(time), y: height - 4, "text-anchor": "middle" }, `${time} s`);
  }
  if (limit) across(limit, "limit");
  for (const { values: own, colour } of series) {
    const point = (at) => own[at] !== null && [x(times[at]).toFixed(1), y(own[at]).toFixed(1)];
    add(chart, "path", { d: polyline(times.length - 1, point), stroke: colour });
  }
  const cursor = add(chart, "line", { class: "cursor", y1: top, y2: floor });
  followers.push((time, frame) => {
    cursor.setAttribute("transform", `translate(${x(time)})`);
    readout.textContent = amount(worst(known(series.map((one) => one.values[frame]))), unit);
  });
}

// A row for each robot that ever waits, with bars in the colours of those it waits for.
function drawWaits() {
  const box = add(byId("charts"), "div", { id: "waits" });
  const heading = add(box, "h2", {}, "Who waits for whom");
  if (!data.waits.length) return add(box, "p", { class: "empty" }, "No wait is known.");
  const readout = add(heading, "span");
  const rows = [...new Set(data.waits.map(([robot]) => robot))].sort((a, b) => a - b);
  const [width, left, span, pitch] = [520, 36, 468, 16];
  const x = (time) => left + (span * time) / (end || 1);
  const chart = addChart(add(box, "div", { class: "scroll" }), width, pitch * rows.length, left, span);
  rows.forEach((robot, row) => {
    const { name, colour } = robots[robot];
    const fit = name.length > 5 ? { textLength: left - 5, lengthAdjust: "spacingAndGlyphs" } : {};
    const place = { x: left - 5, y: pitch * row + 12, "text-anchor": "end" };
    add(chart, "text", { ...place, ...fit, style: `fill: ${colour}` }, name);
    const y = pitch * (row + 0.5);
    add(chart, "line", { class: "grid", x1: left, x2: left + span, y1: y, y2: y });
  });
  for (const wait of data.waits) {
    const [robot, leader, from, to] = wait;
    const bar = add(chart, "rect", {
      x: x(from), y: pitch * rows.indexOf(robot) + 2, width: Math.max(x(to) - x(from), 1),
      height: pitch - 4, fill: robots[leader].colour,
    });
    add(bar, "title", {}, `${said(wait)}, ${amount(to - from, "s")}`);
  }
  const cursor = add(chart, "line", { class: "cursor", y1: 0, y2: pitch * rows.length });
  followers.push((time) => {
    const now = waitsAt(time);
    cursor.setAttribute("transform", `translate(${x(time)})`);
    readout.textContent = now.length > 2 ? `${now.length} waits` : now.map(said).join("; ") || "nobody";
  });
}

function drawCharts() {
  const each = (key) => robots.map((robot) => ({ values: robot[key], colour: robot.colour }));
  drawChart({
    id: "separation", unit: "m", worst: least,
    title: `Separation of the closest two${data.map.volume ? " at one level" : ""}`,
    series: [{ values: data.separation, colour: "#1c2026" }], limit: 2 * data.radius,
    missing: `No two robots were seen at ${data.map.volume ? "one level" : "once"}.`,
  });
  drawChart({
    id: "speed", title: "Speed", unit: "m/s", worst: most, series: each("speed"),
    limit: data.maxSpeed, missing: "No poses were recorded.",
  });
  if (data.map.volume || robots.some(({ z }) => most(known(z)) - least(known(z)) > 0.15)) {
    drawChart({
      id: "height", title: "Height", unit: "m", worst: most, series: each("z"),
    });
  }
  drawChart({
    id: "battery", title: "Battery", unit: "V", worst: least, series: each("volts"),
    fromZero: false, missing: "No robot reported its battery.",
  });
}

function addRow(table, time, cells, classes) {
  const row = add(byId(table), "tr", { class: classes, tabindex: 0 });
  for (const text of [amount(time, "s"), ...cells]) add(row, "td", {}, text);
  row.addEventListener("click", () => seek(time));
  row.addEventListener("keydown", (press) => press.key === "Enter" && seek(time));
  followers.push((now) => row.classList.toggle("future", time > now + 1e-3));
}

function drawTables() {
  byId("with-tasks").hidden = !data.tasks.length;
  for (const { time, id, robot, picked, dropped, state, reason } of data.tasks) {
    const times = [picked, dropped].map((at) => (at === null ? "" : amount(at, "s")));
    const outcome = reason ? `${state}: ${reason}` : state;
    addRow("tasks", time, [id, robot ?? "", ...times, outcome], reason ? "alert" : "");
  }
  for (const { time, reason, outcome, answered, followed } of data.requests) {
    const result = followed ? "followed" : outcome === "ok" ? "came too late" : outcome;
    const delay = answered === null ? "" : `, after ${amount(answered - time, "s")}`;
    addRow("requests", time, [reason, result + delay], outcome === "ok" ? "" : "alert");
  }
  for (const { time, kind, text } of data.events) {
    const move = kind === "move";
    const classes = move ? "move" : ALERTS.has(kind) ? "alert" : "";
    addRow("events", time, [kind, text], classes);
    if (move) continue;
    const x = `${(100 * time) / (end || 1)}%`;
    const y2 = classes ? 14 : 8;
    const tick = add(byId("ticks"), "line", { class: classes, x1: x, x2: x, y1: 0, y2 });
    add(tick, "title", {}, text || kind);
    tick.addEventListener("click", () => seek(time));
  }
  byId("moves").addEventListener("change", ({ target }) =>
    byId("events").classList.toggle("with-moves", target.checked));
}

function addControls() {
  const [slider, button] = [byId("slider"), byId("play")];
  let timer = null;
  const stop = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };
  slider.max = end;
  slider.addEventListener("input", () => seek(Number(slider.value)));
  button.addEventListener("click", () => {
    if (timer) return stop();
    if (Number(slider.value) >= end) seek(0);
    button.textContent = "Pause";
    let last = performance.now();
    timer = setInterval(() => {
      const now = performance.now();
      seek(Number(slider.value) + (now - last) / 1000);
      last = now;
      if (Number(slider.value) >= end) stop();
    }, 40);
  });
}

drawSummary();
drawMap();
drawWaits();
drawCharts();
drawTables();
addControls();
seek(end);
