// Keeps the access token, and asks for it.

import { byId } from "./dom.js";

const KEY = "ludolph-token";
const dialog = byId("token-dialog", HTMLDialogElement);
const input = byId("token-input", HTMLInputElement);
const keep = byId("token-keep", HTMLInputElement);
const forget = byId("token-forget", HTMLButtonElement);

/**
 * A browser that blocks storage throws. The token then lasts as long as the page.
 * @template T
 * @param {() => T} use
 */
function stored(use) {
  try {
    return use();
  } catch {
    return undefined;
  }
}

let current = stored(() => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY)) ?? "";

export const token = () => current;

/** Fires `change`. */
export const tokenEvents = new EventTarget();

/** @param {string} reason */
export function askForToken(reason) {
  byId("token-reason", HTMLElement).textContent = reason;
  forget.hidden = !current;
  if (!dialog.open) dialog.showModal();
}

/** @param {string} value */
function use(value) {
  current = value;
  stored(() => {
    sessionStorage.removeItem(KEY);
    localStorage.removeItem(KEY);
    if (value) (keep.checked ? localStorage : sessionStorage).setItem(KEY, value);
  });
  input.value = "";
  dialog.close();
  tokenEvents.dispatchEvent(new Event("change"));
}

byId("token-form", HTMLFormElement).addEventListener("submit", (event) => {
  event.preventDefault();
  use(input.value.trim());
});
forget.addEventListener("click", () => use(""));
byId("token-close", HTMLButtonElement).addEventListener("click", () => dialog.close());
