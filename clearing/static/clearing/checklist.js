// A search box that narrows a long list of checkboxes. Without scripts the box stays hidden.
const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

for (const box of document.querySelectorAll("[data-narrows]")) {
  const labels = document.getElementById(box.dataset.narrows).querySelectorAll("label");
  box.hidden = false;
  box.addEventListener("input", () => {
    const wanted = fold(box.value.trim());
    for (const label of labels) label.hidden = !fold(label.textContent).includes(wanted);
  });
  // Enter here means "search", and must not send the form.
  box.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
}
