// Draws the view that the address names whenever the store changes, and keeps the store current.

import { isVisitor, readAccess, setAccess } from "./access.js";
import { noteMoves } from "./actions.js";
import { replace } from "./address.js";
import { ApiError } from "./api.js";
import { compareView } from "./compare-view.js";
import { digitsView } from "./digits-view.js";
import { draw, h } from "./dom.js";
import { follow } from "./feed.js";
import { frame } from "./frame.js";
import { readFilter } from "./job-filters.js";
import { jobView } from "./job-view.js";
import { jobsView } from "./jobs-view.js";
import { empty, problem } from "./notices.js";
import { dropUnused, refresh } from "./queries.js";
import { cell, onChange, state, update } from "./store.js";
import { tokenEvents } from "./token.js";

/** How often the page asks about what no stream tells. */
const TICK = 2000;

function route() {
  const id = /^jobs\/([\w-]+)$/.exec(state.path)?.[1];
  if (state.path === "") return { tab: "Jobs", view: jobsView };
  if (state.path === "compare") return { tab: "Compare", view: compareView };
  if (state.path === "digits") return { tab: "Digits", view: digitsView };
  if (id) return { tab: "Jobs", view: () => jobView(id) };
  const link = h("a", { href: "#/" }, "Go to the first page");
  return {
    tab: "Not found",
    view: () => [h("h1", { class: "unseen" }, "Not found"), empty("There is no such page", link)],
  };
}

/**
 * In place of a view that the token may not see. It asks for a token once for each that was tried.
 * @param {string} tab
 */
function locked(tab) {
  const asked = cell("the rights that were refused", /** @type {unknown} */ (undefined));
  if (asked.value !== state.access) {
    asked.set(state.access);
    state.dialog = { kind: "token" };
  }
  const error = new ApiError("", 401, [{ reason: "TOKEN_MISSING" }]);
  return [h("h1", { class: "unseen" }, tab), problem(error)];
}

function drawPage() {
  if (isVisitor() && state.path === "" && !state.query.size) return replace("#/digits");
  const { tab, view } = route();
  follow(state.path === "" ? readFilter() : {});
  const may = tab === "Digits" ? state.access?.readsDigits : state.access?.readsJobs;
  const content =
    state.access && h("div", { key: state.path, class: "stack" }, may ? view() : locked(tab));
  draw(document.getElementById("page") ?? document.body, frame(tab, content));
  document.title = `${document.querySelector("h1")?.textContent ?? tab} · Ludolph`;
  dropUnused();
  noteMoves();
}

function tick() {
  if (document.hidden) return;
  readAccess();
  if (!state.outage) refresh("time");
}

onChange(drawPage);
tokenEvents.addEventListener("change", () => {
  setAccess();
  readAccess();
});
document.addEventListener("visibilitychange", () => {
  tick();
  update();
});
addEventListener("resize", () => update());
setInterval(tick, TICK);
readAccess();
update();
