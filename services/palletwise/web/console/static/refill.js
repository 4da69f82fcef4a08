// Fills a form as it was for an earlier plan, or else with the settings that were last used.
import { unfold } from "./actions.js";
import { recall, remember } from "./memory.js";
import { uploadAt } from "./uploads.js";

const form = document.querySelector("form[data-remember]");
const note = form.querySelector("[data-remembered]");
const again = JSON.parse(form.dataset.again ?? "null");
const changed = [];

for (const [name, value] of Object.entries(again ?? recall(form.dataset.post) ?? {})) {
  const input = form.elements.namedItem(name);
  if (!input || input.value === value) continue;
  const upload = uploadAt(input);
  changed.push([input, input.value]);
  upload ? upload.enqueue(() => upload.takeAgain(JSON.parse(value))) : (input.value = value);
  unfold(input);
}

note.hidden = Boolean(again) || !changed.length;
note.querySelector("button").onclick = () => {
  for (const [input, usual] of changed) input.value = usual;
  remember(form.dataset.post, null);
  note.hidden = true;
  changed[0][0].focus();
};
