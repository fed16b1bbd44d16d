// Sends a file as soon as it is picked, or dropped anywhere on the page.

const form = document.querySelector("form[data-drop]");

function prepare() {
  const input = form.elements.file;
  const mark = (state) => (form.dataset.drop = state);
  const carriesFiles = ({ dataTransfer }) => dataTransfer.types.includes("Files");

  function send() {
    if (!input.files.length) return;
    mark("sending");
    form.requestSubmit();
  }

  input.addEventListener("change", send);
  addEventListener("dragover", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    mark("over");
  });
  addEventListener("dragleave", ({ relatedTarget }) => relatedTarget || mark("ready"));
  addEventListener("drop", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    const { files } = event.dataTransfer;
    mark(files.length > 1 ? "several" : "ready");
    if (files.length > 1) return;
    input.files = files;
    send();
  });
  addEventListener("pageshow", () => {
    input.value = ""; // so that the same file can be picked again after Back
    mark("ready");
  });
  mark("ready");
}

if (form) prepare();
