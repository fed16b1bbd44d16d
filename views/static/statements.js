// The edit pages of a statement. They also work without this, with a page load for each step.

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// The page that an address answers with, or null if there is none or it is the sign-in page.
async function fetchPage(url, options) {
  try {
    const response = await fetch(url, options);
    if (response.redirected) return null;
    return new DOMParser().parseFromString(await response.text(), "text/html");
  } catch {
    return null;
  }
}

// Unchanged parts are left alone, so that a screen reader does not repeat them.
function replaceFrom(element, page) {
  const fresh = page?.getElementById(element.id);
  if (fresh && fresh.innerHTML !== element.innerHTML) element.replaceChildren(...fresh.childNodes);
}

function watchClaim(notice) {
  const csrf_token = notice.closest("form").elements.csrf_token.value;
  const ask = async (options) => replaceFrom(notice, await fetchPage(notice.dataset.notice, options));
  let renewedAt = -Infinity;
  document.addEventListener("input", ({ timeStamp }) => {
    if (timeStamp - renewedAt < 30_000) return;
    renewedAt = timeStamp;
    ask({ method: "POST", body: new URLSearchParams({ csrf_token }) });
  });
  addEventListener("focus", () => ask());
  setInterval(() => document.hidden || ask(), 20_000);
}

function enhanceEditor(form) {
  const list = form.querySelector("[data-entries]");
  let isUnsaved = "unsaved" in form.dataset;
  let turn = Promise.resolve();
  let timer;

  // One request at a time, each with the form as the previous response left it.
  function ask(command) {
    turn = turn.then(async () => {
      const body = new URLSearchParams(new FormData(form));
      body.set("do", command);
      body.delete("_form"); // only what the person sends is kept as a draft
      const page = await fetchPage(location.href, { method: "POST", body });
      const entries = page?.querySelector("[data-entries]");
      form.querySelector("[data-offline]").hidden = Boolean(entries);
      if (!entries) return;
      for (const part of all("[data-live], [data-notice]")) replaceFrom(part, page);
      for (const values of all("[data-names]")) {
        const names = page.getElementById(values.id)?.dataset.names ?? values.dataset.names;
        if (names !== values.dataset.names) replaceFrom(values, page);
        values.dataset.names = names;
      }
      if (command.startsWith("add:")) {
        list.append(entries.lastElementChild);
        list.lastElementChild.querySelector("textarea, select, [type=date]")?.focus();
      }
    });
  }

  function changed() {
    isUnsaved = true;
    clearTimeout(timer);
    timer = setTimeout(() => ask("preview"), 250);
  }

  // The neighbour is what moves, so that the focus stays where it is.
  const steps = {
    up: (entry) => entry.previousElementSibling && entry.after(entry.previousElementSibling),
    down: (entry) => entry.nextElementSibling && entry.before(entry.nextElementSibling),
    remove(entry) {
      const neighbour = entry.nextElementSibling ?? entry.previousElementSibling;
      entry.remove();
      (neighbour ?? form).querySelector("[name=do]").focus();
    },
  };

  form.addEventListener("input", ({ target }) => target.name && changed());
  form.addEventListener("submit", (event) => {
    const command = event.submitter?.value ?? "";
    const verb = command.split(":")[0];
    isUnsaved = verb === "add" || verb in steps;
    if (!isUnsaved) return;
    event.preventDefault();
    if (verb === "add") return ask(command);
    steps[verb](event.submitter.closest("li"));
    changed();
  });
  form.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.matches("input")) event.preventDefault();
    const step = event.altKey && { ArrowUp: steps.up, ArrowDown: steps.down }[event.key];
    const entry = event.target.closest("[data-entries] > li");
    if (!step || !entry) return;
    event.preventDefault();
    step(entry);
    changed();
  });
  addEventListener("beforeunload", (event) => isUnsaved && event.preventDefault());

  let dragged;
  list.addEventListener("dragstart", (event) => {
    dragged = event.target.closest?.(".grip")?.closest("li");
    if (!dragged) return;
    event.dataTransfer.setData("application/x-entry", dragged.id);
    event.dataTransfer.setDragImage(dragged, 20, 20);
    dragged.classList.add("dragged");
  });
  list.addEventListener("dragover", (event) => {
    if (!dragged) return;
    event.preventDefault();
    const over = event.target.closest("li");
    if (!over || over === dragged) return;
    const { top, height } = over.getBoundingClientRect();
    over[event.clientY < top + height / 2 ? "before" : "after"](dragged);
  });
  list.addEventListener("drop", (event) => dragged && event.preventDefault());
  list.addEventListener("dragend", () => {
    dragged?.classList.remove("dragged");
    dragged = undefined;
    changed();
  });

  form.querySelector("[data-find]")?.addEventListener("input", ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    for (const group of all(".palette")) {
      const buttons = all("button", group);
      for (const button of buttons) button.hidden = !button.textContent.toLowerCase().includes(wanted);
      group.hidden = buttons.every((button) => button.hidden);
      group.open ||= Boolean(wanted);
    }
  });
}

all("[data-notice]").forEach(watchClaim);
all("[data-editor]").forEach(enhanceEditor);
