// The study form's lists, and its choices of one kind among several.

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.matches("[data-add-entry]")) {
    const blank = button.parentElement.previousElementSibling;
    const number = blank.dataset.next++;
    blank.insertAdjacentHTML("beforebegin", blank.innerHTML.replaceAll(`[${blank.dataset.marker}]`, `[${number}]`));
    blank.previousElementSibling.querySelector("input, select").focus();
  } else if (button?.matches("[data-drop-entry]")) {
    const entry = button.closest("details");
    entry.parentElement.querySelector(":scope > p > [data-add-entry]").focus();
    entry.remove();
  }
});

document.addEventListener("change", ({ target }) => {
  if (!target.matches("[data-choice] > label > select")) return;
  const kinds = target.closest("[data-choice]").querySelectorAll(":scope > fieldset");
  kinds.forEach((it, i) => (it.hidden = it.disabled = i + 1 !== Number(target.value)));
});
