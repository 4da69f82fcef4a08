// A slot in the picture is looked up, and what was found can be handed to a form.

document.addEventListener("click", ({ target }) => {
  const slot = target.closest("[data-slot]");
  if (slot) {
    const input = document.querySelector("[name=find]");
    input.value = slot.dataset.slot;
    input.form.requestSubmit();
    document.getElementById("finder").scrollIntoView({ block: "nearest", behavior: "smooth" });
  }
  const { fill, name, value } = target.closest("[data-fill]")?.dataset ?? {};
  if (fill) {
    const { elements } = document.getElementById(fill);
    elements[name].value = elements.exact.value = value;
    elements.reason.focus();
  }
});
