// What every page does: it stays up to date, sends its forms, and takes uploads.
import "./actions.js";
import "./uploads.js";
import { localTimes, refresh, show, stayLive } from "./live.js";

localTimes(document);
stayLive();

// A search changes the address, and with it only the live parts. What is typed elsewhere stays.
function searched(given) {
  const query = new URLSearchParams(location.search);
  for (const [name, value] of given) value ? query.set(name, value) : query.delete(name);
  return show(query);
}

document.addEventListener("submit", (event) => {
  if (!event.target.matches("[data-query]")) return;
  event.preventDefault();
  searched(new FormData(event.target));
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-query]");
  if (!link || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  searched([...new URL(link.href).searchParams, [link.dataset.clear ?? "", ""]]);
});

addEventListener("message", ({ source, data }) => {
  const frame = [...document.querySelectorAll("iframe")].find((it) => it.contentWindow === source);
  if (frame && Number.isFinite(data?.reportHeight)) {
    frame.style.height = `${Math.ceil(data.reportHeight)}px`;
  }
});

addEventListener("pageshow", (event) => event.persisted && refresh());
