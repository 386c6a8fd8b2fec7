// Every page works without this script.

// A list's first box ticks all rows on the page.
for (const all of document.querySelectorAll("[data-tick-all]")) {
  const rows = [...all.form.querySelectorAll("[name=_selected_action]")];
  all.hidden = false;
  all.form.addEventListener("change", (event) => {
    if (event.target === all) for (const row of rows) row.checked = all.checked;
    all.checked = rows.every((row) => row.checked);
    all.indeterminate = !all.checked && rows.some((row) => row.checked);
  });
}

// A link in the error summary leads to its field, or to the first choice of a group.
document.querySelector(".error-summary")?.addEventListener("click", (event) => {
  const target = event.target.hash && document.getElementById(event.target.hash.slice(1));
  if (!target) return;
  event.preventDefault();
  (target.querySelector("input") ?? target).focus();
});

// On a phone the rows of navigation scroll sideways, and the current entry may lie beyond the edge.
for (const current of document.querySelectorAll(":is(.sections, .tabs) [aria-current]")) {
  const row = current.parentElement;
  row.scrollLeft = current.offsetLeft - (row.clientWidth - current.offsetWidth) / 2;
}

// On a phone these tables fold into blocks, as lists do, so each cell needs its column's heading.
function labelCells() {
  for (const table of document.querySelectorAll("table[data-stacks]")) {
    const headings = [...table.tHead.rows[0].cells].map((cell) => cell.textContent.trim());
    for (const cell of table.querySelectorAll("tbody td")) {
      if (cell.textContent.trim()) cell.dataset.label = headings[cell.cellIndex];
    }
    table.classList.add("stacks");
  }
}
labelCells();
document.addEventListener("htmx:afterSwap", labelCells);
