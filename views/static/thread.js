// Threads that unfold, page and send in place.

async function load(box, url, body, sendAsPage) {
  let html;
  try {
    const options = { method: body ? "POST" : "GET", body, headers: { "X-Piece": "1" } };
    const response = await fetch(url, options);
    if (response.headers.has("X-Whole-Page")) return sendAsPage();
    html = await response.text();
  } catch {
    html = "";
  }
  const piece = document.createElement("template");
  piece.innerHTML = html;
  const updates = piece.content.querySelector("[data-updates]");
  if (!updates) return showFailure(box);

  for (const name of ["[data-status]", "[data-bubble]"]) {
    box.closest("[data-submission]").querySelector(name)?.replaceWith(updates.content.querySelector(name));
  }
  const unclaimed = document.querySelector("[data-unclaimed]"); // asking the author claims a submission
  if ("held" in updates.dataset) unclaimed?.replaceWith(unclaimed.querySelector("template").content);
  const hadFocus = box.contains(document.activeElement);
  box.replaceChildren(piece.content);
  if (hadFocus) box.focus(); // or the keyboard would start again at the top of the page
}

function showFailure(box) {
  box.querySelector("[role=alert]")?.remove();
  const alert = document.createElement("div");
  alert.className = "alert alert-danger py-2";
  alert.role = "alert";
  alert.textContent = box.dataset.failure;
  box.prepend(alert);
}

document.addEventListener("click", async (event) => {
  const link = event.target.closest("[data-unfold], [data-thread-page]");
  const box = link?.closest("[data-submission]")?.querySelector("[data-thread]");
  if (!box) return;
  event.preventDefault();
  if (!link.matches("[data-unfold]")) return load(box, link.href);

  const opens = box.hidden;
  if (opens && !box.querySelector("textarea")?.value) await load(box, link.href);
  box.hidden = !opens;
  link.setAttribute("aria-expanded", opens);
});

// A form goes the ordinary way where the answer is another page, such as that for signing in.
let sentAsPage;
document.addEventListener("submit", async (event) => {
  const box = event.target.closest("[data-thread]");
  if (!box || event.target === sentAsPage) return;
  event.preventDefault();
  if (box.ariaBusy) return;
  box.ariaBusy = "true";
  const body = new URLSearchParams(new FormData(event.target, event.submitter));
  await load(box, event.target.action, body, () => {
    sentAsPage = event.target;
    sentAsPage.requestSubmit(event.submitter);
    sentAsPage = null;
  });
  box.ariaBusy = null;
});
