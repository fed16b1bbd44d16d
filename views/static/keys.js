// Keyboard shortcuts. An element names its own with data-key; j, k, x and Enter work on a list's rows.

const rows = [...document.querySelectorAll("[data-row]")];
const toggle = document.querySelector("[data-keys-switch]");
let marked = -1;

const areOn = () => localStorage.getItem("keys") !== "off";
const isTyping = (element) =>
  element.matches("textarea, select, input:not([type=checkbox], [type=radio])");

function showState() {
  document.body.classList.toggle("keys-off", !areOn());
  if (toggle) toggle.checked = areOn();
}

function mark(index) {
  rows[marked]?.classList.remove("marked");
  marked = Math.max(0, Math.min(rows.length - 1, index));
  rows[marked].classList.add("marked");
  (rows[marked].querySelector(".take button") ?? rows[marked].querySelector(".title")).focus();
}

// A standard text is selected, so that typing replaces it. A draft is continued.
function enter(box) {
  box.focus();
  if (box.value === box.defaultValue) box.select();
}

function actionFor(key) {
  const named = (name) => document.querySelector(`[data-key="${CSS.escape(name)}"]`);
  const element = named(key) ?? (key === "/" ? named("s") : null);
  if (element) return () => (isTyping(element) ? enter(element) : element.click());
  if (!rows.length) return null;
  return {
    j: () => mark(marked + 1),
    k: () => mark(marked - 1),
    x: () => rows[marked]?.querySelector("[name=rowid]")?.click(),
  }[key];
}

document.addEventListener("keydown", (event) => {
  const { target, key } = event;
  if (isTyping(target)) {
    const sends = key === "Enter" && (event.ctrlKey || event.metaKey);
    if (key === "Escape") target.blur();
    // This key must not guess which score a comment goes with.
    else if (sends && !target.form?.querySelector(".scores")) target.form?.requestSubmit();
    return;
  }
  const isCombination = event.ctrlKey || event.metaKey || event.altKey;
  // A key that is held down must not decide one submission after another.
  const runsAway = event.repeat && !(rows.length && "jk".includes(key));
  if (!areOn() || isCombination || runsAway || document.querySelector("dialog[open]")) return;
  const action = actionFor(key);
  if (action) {
    event.preventDefault();
    action();
  }
});

for (const button of document.querySelectorAll("[data-opens]")) {
  button.addEventListener("click", () => document.getElementById(button.dataset.opens).showModal());
}
toggle?.addEventListener("change", () => {
  localStorage.setItem("keys", toggle.checked ? "on" : "off");
  showState();
});
showState();
