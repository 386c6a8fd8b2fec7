// The box in a table's header ticks every row of the page.
for (const box of document.querySelectorAll("input[data-ticks]")) {
  box.hidden = false;
  box.addEventListener("change", () => {
    for (const row of box.form.querySelectorAll(`input[name="${box.dataset.ticks}"]`)) row.checked = box.checked;
  });
}
