// What this browser keeps between visits. A browser may refuse that, and then nothing is kept.

export function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(`palletwise ${key}`));
  } catch {
    return null;
  }
}

export function remember(key, value) {
  try {
    if (value && Object.keys(value).length) localStorage.setItem(`palletwise ${key}`, JSON.stringify(value));
    else localStorage.removeItem(`palletwise ${key}`);
  } catch {
    // The next visit starts afresh.
  }
}
