// The address holds what a page shows. This keeps it and the store alike.

import { state, update } from "./store.js";

function read() {
  const [, path = "", search = ""] = /^#?\/?([^?]*)\??(.*)/.exec(location.hash) ?? [];
  // We write a space as %20, so a plus is one that was typed, as in value=pi+1.
  const query = new URLSearchParams(search.replaceAll("+", "%2B"));
  if (path !== state.path) {
    state.ofView.clear();
    scrollTo(0, 0);
    document.querySelector("main")?.focus({ preventScroll: true });
  }
  if (path === "") state.listAddress = location.hash || "#/";
  update({ path, query, dialog: undefined });
}

/**
 * Shows another address, from which Back returns.
 * @param {string} address
 */
export function go(address) {
  if (address !== location.hash) history.pushState(null, "", address);
  read();
}

/** @param {string} address */
export function replace(address) {
  history.replaceState(null, "", address);
  read();
}

addEventListener("hashchange", read);
read();
