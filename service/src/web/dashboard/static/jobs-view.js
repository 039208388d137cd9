// The first page: the form, the queue and the history.

/** @import { Job } from "./types.js" */
import { arrange, button, card, fill, h, throttled } from "./dom.js";
import { feed, isFinished } from "./feed.js";
import { duration, grouped, moment, seconds, title } from "./format.js";
import { badge, cancelButton, jobLink, labels, method, progressMeter } from "./job-parts.js";
import { attempt, empty, problem } from "./notices.js";
import { submitForm } from "./submit-form.js";

const QUEUE_SHOWN = 50;

/** @param {AbortSignal} signal */
export function jobsView(signal) {
  const [connection, failure, olderFailure] = [h("div"), h("div"), h("div")];
  const queue = jobList(
    failure,
    empty("The queue is empty", "Jobs show here live, from anyone who submits them."),
  );
  const history = jobList(
    failure,
    empty("No job has finished yet", "Submit one: a million digits take under a second."),
  );
  const rest = h("p", { class: "muted" });
  const older = button("Show older jobs", () => attempt(olderFailure, () => feed.showOlder()));

  const draw = () => {
    const waiting = feed.queue();
    queue.show(waiting.slice(0, QUEUE_SHOWN));
    history.show(feed.history());
    rest.textContent =
      waiting.length > QUEUE_SHOWN ? `and ${grouped(waiting.length - QUEUE_SHOWN)} more` : "";
    older.hidden = !feed.loaded || !feed.hasOlder;
  };
  const warn = () => {
    const stale = new Error(
      "The connection is lost. This page catches up as soon as the server is back.",
    );
    fill(
      connection,
      feed.status === "locked" && problem(feed.error),
      feed.status === "reconnecting" && problem(stale),
    );
  };
  feed.addEventListener("change", throttled(draw, 100, signal), { signal });
  feed.addEventListener("status", warn, { signal });
  draw();
  warn();

  return h(
    "div",
    { class: "stack" },
    h("h1", { class: "unseen" }, "Jobs"),
    connection,
    h(
      "div",
      { class: "columns side-first" },
      card("New job", submitForm(signal)),
      h(
        "div",
        { class: "stack" },
        card("Queue", failure, queue.element, rest),
        card("History", history.element, olderFailure, older),
      ),
    ),
  );
}

/**
 * @param {Element} failure where a refused cancel is shown
 * @param {Element} nothing shown when there is no job
 */
function jobList(failure, nothing) {
  const items = h("ul", { class: "jobs" });
  const element = h("div");
  const unknown = h("p", { class: "muted" }, "Not known yet.");
  /** @type {Map<string, ReturnType<typeof jobItem>>} */
  let shown = new Map();
  const show = (/** @type {Job[]} */ jobs) => {
    shown = new Map(
      jobs.map((job) => [job.id, (shown.get(job.id) ?? jobItem(job, failure)).update(job)]),
    );
    arrange(
      items,
      [...shown.values()].map((item) => item.element),
    );
    arrange(element, [jobs.length ? items : feed.loaded ? nothing : unknown]);
  };
  return { element, show };
}

/**
 * @param {Job} first
 * @param {Element} failure
 */
function jobItem(first, failure) {
  const [state, how] = [h("div", { class: "state" }), h("span")];
  const meter = progressMeter();
  const outcome =
    first.error?.reason ??
    (first.result?.computeTime && duration(seconds(first.result.computeTime)));
  const element = h(
    "li",
    {},
    h(
      "div",
      { class: "what" },
      h("a", { href: jobLink(first.id) }, title(first.spec)),
      h(
        "div",
        { class: "details" },
        how,
        h("time", { datetime: first.createTime }, moment(first.createTime)),
        ...labels(first),
      ),
    ),
    ...(isFinished(first)
      ? [h("span", { class: "outcome" }, !first.result?.cached && outcome), state]
      : [state, cancelButton(first.id, failure), meter.element]),
  );
  const item = {
    element,
    update(/** @type {Job} */ job) {
      fill(state, badge(job));
      how.textContent = method(job);
      meter.update(job);
      return item;
    },
  };
  return item;
}
