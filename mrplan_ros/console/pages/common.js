// What both pages share. Text from a scenario only ever goes into textContent, or onto the canvas.

export const byId = (id) => document.getElementById(id);

export function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  return Object.assign(element, { textContent: text, className });
}

// Leaves an element alone if it says so already, which keeps a selection in it.
export function say(element, text, className) {
  if (element.textContent !== text) element.textContent = element.title = text;
  if (className !== undefined) element.className = className;
}

const secret = new URLSearchParams(location.search).get("secret") ?? "";

// Gives the server's answer. An error has `status` if the server gave it.
export async function ask(path, body, seconds = 10) {
  const post = { method: "POST", headers: { "X-Mrplan-Secret": secret }, body: JSON.stringify(body) };
  let response, answer;
  try {
    response = await fetch(path, { signal: AbortSignal.timeout(1000 * seconds), ...(body && post) });
    answer = await response.json();
  } catch {
    throw new Error("mrplan does not answer");
  }
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}
