// Passkeys: hands the server's options to the browser, and the browser's answer to the form.

const toBytes = (text) =>
  Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));

const toText = (buffer) =>
  btoa(String.fromCharCode(...new Uint8Array(buffer)))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");

const PARTS = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"];

function parsed(json) {
  const options = JSON.parse(json);
  options.challenge = toBytes(options.challenge);
  const named = [options.user, options.allowCredentials, options.excludeCredentials].flat();
  for (const each of named.filter(Boolean)) each.id = toBytes(each.id);
  return options;
}

async function answer(form, method, json) {
  try {
    const { id, type, response } = await navigator.credentials[method]({ publicKey: parsed(json) });
    const parts = PARTS.filter((name) => response[name]).map((name) => [name, toText(response[name])]);
    form.elements.passkey.value = JSON.stringify({ id, rawId: id, type, response: Object.fromEntries(parts) });
    form.submit();
  } catch {
    form.querySelector("[data-passkey-failed]").hidden = false;
  }
}

const adding = document.querySelector("[data-add-passkey]");
adding?.addEventListener("submit", (event) => {
  event.preventDefault();
  answer(adding, "create", adding.dataset.addPasskey);
});

const showing = document.querySelector("[data-show-passkey]");
showing?.addEventListener("click", () => answer(showing.form, "get", showing.dataset.showPasskey));
