// The editor. The draft is the file's text: the map and the mission's box are views of it.

import { add, ask, byId, say } from "./common.js";
import { MapView } from "./map.js";
import { Sketch } from "./sketch.js";

const TYPING_MILLISECONDS = 250;
const PATIENCE_SECONDS = 180;
const POLYGON = "Drag a rectangle, or click each corner and then the first again.";
const HINTS = {
  move: "Drag a shape, a corner, a start or a goal. A picked shape's small dots add corners.",
  region: POLYGON,
  obstacle: POLYGON,
  robot: "Click where it starts.",
};

export const map = new MapView();
const sketch = new Sketch(map, { edit, drawn, picked });
const history = [];
let text = "";
// What the server last made of the draft: its data, and the text round its mission.
let parsed = { data: null, robots: [], mission: null };
let onDisk = { text: "", version: null };
let queue = Promise.resolve();
let typing = null;

function complain(message) {
  say(byId("banner"), message);
  byId("banner").hidden = !message;
}

// Edits and saves happen one after another, each on the outcome of the last.
const inTurn = (work) => (queue = queue.then(work).catch((error) => complain(error.message)));

// Runs `work` for the newest text only, and never twice at once.
function onNewest(work) {
  let [busy, again] = [false, false];
  return async () => {
    again = true;
    if (busy) return;
    for (busy = true; again; ) {
      again = false;
      await work(text).catch((error) => say(byId("verdict"), error.message, "alert"));
    }
    busy = false;
  };
}

const plan = onNewest(async (asked) => {
  const { status, reason, cost, shapes } = await ask("plan", { text: asked }, PATIENCE_SECONDS);
  if (asked !== text) return;
  map.update(shapes);
  if (status === "ok") say(byId("verdict"), `There is a plan, of cost ${(cost ?? 0).toFixed(2)}.`, "good");
  else say(byId("verdict"), `No plan (${status.replace("_", " ")}): ${reason}`, "alert");
});

const check = onNewest(async (asked) => {
  const { error, warnings, shapes, places } = await ask("check", { text: asked }, PATIENCE_SECONDS);
  if (asked !== text) return;
  if (shapes) {
    map.update(shapes, true);
    sketch.places = places;
    byId("obstacle").disabled = Boolean(places);
    if (places) sketch.show(parsed);
  }
  document.body.classList.toggle("stale", !shapes);
  sketch.faulty = error?.field;
  map.redraw();
  byId("warnings").replaceChildren();
  for (const warning of warnings) add(byId("warnings"), "p", warning);
  say(byId("verdict"), error ? error.text : "No errors. Planning...", error ? "alert" : "quiet");
  if (!error) plan();
});

function setText(next, source) {
  text = next;
  if (source !== byId("text")) byId("text").value = text;
  const unsaved = text !== onDisk.text;
  say(byId("saved"), unsaved ? "not saved" : "saved", "line quiet");
  byId("save").disabled = !unsaved;
  byId("undo").disabled = !history.length;
}

// Has the server read the draft, after an edit if there is one.
async function read(change = {}, source = null) {
  const asked = text;
  say(byId("verdict"), "Checking...", "quiet");
  try {
    const answer = await ask("change", { text: asked, ...change }, PATIENCE_SECONDS);
    if (asked !== text) return change.action && (await read(change));
    if (answer.text !== text) history.push(text);
    // While the mission is typed, broken or not, it keeps its place in the text.
    parsed = source === byId("mission") ? { ...answer, mission: parsed.mission } : answer;
    if (change.action) setText(answer.text);
    if (source !== byId("mission")) {
      byId("mission").value = parsed.mission?.[1] ?? "";
      byId("mission").disabled = !parsed.mission;
    }
    if (byId("conflict").hidden) complain("");
  } finally {
    sketch.show(parsed);
    check();
  }
}

function edit(action, path, value) {
  return inTurn(() => read({ action, path, value }));
}

function freeName(tool) {
  const [stem, taken] = tool === "robot" ? ["r", parsed.data?.team] : ["region", parsed.data?.regions];
  let number = 1;
  while (Object.hasOwn(taken ?? {}, stem + number)) number++;
  return stem + number;
}

function drawn(tool, value) {
  const wanted = byId("name").value.trim();
  byId("name").value = "";
  inTurn(async () => {
    const [name, section] = [wanted || freeName(tool), tool === "robot" ? "team" : "regions"];
    if (tool === "obstacle") {
      const path = ["workspace", "obstacles", parsed.data?.workspace?.obstacles?.length ?? 0];
      return read({ action: "insert", path, value });
    }
    if (Object.hasOwn(parsed.data?.[section] ?? {}, name)) throw new Error(`The name ${name} is taken.`);
    if (!value.length) throw new Error("There is no place within that outline.");
    await read({ action: "set", path: [section, name], value: tool === "robot" ? { start: value } : value });
    byId("name").placeholder = freeName(sketch.tool);
  });
}

function picked(field) {
  byId("remove").disabled = !field;
  say(byId("hint"), field ? `Picked: ${field}` : HINTS[sketch.tool]);
}

function use(tool) {
  sketch.use(tool);
  for (const button of byId("tools").children) button.setAttribute("aria-pressed", button.id === tool);
  byId("naming").hidden = tool !== "region" && tool !== "robot";
  byId("name").placeholder = freeName(tool);
}

function typed(source, next) {
  if (!typing) history.push(text);
  setText(next, source);
  clearTimeout(typing);
  typing = setTimeout(() => {
    typing = null;
    inTurn(() => read({}, source));
  }, TYPING_MILLISECONDS);
}

const undo = () => inTurn(() => {
  if (!history.length) return;
  setText(history.pop());
  return read();
});

const save = () => inTurn(async () => {
  const saving = text;
  try {
    onDisk = { text: saving, ...(await ask("save", { text: saving, version: onDisk.version })) };
    byId("conflict").hidden = true;
    complain("");
    setText(text, byId("text"));
  } catch (error) {
    byId("conflict").hidden = false;
    throw new Error(`Not saved: ${error.message}.`);
  }
});

const open = () => inTurn(async () => {
  const file = await ask("open", {});
  if (text) history.push(text);
  onDisk = { text: file.exists ? file.text : null, version: file.version };
  say(byId("title"), file.name.split("/").at(-1));
  byId("title").title = document.title = file.name;
  byId("conflict").hidden = true;
  setText(file.text);
  await read();
});

for (const button of byId("tools").children) button.onclick = () => use(button.id);
byId("text").oninput = ({ target }) => {
  byId("mission").disabled = true;
  typed(target, target.value);
};
byId("mission").oninput = ({ target }) => typed(target, parsed.mission[0] + target.value + parsed.mission[2]);
byId("remove").onclick = () => sketch.remove();
byId("undo").onclick = undo;
byId("save").onclick = save;
byId("reload").onclick = open;
byId("download").onclick = () => {
  const href = URL.createObjectURL(new Blob([text]));
  Object.assign(document.createElement("a"), { href, download: byId("title").textContent }).click();
};
document.onkeydown = (press) => {
  const key = (press.ctrlKey || press.metaKey ? "Ctrl-" : "") + press.key;
  const onMap = {
    "Ctrl-z": undo, Delete: () => sketch.remove(), Enter: () => sketch.finish(), Escape: () => use("move"),
  };
  const action = key === "Ctrl-s" ? save : !press.target.matches("textarea, input") && onMap[key];
  if (!action || (key === "Enter" && press.target.matches("button, summary"))) return;
  press.preventDefault();
  action();
};
addEventListener("beforeunload", (leaving) => history.length && text !== onDisk.text && leaving.preventDefault());
use("move");
open();
