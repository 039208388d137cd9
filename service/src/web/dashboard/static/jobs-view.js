// The first page: the queue, the form, the history and the workers.

/** @import { Filter, Job, Standing } from "./types.js" */
import { hasStatus } from "./api.js";
import { button, card, muted, stack } from "./controls.js";
import { h } from "./dom.js";
import { grouped, stateName } from "./format.js";
import { filtersCard, isEmpty, readFilter } from "./job-filters.js";
import { jobList } from "./job-list.js";
import { finishedJobs, queueNow, unfinishedJobs } from "./job-queries.js";
import { empty, failure, problem } from "./notices.js";
import { cell, inRem, state } from "./store.js";
import { submitCard } from "./submit-form.js";
import { workersCard } from "./workers.js";

const QUEUE_SHOWN = 50;
/** The width up to which the style sheet has one column. */
const ONE_COLUMN = 62;

export function jobsView() {
  const [filter, queue] = [readFilter(), queueNow()];
  const isRefused = hasStatus(state.feed.error, 400);
  const lists = (/** @type {string[]} */ states) =>
    !isRefused && (!filter.states?.length || filter.states.some((one) => states.includes(one)));
  const isOneColumn = inRem(document.body.clientWidth) <= ONE_COLUMN;
  const top = [
    filtersCard(filter, queue.counts, !isOneColumn),
    isRefused && problem(state.feed.error),
    failure(queue),
    lists(["queued", "running"]) && queueCard(filter, queue.places),
  ];
  const newJob = state.access?.writes && submitCard();
  const history = lists(["succeeded", "failed", "cancelled"]) && historyCard(filter);
  // The cards move in the document, so that the keyboard meets them in the order in which they show.
  const columns = isOneColumn
    ? [stack(top, newJob, history, workersCard())]
    : [stack(newJob, workersCard()), stack(top, history)];
  return [h("h1", { class: "unseen" }, "Jobs"), h("div", { class: "columns side-first" }, columns)];
}

/**
 * @param {Filter} filter
 * @param {Map<string, Standing>} places
 */
function queueCard(filter, places) {
  // Running jobs come first, then queued ones by their places, then those that have none.
  const rank = (/** @type {Job} */ job) =>
    stateName(job) === "running" ? 0 : Number(places.get(job.id)?.place ?? Number.MAX_VALUE);
  const jobs = unfinishedJobs(filter)?.sort((a, b) => rank(a) - rank(b));
  const isWhole = cell("the queue is shown whole", false);
  const nothing = isEmpty({ ...filter, hideCached: false })
    ? empty("The queue is empty", "Jobs show here live, from anyone who submits them.")
    : empty("No job in the queue matches");
  const count = jobs?.length ?? 0;
  const other = isWhole.value ? `Show the first ${QUEUE_SHOWN}` : `Show all ${grouped(count)} jobs`;
  return card(
    "Queue",
    undefined,
    jobList(isWhole.value ? jobs : jobs?.slice(0, QUEUE_SHOWN), nothing, places),
    count > QUEUE_SHOWN && !isWhole.value && muted(`and ${grouped(count - QUEUE_SHOWN)} more`),
    count > QUEUE_SHOWN && button(other, () => isWhole.set(!isWhole.value)),
  );
}

/** @param {Filter} filter */
function historyCard(filter) {
  const history = finishedJobs(filter);
  const advice = state.access?.writes && "Submit one: a million digits take under a second.";
  const nothing = isEmpty(filter)
    ? empty("No job has finished yet", advice)
    : empty("No finished job matches");
  return card(
    "History",
    undefined,
    !hasStatus(history.error, 400) && failure(history),
    jobList(history.jobs, nothing),
    history.showOlder && button("Show older jobs", history.showOlder),
  );
}
