// Asks the server again and again, and says when it does not answer.
const PATIENCE_MS = 10_000;
const LONGEST_PAUSE_MS = 15_000;
const REST = 4; // times as long as an answer took, so that a page never keeps a server busy

const troubles = new Map(); // by whoever asks
let heardAt = new Date(); // when the page last had all its answers

export function report(asker, trouble) {
  trouble ? troubles.set(asker, trouble) : troubles.delete(asker);
  const [first] = troubles.values();
  if (!first) heardAt = new Date();
  const text = first ? `${first} What you see is from ${heardAt.toLocaleString()}.` : "";
  const banner = document.getElementById("connection");
  if (banner.textContent !== text) {
    banner.replaceChildren(...(text ? [Object.assign(document.createElement("p"), { textContent: text })] : []));
  }
  document.body.classList.toggle("lost", Boolean(first));
}

// The answer, or null after a failure, which is shown until this asker next gets one.
export async function get(asker, url) {
  let trouble = "The connection is lost. This page keeps trying.";
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
    const text = await response.text();
    if (response.ok) {
      report(asker, "");
      return text;
    }
    if (response.status === 401) location.reload();
    if (![502, 503, 504].includes(response.status)) {
      const page = new DOMParser().parseFromString(text, "text/html");
      trouble = page.getElementById("failure")?.textContent ?? trouble;
    }
  } catch {
    // The usual sentence says it.
  }
  report(asker, trouble);
  return null;
}

export async function repeat(everyMs, work) {
  for (let first = true; ; first = false) {
    const began = performance.now();
    if (first || !document.hidden) await work(first).catch(reportError);
    const rest = Math.min(REST * (performance.now() - began), LONGEST_PAUSE_MS);
    await pause(Math.max(everyMs(), troubles.size ? 0 : rest));
  }
}

// It ends early when the person comes back to this tab.
function pause(ms) {
  return new Promise((resolve) => {
    const end = () => {
      clearTimeout(timer);
      document.removeEventListener("visibilitychange", end);
      resolve();
    };
    const timer = setTimeout(end, ms);
    document.addEventListener("visibilitychange", end);
  });
}
