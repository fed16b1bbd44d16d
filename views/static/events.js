// The approvals page: select all, and say how many a bulk action will take.

for (const bar of document.querySelectorAll("[data-selection]")) {
  const boxes = [...document.querySelectorAll("[name=rowid]")];
  const all = bar.querySelector("[data-select-all]");
  function update({ target } = {}) {
    if (target === all) for (const box of boxes) box.checked = all.checked;
    const count = boxes.filter((box) => box.checked).length;
    all.checked = count === boxes.length;
    for (const button of bar.querySelectorAll("button")) {
      button.disabled = !count;
      button.querySelector("[data-count]").textContent = count ? `(${count})` : "";
    }
  }
  document.addEventListener("change", update);
  addEventListener("pageshow", () => update());
  update();
}
