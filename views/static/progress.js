// Follows the work on an uploaded file, and shows the result once there is one.

const bar = document.querySelector("[data-progress]");

async function follow() {
  try {
    const { running, percent } = await (await fetch(bar.dataset.progress)).json();
    if (running !== true) return location.reload();
    bar.value = Math.max(bar.value, percent); // another of the server's processes may know less
  } catch {
    // The server may be restarting; ask again.
  }
  setTimeout(follow, 700);
}

if (bar) follow();
