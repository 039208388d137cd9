// The processes that run jobs.

/** @import { Worker } from "./types.js" */
import { list } from "./api.js";
import { card, muted } from "./controls.js";
import { h } from "./dom.js";
import { counted, moment, size } from "./format.js";
import { jobLink, shortId } from "./job-parts.js";
import { empty, failure } from "./notices.js";
import { query } from "./queries.js";

const SHOWN = 20;

export function workersCard() {
  /** @type {(signal: AbortSignal) => Promise<{items: Worker[], more: boolean}>} */
  const load = (signal) => list("workers", {}, signal, SHOWN);
  const reply = query("workers", "", load, { follows: ["time", "change"] });
  const items = reply.data?.items.map(workerItem);
  const nobody = empty("No worker is running", "Jobs wait until one starts.");
  return card(
    "Workers",
    undefined,
    failure(reply),
    items && (items.length ? h("ul", { class: "workers" }, items) : nobody),
    reply.data?.more && muted(`These are the first ${SHOWN}.`),
  );
}

/** @param {Worker} worker */
function workerItem(worker) {
  const { jobIds = [], slots = 0, threads = 0, memoryBytes, startTime } = worker;
  const facts = [
    counted(slots, "slot"),
    counted(threads, "thread"),
    memoryBytes && size(Number(memoryBytes)),
    worker.swapBytes &&
      `swap ${size(Number(worker.swapUsedBytes ?? 0))} of ${size(Number(worker.swapBytes))}`,
    worker.kernel,
    worker.version && `version ${worker.version}`,
    startTime && `since ${moment(startTime)}`,
  ];
  return h(
    "li",
    { key: worker.id },
    h(
      "div",
      { class: "heading" },
      h("bdi", { title: worker.id }, worker.host ?? worker.id),
      h(
        "span",
        { class: jobIds.length ? "badge running" : "badge" },
        jobIds.length ? counted(jobIds.length, "job") : "idle",
      ),
    ),
    h("div", { class: "details" }, ...facts.map((fact) => fact && h("span", {}, fact))),
    jobIds.length > 0 &&
      h(
        "div",
        { class: "details" },
        ...jobIds.map((id) => h("a", { href: jobLink(id) }, `job ${shortId(id)}`)),
      ),
  );
}
