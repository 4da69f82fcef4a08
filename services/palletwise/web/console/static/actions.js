// Sends a form that has `data-post`, asks what the server wants confirmed, and shows the outcome.
import { refresh } from "./live.js";
import { remember } from "./memory.js";

const NO_ANSWER =
  "The server did not answer, so it is unclear whether this was done. Sending it again is safe.";

const unanswered = new WeakMap(); // by form: what it last sent in vain, and under which id
export const unfinished = new Set(); // uploads that a form has to wait for

export async function post(url, body, type = "application/json") {
  const content = type === "application/json" ? JSON.stringify(body) : body;
  try {
    const headers = { "Content-Type": type };
    const response = await fetch(url, { method: "POST", headers, body: content });
    const answer = await response.json();
    return { ...answer, ok: response.ok, unclear: response.status >= 500 };
  } catch {
    return { ok: false, unclear: true, message: NO_ANSWER };
  }
}

// `html` comes from the server's templates, which escape all text. Anything else stays text.
export function fill(place, { html, message }) {
  if (html !== undefined) place.innerHTML = html;
  else place.replaceChildren(element("div", "", "refusal"));
  if (html === undefined) place.firstChild.append(element("p", message));
}

function element(tag, textContent, className = "") {
  return Object.assign(document.createElement(tag), { textContent, className });
}

async function send(form, submitter) {
  const place = form.querySelector(".outcome") ?? document.getElementById("said");
  place.replaceChildren(...(place.id ? [] : [element("p", "Working…", "muted")]));
  for (const it of form.querySelectorAll("[aria-invalid]")) it.removeAttribute("aria-invalid");
  while (unfinished.size) await Promise.all(unfinished);
  const fields = Object.fromEntries(new FormData(form, submitter));
  const before = unanswered.get(form);
  const sent = JSON.stringify(fields);
  const id = before?.sent === sent ? before.id : newId();
  const confirmed = []; // also for a second try, as the site may have changed since the first
  let answer;
  for (;;) {
    answer = await post(form.dataset.post, { ...fields, request_id: id, confirmed: confirmed.join(" ") });
    if (!answer.ask) break;
    if (!(await agreed(answer.ask))) return place.replaceChildren();
    confirmed.push(answer.ask.key);
  }
  unanswered.set(form, answer.unclear ? { sent, id } : null);
  if (answer.ok && form.dataset.remember) {
    const kept = form.dataset.remember.split(" ").map((name) => [name, fields[name]]);
    remember(form.dataset.post, Object.fromEntries(kept));
  }
  if ("go" in answer) {
    place.replaceChildren();
    return answer.go ? location.assign(answer.go) : location.reload();
  }
  fill(place, answer);
  if (place.id) place.append(closer(place));
  if (answer.ok && "reset" in form.dataset) form.reset();
  if (answer.field) point(form, answer.field, place);
  else place.scrollIntoView({ block: "nearest" });
  if (Number(document.body.dataset.everyMs)) await refresh();
  if (document.activeElement === document.body) place.querySelector("button")?.focus();
}

// `crypto.randomUUID` needs TLS or localhost.
function newId() {
  return [...crypto.getRandomValues(new Uint32Array(4))].map((it) => it.toString(36)).join("");
}

function closer(place) {
  const button = element("button", "Close", "quiet");
  button.onclick = () => place.replaceChildren();
  return button;
}

// Marks the field that a refusal names, and calls it by its label.
function point(form, path, place) {
  const names = [`key:${path}`, path, path.split(".").pop().replace(/\[\d+\]$/, "")];
  const input = names.map((name) => form.elements.namedItem(name)).find((it) => it instanceof Element);
  const upload = input?.closest(".upload");
  const label = upload?.ariaLabel ?? input?.closest(".field")?.firstElementChild.textContent;
  if (!label) return place.scrollIntoView({ block: "nearest" });
  const named = place.querySelector("[data-field]");
  if (named) named.textContent = label;
  input.setAttribute("aria-invalid", "true");
  unfold(input);
  (upload?.querySelector("[type=file]") ?? input).focus({ preventScroll: true });
  place.scrollIntoView({ block: "nearest" }); // the field may be far above, and the message names it
}

export function unfold(input) {
  for (let it = input.closest("details"); it; it = it.parentElement.closest("details")) it.open = true;
}

function agreed({ question, detail, button }) {
  const dialog = document.getElementById("question");
  dialog.querySelector("h2").textContent = question;
  dialog.querySelector("p").textContent = detail;
  dialog.querySelector(".danger").textContent = button;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.post) return;
  event.preventDefault();
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  try {
    await send(form, event.submitter);
  } finally {
    form.ariaBusy = null;
  }
});

// A browser cannot point at a wrong field that is folded away.
document.addEventListener("invalid", (event) => unfold(event.target), true);
