// An upload: it is sent at once, and read again whenever one of its menus changes.
import { fill, post, unfinished } from "./actions.js";
import { recall, remember } from "./memory.js";

const uploads = new WeakMap();

export function uploadAt(target) {
  const box = target.closest?.(".upload");
  if (box && !uploads.has(box)) uploads.set(box, new Upload(box));
  return box && uploads.get(box);
}

class Upload {
  constructor(box) {
    this.box = box;
    this.field = box.querySelector(":scope > [type=hidden]");
    this.place = box.querySelector(".survey");
    this.table = box.dataset.table;
    this.queue = Promise.resolve();
    this.settings = {};
  }

  // One step after another, and the form waits for all of them.
  enqueue(step) {
    const queued = (this.queue = this.queue.then(step).catch(reportError));
    unfinished.add(queued);
    queued.then(() => unfinished.delete(queued));
  }

  async take(file) {
    await this.clear();
    this.name = file.name;
    this.box.classList.add("filled");
    const limit = Number(this.box.dataset.limit);
    this.say("is being sent…");
    const answer =
      file.size > limit
        ? { message: `The file is over the limit of ${limit / 2 ** 20} MiB.` }
        : await post(`/files/upload?${new URLSearchParams({ name: file.name })}`, file, "application/octet-stream");
    // A form that is sent now is refused, rather than carried out without this file.
    this.id = answer.upload ?? "not sent";
    this.keep();
    if (!answer.ok) {
      this.say("was not taken");
      return fill(this.place, answer.unclear ? { message: "The server did not answer. Choose the file again." } : answer);
    }
    if (this.table === undefined) return this.say("");
    await this.firstRead();
    // Which table it is, if the person had to say that of such a file before.
    this.asFound = `table ${this.signature}`;
    if (!this.table && (this.table = recall(this.asFound)?.table ?? "")) await this.firstRead();
  }

  // One that is on the server already. It stays there, as an earlier plan may need it again.
  async takeAgain({ upload, name, ...settings }) {
    Object.assign(this, { id: upload, name, settings, borrowed: true });
    this.box.classList.add("filled");
    this.signature = await this.read();
  }

  sayTable(table) {
    this.enqueue(() => {
      remember(this.asFound, (this.table = table) && { table });
      return this.firstRead();
    });
  }

  async firstRead() {
    this.settings = {};
    this.signature = await this.read();
    const before = this.signature && recall(this.signature);
    if (before) {
      this.settings = before;
      await this.read();
      this.place.querySelector(".remembered")?.removeAttribute("hidden");
    }
    this.readOthers();
  }

  async read() {
    this.keep();
    this.say("is being read…");
    const { form } = this.field;
    const answer = await post("/files/survey", {
      file: this.field.value,
      table: this.table,
      free: this.box.dataset.table ? "" : "yes",
      skus: form.elements.namedItem("skus")?.value ?? "",
      time_zone: form.elements.namedItem("time_zone")?.value ?? "",
    });
    const controls = () => [...this.place.querySelectorAll("select, input, button, summary")];
    const label = (it) => it.ariaLabel ?? it.dataset.setting ?? it.closest("label")?.firstChild.textContent ?? it.textContent;
    const focused = controls().includes(document.activeElement) && label(document.activeElement);
    const open = new Map([...this.place.querySelectorAll("details")].map((it) => [it.dataset.key, it.open]));
    fill(this.place, answer);
    for (const it of this.place.querySelectorAll("details")) it.open = open.get(it.dataset.key) ?? it.open;
    if (focused) (controls().find((it) => label(it) === focused) ?? controls().at(-1))?.focus();
    this.say("");
    return answer.signature;
  }

  // The article master changes how the other tables are read.
  readOthers() {
    if (this.field.name !== "skus") return;
    for (const other of [...this.field.form.querySelectorAll(".upload.filled[data-table]")].map(uploadAt)) {
      if (other !== this) other.enqueue(() => other.id && other.read());
    }
  }

  change(edit) {
    this.enqueue(async () => {
      edit(this.settings);
      for (const [name, value] of Object.entries(this.settings)) if (!value) delete this.settings[name];
      if (this.signature) remember(this.signature, this.settings);
      await this.read();
      this.readOthers();
    });
  }

  async clear() {
    if (this.id && !this.borrowed) await post("/files/remove", { upload: this.id });
    Object.assign(this, { id: null, borrowed: false, settings: {}, table: this.box.dataset.table });
    this.keep();
    this.place.replaceChildren();
    this.box.classList.remove("filled");
    this.box.querySelector(".chosen").hidden = true;
  }

  keep() {
    this.field.value = this.id ? JSON.stringify({ ...this.settings, upload: this.id, name: this.name }) : "";
  }

  say(text) {
    this.box.querySelector(".chosen").hidden = false;
    this.box.querySelector(".chosen span").textContent = `${this.name} ${text}`.trim();
  }
}

// One of their columns is read as another of ours, or is ignored.
function remap(settings, menu) {
  const { header, column: was } = menu.dataset;
  const { value, dataset } = menu.selectedOptions[0];
  for (const name of Object.keys(settings)) {
    if (name.startsWith("column:") && settings[name] === header) delete settings[name];
  }
  for (const option of menu.options) {
    if (value && option.dataset.column === dataset.column) delete settings[`column:${option.value}`];
  }
  if (value) {
    delete settings[`column:${dataset.column}`];
    settings[`column:${value}`] = header;
  } else if (was) {
    settings[`column:${was}`] = "-";
  }
}

function add(settings, row) {
  const parts = [...row.querySelectorAll("input, select")].map((it) => it.value);
  const value = parts.pop().trim();
  const name = parts.join(":");
  const isFilter = ["keep", "drop"].includes(parts[0]); // it may have several values, and a blank
  settings[name] = isFilter ? [settings[name], value || " "].filter(Boolean).join("\n") : value;
}

document.addEventListener("change", ({ target }) => {
  const upload = uploadAt(target);
  if (!upload) return;
  if (target.type === "file" && target.files.length) {
    const [file] = target.files;
    target.value = ""; // or the same file could not be chosen again after it was mended
    upload.enqueue(() => upload.take(file));
  } else if ("header" in target.dataset) {
    upload.change((settings) => remap(settings, target));
  } else if (target.dataset.setting) {
    upload.change((settings) => (settings[target.dataset.setting] = target.value));
  } else if ("kind" in target.dataset) {
    upload.sayTable(target.value);
  }
});

document.addEventListener("click", ({ target }) => {
  const [upload, button] = [uploadAt(target), target.closest("button")];
  if (!upload || !button) return;
  if ("remove" in button.dataset) {
    upload.box.querySelector("[type=file]").focus();
    upload.enqueue(async () => (await upload.clear(), upload.readOthers()));
  } else if ("forget" in button.dataset) {
    upload.change((settings) => Object.keys(settings).forEach((name) => delete settings[name]));
  } else if (button.dataset.unset) {
    upload.change((settings) => delete settings[button.dataset.unset]);
  } else {
    upload.change((settings) => add(settings, button.closest("[data-new-setting]")));
  }
});

// Enter in a setting must not send the form around it.
document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches(".survey input")) return;
  event.preventDefault();
  const row = event.target.closest("[data-new-setting]");
  row ? row.querySelector("button").click() : event.target.blur();
});

// Without this, a file that is dropped beside its place would take the place of the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const [upload, [file]] = [uploadAt(event.target), event.dataTransfer.files];
    upload?.box.classList.toggle("over", type === "dragover");
    if (type === "drop" && file) upload?.enqueue(() => upload.take(file));
  });
}
