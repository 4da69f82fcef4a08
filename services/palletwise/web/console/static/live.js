// Keeps the parts of a page that are marked `data-live` as the server would now send them.
import { get, repeat } from "./connection.js";

let newest = 0;

export function stayLive() {
  if (!Number(document.body.dataset.everyMs)) return;
  repeat(
    () => Number(document.body.dataset.everyMs),
    async (first) => first || refresh(),
  );
}

export async function refresh() {
  const asked = ++newest;
  const parts = document.querySelectorAll("[data-live]");
  const waiting = "waiting" in document.body.dataset;
  const text = await get("page", parts.length || waiting ? location.href : "/alive");
  if (text === null || asked !== newest) return;
  if (waiting) return location.reload();
  if (!parts.length) return;
  const page = new DOMParser().parseFromString(text, "text/html");
  localTimes(page);
  document.body.dataset.everyMs = page.body.dataset.everyMs;
  for (const part of parts) {
    const fresh = page.getElementById(part.id);
    if (fresh) morph(part, fresh);
  }
}

export function show(query) {
  history.replaceState(null, "", `?${query}`);
  dispatchEvent(new Event("chosen"));
  return refresh();
}

// Changes only what differs, so that the focus, typed text and open details stay. An element with
// another `data-key` is never reused: a button must not change its meaning under a finger.
function morph(old, fresh) {
  if (old.isEqualNode(fresh) || old.matches("[data-fixed], .outcome")) return;
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (["open", "aria-busy", "aria-invalid"].includes(name) || value === old.getAttribute(name)) continue;
    value === null ? old.removeAttribute(name) : old.setAttribute(name, value);
  }
  // Text is always made anew. So only elements are matched, and none has to move to make room.
  const spare = new Map();
  for (const child of old.children) {
    const key = keyOf(child);
    spare.has(key) ? spare.get(key).push(child) : spare.set(key, [child]);
  }
  const pairs = [...fresh.childNodes].map((child) => [spare.get(keyOf(child))?.shift(), child]);
  const reused = new Set(pairs.map(([kept]) => kept));
  for (const child of [...old.childNodes]) if (!reused.has(child)) child.remove();
  let next = old.firstChild;
  for (const [kept, child] of pairs) {
    if (kept) morph(kept, child);
    if (kept && kept === next) next = next.nextSibling;
    else old.insertBefore(kept ?? child, next);
  }
}

function keyOf(node) {
  return `${node.nodeName} ${node.dataset?.key ?? ""}`;
}

export function localTimes(root) {
  const local = (time, timeStyle) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle });
  for (const time of root.querySelectorAll("time[datetime]")) time.textContent = local(time.dateTime, "short");
  for (const option of root.querySelectorAll("option[data-time]")) option.append(` (${local(option.dataset.time, "medium")})`);
}
