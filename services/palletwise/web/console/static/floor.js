// The live floor: it asks for its data, draws it, and turns a click into a choice.
import { get, repeat } from "./connection.js";
import { drawGround, drawTraffic } from "./drawing.js";
import { show } from "./live.js";
import { Scene } from "./scene.js";
import { View } from "./view.js";

const [TRAFFIC_MS, STOCK_MS, PLAN_MS] = [400, 1_500, 15_000];
const SETTLE_MS = 120; // after the last move, before a large floor is drawn again
const QUICK_MS = 8; // a ground that is drawn sooner is drawn in every frame
const REACH_PX = 14;
const LONGEST_GLIDE_MS = 2_500;

const [box, ground, traffic] = ["floor", "ground", "traffic"].map((id) => document.getElementById(id));
const query = () => new URLSearchParams(location.search);
const site = query().get("site");
const still = matchMedia("(prefers-reduced-motion: reduce)");
const scene = new Scene();
const view = new View(box, moved, clicked);

let drawn = null; // the view that the ground shows
let [groundIsStale, groundMs, movedAt, glidesUntil, frame] = [true, 0, 0, 0, 0];
let [version, heardAt, lastStock] = ["", 0, ""];

function moved() {
  movedAt = performance.now();
  redraw(true);
}

function redraw(withGround) {
  groundIsStale ||= withGround;
  frame ||= requestAnimationFrame(paint);
}

function paint() {
  const now = performance.now();
  frame = 0;
  if (!version) return;
  if (groundIsStale && (!drawn || groundMs < QUICK_MS || now - movedAt > SETTLE_MS)) {
    drawGround(ground, view, scene);
    [groundIsStale, groundMs, drawn] = [false, performance.now() - now, { ...view }];
  }
  // Until then, the old picture is shifted and stretched.
  const grown = view.scale / drawn.scale;
  ground.style.transform = `translate(${view.x - drawn.x * grown}px, ${view.y - drawn.y * grown}px) scale(${grown})`;
  drawTraffic(traffic, view, scene, query(), now);
  box.dataset.drawn = `${scene.lanes.length} lanes, ${scene.vehicles.size} vehicles`;
  if (groundIsStale || now < glidesUntil) redraw(false);
}

async function ask(what, given = {}) {
  return get(what, `/lanes/${what}?${new URLSearchParams({ site, ...given })}`);
}

async function askForPlan() {
  const plan = JSON.parse(await ask("plan", { version }));
  if (!plan?.lanes) return;
  scene.setPlan(plan);
  [version, view.bounds, drawn] = [plan.version, scene.bounds(), null];
  view.showAll();
}

async function askForTraffic() {
  const answer = version && JSON.parse(await ask("traffic", Object.fromEntries(query())));
  if (!answer) return;
  const now = performance.now();
  const glideMs = still.matches || now - heardAt > LONGEST_GLIDE_MS ? 0 : 1.2 * (now - heardAt);
  scene.setVehicles(answer.vehicles, now, glideMs);
  const gliding = [...scene.vehicles.values()].some((it) => it.way.length > 1);
  const closedAsBefore = String([...scene.closedPaths]) === String(answer.closed_paths);
  [heardAt, glidesUntil, scene.closedPaths] = [now, gliding ? now + glideMs : 0, new Set(answer.closed_paths)];
  redraw(!closedAsBefore);
}

async function askForStock() {
  const text = await ask("stock");
  if (text === null || text === lastStock) return;
  scene.setStock(JSON.parse((lastStock = text)));
  redraw(true);
}

function choose(kind, name) {
  return show(new URLSearchParams(kind ? { site, [kind]: name } : { site }));
}

function clicked(x, y) {
  const [kind, name] = scene.find(x, y, REACH_PX / view.scale, performance.now()) ?? [];
  const unnamed = kind === "path" && !name;
  document.getElementById("not-found").textContent = unnamed ? "This path has no name, so it cannot be closed." : "";
  unnamed ? choose() : choose(kind, name);
}

// From a link or a search, the keyboard goes on in the panel.
async function goTo(kind, name) {
  const [, ...at] = (kind !== "task" && scene.locate(name, performance.now())) || [];
  if (at.length) view.bringIntoSight(...at);
  await choose(kind, name);
  document.getElementById("panel").focus();
  box.scrollIntoView({ block: "nearest" });
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-choose]");
  const zoom = event.target.closest("[data-zoom]")?.dataset.zoom;
  if (zoom) Number(zoom) ? view.zoom(Number(zoom)) : view.showAll();
  if (!link || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  goTo(...[...new URL(link.href).searchParams].at(-1));
});

document.getElementById("seek").addEventListener("submit", (event) => {
  event.preventDefault();
  const name = scene.meant(new FormData(event.target).get("name").trim());
  if (name) goTo(scene.locate(name, performance.now())?.[0] ?? "task", name);
});

addEventListener("chosen", () => redraw(false));
repeat(() => (version ? PLAN_MS : STOCK_MS), askForPlan);
repeat(() => (version ? TRAFFIC_MS : 50), askForTraffic);
repeat(() => STOCK_MS, askForStock);
