// What surrounds every view: the tabs, the session, and the state of the connection.

/** @import { Child } from "./dom.js" */
import { isVisitor } from "./access.js";
import { hasStatus } from "./api.js";
import { button, stack } from "./controls.js";
import { dialog } from "./dialogs.js";
import { h } from "./dom.js";
import { askForToken, problem } from "./notices.js";
import { state } from "./store.js";

const TABS = { Jobs: "#/", Compare: "#/compare", Digits: "#/digits" };
const LOST = "The server does not answer. This page catches up as soon as it is back.";

/**
 * @param {string} tab
 * @param {Child} content
 */
export const frame = (tab, content) => [
  h(
    "header",
    { class: "masthead" },
    h(
      "a",
      { class: "brand", href: "#/" },
      h("img", { src: "dashboard/icon.svg", alt: "" }),
      "Ludolph",
    ),
    h("nav", { "aria-label": "Pages" }, tabs(tab)),
    session(),
  ),
  h("main", { tabindex: -1 }, stack(connectionProblem(), content)),
  dialog(),
];

/** @param {string} current */
const tabs = (current) =>
  Object.entries(TABS).map(
    ([name, href]) =>
      (!isVisitor() || name === "Digits") &&
      h("a", { href, "aria-current": name === current && "page" }, name),
  );

function status() {
  const { access, feed } = state;
  if (state.outage) return "Reconnecting…";
  if (!access) return "Connecting…";
  if (!access.readsDigits) return state.token ? "Token refused" : "No token";
  if (hasStatus(feed.error, 400)) return "Paused";
  if (feed.error) return "Reconnecting…";
  return feed.jobs || isVisitor() ? "Live" : "Connecting…";
}

function session() {
  const { access, token } = state;
  const role = isVisitor() ? "Public digits" : access?.readsJobs && !access.writes && "Read only";
  return h(
    "div",
    { class: "session" },
    h("span", { id: "connection", class: status() === "Live" && "live", role: "status" }, status()),
    h("bdi", { id: "client", class: "label" }, access?.client ?? role),
    (token || (access && !access.readsJobs)) && button("Token", askForToken),
  );
}

function connectionProblem() {
  if (state.outage) return problem(LOST);
  return hasStatus(state.feed.error, 429) && problem(state.feed.error);
}
