// Keeps the access token, alike in all tabs that remember it.

import { state } from "./store.js";

const KEY = "ludolph-token";
const otherTabs = new BroadcastChannel(KEY);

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

const storedToken = () => stored(() => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY));

/** Fires `change`. */
export const tokenEvents = new EventTarget();

/** @param {string} token */
function use(token) {
  state.token = token;
  tokenEvents.dispatchEvent(new Event("change"));
}

/**
 * @param {string} token
 * @param {boolean} remembers whether other tabs, and later visits, get it too
 */
export function keepToken(token, remembers) {
  stored(() => {
    sessionStorage.removeItem(KEY);
    if (remembers) localStorage.setItem(KEY, token);
    else localStorage.removeItem(KEY);
    if (!remembers) sessionStorage.setItem(KEY, token);
  });
  use(token);
}

function forgetHere() {
  stored(() => [sessionStorage, localStorage].forEach((storage) => storage.removeItem(KEY)));
  use("");
}

/** Signs every tab out. */
export function forgetToken() {
  otherTabs.postMessage("forget");
  forgetHere();
}

otherTabs.addEventListener("message", forgetHere);
addEventListener("storage", ({ key }) => {
  const token = storedToken() ?? "";
  if ((key ?? KEY) === KEY && token !== state.token) use(token);
});
state.token = storedToken() ?? "";
