// Small enhancements for forms and the sidebar. Everything also works without them.

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// A function that fetches a look-up's pairs, or null if a later request has overtaken it.
function latestLookup() {
  let latest = 0;
  return async (url, query) => {
    const turn = ++latest;
    const response = await fetch(`${url}?${new URLSearchParams({ query })}`);
    const pairs = response.ok && !response.redirected ? await response.json() : [];
    return turn === latest ? pairs : null;
  };
}

for (const input of all("[data-suggest]")) {
  const ask = latestLookup();
  const list = Object.assign(document.createElement("datalist"), { id: `${input.id}-list` });
  input.parentNode.append(list);
  input.setAttribute("list", list.id);
  input.addEventListener("input", async () => {
    const pairs = await ask(input.dataset.suggest, input.value);
    if (pairs) list.replaceChildren(...pairs.map(([value, text]) => new Option(text, value)));
  });
}

for (const select of all("select[data-lookup]")) {
  const ask = latestLookup();
  const target = select.form.elements[select.dataset.lookupTarget];
  const search = document.createElement("input");
  Object.assign(search, { type: "search", className: "form-control form-control-sm mb-1" });
  search.placeholder = search.ariaLabel = select.form.dataset.searchLabel;
  select.before(search);

  async function refill(keepsChoice) {
    const url = select.dataset.lookup.replace("TARGET", encodeURIComponent(target?.value));
    const pairs = await ask(url, search.value);
    if (!pairs) return;
    const kept = [...select.options].filter((option) => !option.value || (keepsChoice && option.selected));
    const chosen = keepsChoice ? select.value : "";
    const found = pairs.filter(([value]) => value !== chosen);
    select.replaceChildren(...kept, ...found.map(([value, text]) => new Option(text, value)));
    select.value = search.value && pairs.length ? pairs[0][0] : chosen;
  }
  search.addEventListener("input", () => refill(true));
  target?.addEventListener("change", () => {
    search.value = "";
    refill(false);
  });
}

for (const input of all("[data-when]")) {
  const [name, values] = input.dataset.when.split("=");
  const other = input.form.elements[name];
  const update = () => (input.closest("[data-field]").hidden = !values.split("|").includes(other.value));
  other.addEventListener("change", update);
  update();
}

// Count characters as the server does, once a text nears its limit.
document.addEventListener("input", ({ target }) => {
  const most = Number(target.dataset.most);
  if (!most) return;
  const count = [...new Intl.Segmenter().segment(target.value.trim())].length;
  let counter = target.parentNode.querySelector("[data-counter]");
  if (!counter) {
    counter = document.createElement("div");
    counter.dataset.counter = "";
    target.parentNode.insertBefore(counter, target.nextSibling);
  }
  counter.className = `small text-end ${count > most ? "text-danger-emphasis" : "text-body-secondary"}`;
  counter.textContent = count > most * 0.8 ? `${count} / ${most}` : "";
});

// The server refuses too large a request unread, and what was typed would be lost with it.
const choosers = all("input[data-largest]");
for (const chooser of choosers) {
  chooser.addEventListener("change", () => {
    const size = ({ files }) => files[0]?.size ?? 0;
    const total = choosers.reduce((sum, other) => sum + size(other), 0);
    for (const input of choosers) {
      const { largest, largestForm, tooLarge, tooMany } = input.dataset;
      const isCrowded = size(input) > 0 && total > Number(largestForm);
      input.setCustomValidity(size(input) > Number(largest) ? tooLarge : isCrowded ? tooMany : "");
    }
    chooser.reportValidity();
  });
}

for (const form of all("[data-filters]")) {
  form.addEventListener("formdata", ({ formData }) => {
    for (const [name, value] of [...formData]) if (!value) formData.delete(name);
  });
}

for (const form of all("[data-bulk]")) {
  const boxes = all("[name=rowid]");
  const page = form.querySelector("[data-select-page]");
  const everything = form.elements.everything;
  function update({ target } = {}) {
    if (target && [page, everything].includes(target)) {
      for (const box of boxes) box.checked = target.checked;
    }
    page.checked = boxes.every((box) => box.checked);
    if (everything && !page.checked) everything.checked = false;
    const count = boxes.filter((box) => box.checked).length;
    for (const button of all("button", form)) button.disabled = !count;
    for (const each of all("[data-count]", form)) each.textContent = count ? `(${count})` : "";
  }
  document.addEventListener("change", update);
  addEventListener("pageshow", () => update());
  update();
}

// A second press while the page is leaving must not send a second decision.
let sentAt = -Infinity;
addEventListener("pageshow", () => (sentAt = -Infinity));
addEventListener("submit", (event) => {
  if (event.defaultPrevented || event.target.method !== "post") return;
  if (event.timeStamp - sentAt < 3000) event.preventDefault();
  else sentAt = event.timeStamp;
});

// Back fetches a page anew and restores what was typed, but no hidden field. So the history keeps
// the key by which the server knows a form that it has saved. A plain button always gets a new one.
// So does a thread: it sends in place and is emptied, so its text after Back has been typed anew.
const keys = all("[name=_once]");
const takesInput = ({ form }) => [...form.elements].some((c) => c.name && !c.matches("button, [type=hidden]"));
if (keys[0]?.matches("[data-remembered]")) {
  const isBack = performance.getEntriesByType("navigation")[0]?.type === "back_forward";
  const formKey = (isBack && history.state?.formKey) || keys[0].value;
  for (const key of keys) if (takesInput(key) && !key.closest("[data-thread]")) key.value = formKey;
  history.replaceState({ ...history.state, formKey }, "");
}
addEventListener("pageshow", ({ persisted }) => {
  if (!persisted) return;
  const digits = [...crypto.getRandomValues(new Uint8Array(32))].map((n) => (n % 16).toString(16));
  for (const key of keys) if (!takesInput(key)) key.value = digits.join("");
});

// Show the open page's group. `scrollIntoView` would also move where the first Tab leads.
const current = document.querySelector(".sidebar [aria-current]");
if (current) {
  const pane = current.closest(".sections");
  const bottom = (element) => element.getBoundingClientRect().bottom;
  pane.scrollTop += bottom(current.closest("details") ?? current) - bottom(pane) + 8;
}

// Typing counts as work on a claimed submission.
const claim = document.querySelector("[data-renew]");
let renewedAt = 0;
document.addEventListener("input", ({ timeStamp }) => {
  if (!claim || timeStamp - renewedAt < 30_000) return;
  renewedAt = timeStamp;
  const csrf_token = claim.querySelector("[name=csrf_token]").value;
  fetch(claim.dataset.renew, { method: "POST", body: new URLSearchParams({ csrf_token, renew: 1 }) });
});
