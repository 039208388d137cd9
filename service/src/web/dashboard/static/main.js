// Shows the view that the address names, and the state of the connection.

import { compareView } from "./compare-view.js";
import { digitsView } from "./digits-view.js";
import { byId, fill, h, latest } from "./dom.js";
import { feed } from "./feed.js";
import { jobView } from "./job-view.js";
import { jobsView } from "./jobs-view.js";
import { empty, explain } from "./notices.js";
import { askForToken, token, tokenEvents } from "./token.js";

const STATUS = {
  connecting: "Connecting…",
  live: "Live",
  reconnecting: "Reconnecting…",
  locked: "No token",
};

const view = byId("view", HTMLElement);
const connection = byId("connection", HTMLElement);
const changeToken = byId("change-token", HTMLButtonElement);
const nextSignal = latest(new AbortController().signal);

/** @param {AbortSignal} signal aborts when the user leaves the view */
function route(signal) {
  const [path = "", search] = location.hash.replace(/^#\/?/, "").split("?");
  const query = new URLSearchParams(search);
  const id = /^jobs\/([\w-]+)$/.exec(path)?.[1];
  if (path === "") return { tab: "jobs", name: "Jobs", content: jobsView(signal) };
  if (id) return { tab: "jobs", name: "Job", content: jobView(id, signal) };
  if (path === "compare")
    return { tab: path, name: "Compare", content: compareView(query, signal) };
  if (path === "digits") return { tab: path, name: "Digits", content: digitsView(query, signal) };
  const content = empty("There is no such page", h("a", { href: "#/" }, "Go to the jobs"));
  return { tab: "", name: "Not found", content };
}

function show() {
  const { tab, name, content } = route(nextSignal());
  document.title = `${name} · Ludolph`;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.id === `tab-${tab}` ? "page" : null;
  }
  fill(view, content);
}

function showStatus() {
  connection.textContent = STATUS[feed.status];
  connection.className = feed.status;
  changeToken.hidden = !token() && feed.status !== "locked";
}

let asked = false;
let admitted = false;
feed.addEventListener("status", () => {
  showStatus();
  // What the old token showed must go.
  if (feed.status === "locked" && admitted) show();
  admitted = feed.loaded;
  // Digits may be open to all, so that view asks only if it is refused itself.
  const needed = token() || !location.hash.startsWith("#/digits");
  if (feed.status === "locked" && needed && !asked) {
    asked = true;
    askForToken(explain(feed.error));
  }
});
tokenEvents.addEventListener("change", () => {
  asked = false;
  feed.restart();
  showStatus();
  // What was typed into a form that is already there should stay.
  if (!view.querySelector(".submit")) show();
});
changeToken.addEventListener("click", () =>
  askForToken("A read token shows jobs and digits. A write token also submits and cancels."),
);
document.addEventListener("visibilitychange", () => feed.restart());
addEventListener("hashchange", () => {
  show();
  scrollTo(0, 0);
  view.focus({ preventScroll: true });
});

showStatus();
show();
feed.restart();
