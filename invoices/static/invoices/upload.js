// Refuses too large an upload before it is sent.
for (const input of document.querySelectorAll("input[data-most-bytes]")) {
  input.addEventListener("change", () => {
    const { mostBytes, mostFiles, refusal } = input.dataset;
    const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(bytes > Number(mostBytes) || input.files.length > Number(mostFiles) ? refusal : "");
    input.reportValidity();
  });
}
