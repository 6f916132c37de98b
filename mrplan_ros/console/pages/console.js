// The console. It asks for news once it has dealt with the last, so it holds no connection open
// that a stop might have to wait for, however many tabs there are.

import { add, ask, byId, say } from "./common.js";
import { CROWD, MapView } from "./map.js";

const REST_MILLISECONDS = 50;
const STALE_SECONDS = 1.5;
const KEPT_EVENTS = 200;
const SHOWN_TASKS = 200;
const PICK_PIXELS = 14;
const ENDED = ["completed", "failed", "aborted"];
const ALERTS = new Set([
  "no_plan", "failed", "aborted", "violation", "stall", "jump", "pose_stale", "pose_refused", "refused",
]);

export const map = new MapView();
let news = { life: "", picture: 0, robots: [] };
let heardAt = -Infinity;
let lastEvent = 0;
let lastCommand = 0;
let mayCommand = null;
let picked = null;

async function command(path, label, body = {}) {
  const [line, began, number] = [byId("acknowledgement"), performance.now(), ++lastCommand];
  let outcome;
  say(line, `${label}: sent`, "line");
  try {
    const { success, message } = await ask(path, body, 5);
    const took = `${Math.round(performance.now() - began)} ms`;
    if (path === "goal") outcome = [message, success];
    else outcome = [`${label} ${success ? `acknowledged in ${took}` : "refused"}: ${message}`, success];
  } catch (error) {
    outcome = [`${label} NOT acknowledged: ${error.message}`, false];
  }
  // Only a stop's answer may replace that to a later command.
  if (number === lastCommand || path === "emergency_stop") {
    say(line, outcome[0], outcome[1] ? "line good" : "line alert");
  }
}

function pick(name) {
  picked = name === picked ? null : name;
  showRobots();
  map.redraw();
}

map.onClick = (point) => {
  const apart = ({ at }) => map.pixelsApart(at, point);
  const near = news.robots.filter((robot) => robot.at && apart(robot) < PICK_PIXELS);
  if (near.length) return pick(near.sort((a, b) => apart(a) - apart(b))[0].name);
  if (staleness()) {
    lastCommand++;
    return say(byId("acknowledgement"), "goal ignored: the picture is stale", "line alert");
  }
  command("goal", "Goal", { x: point[0], y: point[1], robot: picked });
  pick(null);
};

map.overlay = (pen) => {
  const at = news.robots.find(({ name }) => name === picked)?.at;
  if (!at) return;
  Object.assign(pen, { strokeStyle: "#1c2026", lineWidth: 2 });
  map.circle(at, PICK_PIXELS);
  pen.stroke();
  map.drawTexts([{ text: picked, points: [at], colour: "#1c2026", lift: -PICK_PIXELS - 9 }]);
};

// Makes a table's body, or any other parent, hold so many children.
function childrenOf(parent, tag, count) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) add(parent, tag);
  return [...parent.children];
}

function showRobots() {
  const { robots } = news;
  byId("team").classList.toggle("with-health", robots.some(({ battery, link }) => battery || link));
  childrenOf(byId("robots"), "tr", robots.length).forEach((row, index) => {
    const { name, colour, doing, alert, height, battery, link } = robots[index];
    const cells = childrenOf(row, "td", 4);
    const phase = link && !link.stale && link.phase !== "airborne" && link.phase.replace("_", " ");
    const words = [doing, phase, height && `${height.toFixed(1)} m up`, link?.trouble];
    say(cells[0], name);
    say(cells[1], words.filter(Boolean).join(", "), alert || link?.trouble ? "alert" : "");
    say(cells[2], battery?.text ?? "", battery?.stale ? "health stale" : "health");
    say(cells[3], link?.text ?? "", link?.stale ? "health stale" : "health");
    cells[0].style.color = colour;
    row.className = name === picked ? "picked" : "";
    row.tabIndex = 0;
    row.onclick = () => pick(name);
    row.onkeydown = ({ key }) => key === "Enter" && pick(name);
  });
  const hint = picked ? `click the goal of ${picked}` : "a click sends the nearest; or pick one first";
  say(byId("hint"), mayCommand ? hint : "");
}

function inWords(value) {
  if (typeof value === "number") return String(Number(value.toFixed(1)));
  if (value && typeof value === "object") return Object.values(value).map(inWords).filter(Boolean).join(", ");
  return String(value ?? "");
}

// The columns are whatever the status says of a task.
function showTasks() {
  const tasks = Object.entries(news.tasks ?? []).slice(-SHOWN_TASKS).map(([key, task]) => ({
    "#": Array.isArray(news.tasks) ? Number(key) + 1 : key,
    ...(typeof task === "object" ? task : { task }),
  }));
  const columns = [...new Set(tasks.flatMap((task) => Object.keys(task).filter((key) => inWords(task[key]))))];
  byId("with-tasks").hidden = !tasks.length;
  childrenOf(byId("task-columns"), "th", columns.length).forEach((cell, at) => say(cell, columns[at]));
  childrenOf(byId("tasks"), "tr", tasks.length).forEach((row, index) =>
    childrenOf(row, "td", columns.length).forEach((cell, at) => say(cell, inWords(tasks[index][columns[at]]))));
}

function showEvents() {
  const table = byId("events");
  for (const { number, time, kind, text } of news.events) {
    const row = Object.assign(table.insertRow(0), { className: ALERTS.has(kind) ? "alert" : "" });
    add(row, "td", time === null ? "" : `${time.toFixed(1)} s`);
    add(row, "td", kind === "refused" ? `refused ${text}` : text || kind);
    lastEvent = number;
  }
  while (table.rows.length > KEPT_EVENTS) table.lastChild.remove();
}

function showMission() {
  const { title, state, reason, duration, replans, progress = [], notice } = news;
  document.title = `${state}: ${title}`;
  say(byId("title"), title);
  say(byId("state"), state, state);
  say(byId("clock"), state === "waiting" ? reason : `${duration.toFixed(0)} s, replans: ${replans}`);
  say(byId("reason"), state === "waiting" ? `waiting ${reason}` : reason);
  say(byId("notice"), notice);
  childrenOf(byId("progress"), "p", progress.length).forEach((line, at) => say(line, progress[at]));
  say(byId("pause"), state === "paused" ? "Resume" : "Pause");
}

// Why what is shown may no longer be true, or "".
function staleness() {
  const silent = (performance.now() - heardAt) / 1000;
  if (!news.life) return "Connecting";
  if (silent > STALE_SECONDS) {
    return news.closing ? "The run is over, and the console has closed." :
      `No connection for ${silent.toFixed(0)} s. The buttons may not reach the robots.`;
  }
  if (news.age === null) return "Nothing has been heard from the supervisor yet.";
  if (news.age + silent <= STALE_SECONDS) return "";
  return `The last word from the supervisor is ${(news.age + silent).toFixed(0)} s old.`;
}

function showConnection() {
  const stale = staleness();
  const warning = stale || (mayCommand === false && "Watching only: commands need the printed address.") ||
    (!news.connected && "The emergency stop is not connected.") || "";
  document.body.classList.toggle("stale", Boolean(stale));
  say(byId("banner"), warning);
  byId("banner").hidden = !warning;
  const atRest = news.state === "waiting" || ENDED.includes(news.state);
  byId("start").disabled = !mayCommand || Boolean(stale) || !atRest;
  byId("pause").disabled = !mayCommand || atRest;
  // A stop can always be tried.
  byId("land").disabled = byId("emergency_stop").disabled = mayCommand === false;
  if (!lastCommand && news.life) {
    const ready = mayCommand && news.connected && !stale;
    say(byId("acknowledgement"), ready ? "The emergency stop is connected." : "", "line quiet");
  }
}

async function poll() {
  const asked = performance.now();
  const fresh = await ask(`state?life=${news.life}&picture=${news.picture}&event=${lastEvent}`);
  const restarted = fresh.life !== news.life;
  if (restarted) {
    [mayCommand, lastEvent] = [null, 0];
    byId("events").replaceChildren();
    // A crowd's tokens would paint the map over.
    if (!news.life && fresh.robots.length > CROWD) map.hidden = new Set(["marking", "tokens"]);
  }
  [news, heardAt] = [fresh, asked];
  map.update(news.shapes, restarted);
  for (const show of [showMission, showRobots, showTasks, showEvents]) show();
  mayCommand ??= await ask("hello", {}).then(() => true, ({ status }) => (status === 403 ? false : null));
  showConnection();
}

// A slow device rests for as long as it drew, so that it is free to take a click on a stop.
async function drawingTime() {
  const began = performance.now();
  await new Promise((done) => {
    requestAnimationFrame(() => requestAnimationFrame(done));
    setTimeout(done, 400);
  });
  return performance.now() - began;
}

async function keepPolling() {
  setTimeout(keepPolling, Math.max(await poll().then(drawingTime, () => 500), REST_MILLISECONDS));
}

byId("start").onclick = () => command("start", "Start");
byId("pause").onclick = ({ target }) => command(target.textContent.toLowerCase(), target.textContent);
byId("land").onclick = () => command("land", "Land");
byId("emergency_stop").onclick = () => command("emergency_stop", "Emergency stop");
setInterval(showConnection, 250);
keepPolling();
