// One job: its state, its result, and where its time went.

/** @import { Job, Result } from "./types.js" */
/** @import { Child } from "./dom.js" */
import { actionButton, download } from "./actions.js";
import { replace } from "./address.js";
import { list, queryString } from "./api.js";
import { bar, card, muted, table } from "./controls.js";
import { h, markupCache } from "./dom.js";
import { fileName, resultPath, saveResult, saveTimings } from "./download.js";
import { brief, duration, isFinished, moment, seconds, size, stateName, title } from "./format.js";
import { jobActions } from "./job-actions.js";
import { filterLink } from "./job-filters.js";
import { badge, hasSteps, jobLink, method, progressMeter, tags } from "./job-parts.js";
import { currentJob, queueNow, rowsOf } from "./job-queries.js";
import { empty, failure, problem } from "./notices.js";
import { plots } from "./plots.js";
import { query } from "./queries.js";
import { stepsTable } from "./steps.js";

const WHOLE_ID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const cached = markupCache();

/** @param {string} id or its end */
export function jobView(id) {
  const { job, error } = WHOLE_ID.test(id) ? currentJob(id) : lookUp(id);
  if (!job) return [h("h1", { class: "unseen" }, "Job"), failure({ error })];
  const { buttons, notices } = jobActions(job);
  const saving = download("digits", () => saveResult(job));
  const about = h("div", { class: "details" }, badge(job), h("span", {}, method(job)), tags(job));
  return [
    h(
      "div",
      { class: "heading" },
      h("div", { class: "what" }, h("h1", {}, title(job.spec)), about),
      h("div", { class: "actions", tabindex: -1 }, links(job, saving), buttons),
    ),
    [failure({ error }), problem(saving.error), notices],
    h("div", { class: "columns summary" }, summaryCards(job)),
    (!job.spec.start || job.result?.cached) && timings(job),
  ];
}

/**
 * Goes on to the job whose id ends so, or to the list of them if there are several.
 * @param {string} end
 * @returns {{job?: Job, error?: unknown}}
 */
function lookUp(end) {
  /** @type {(signal: AbortSignal) => Promise<{items: Job[]}>} */
  const load = (signal) => list("jobs", { id: end }, signal, 2);
  const { data, error } = query("jobs by the end of an id", end, load);
  const [first, second] = data?.items ?? [];
  if (first) replace(second ? filterLink({ id: end }) : jobLink(first.id));
  return { error: data && !first ? `No job's id ends in ${end}.` : error };
}

/**
 * @param {Job} job
 * @param {{start: () => unknown, isBusy?: boolean}} saving
 */
function links(job, saving) {
  const { value, radix, start } = job.spec;
  const link = (/** @type {string} */ text, /** @type {string} */ href, props = {}) =>
    h("a", { class: "button", href, ...props }, text);
  const onclick = (/** @type {Event} */ event) => {
    event.preventDefault();
    saving.start();
  };
  const saves = {
    download: fileName(job.spec),
    "aria-disabled": saving.isBusy && "true",
    onclick,
  };
  return [
    isFinished(job) && hasSteps(job) && link("Compare", `#/compare${queryString({ job: job.id })}`),
    job.result && !start && link("Browse digits", `#/digits${queryString({ value, radix })}`),
    // It is a link, so that its address can be copied.
    job.result && link("Download digits", `v1/${resultPath(job)}`, saves),
  ];
}

/** @param {Job} job */
function timings(job) {
  const reply = rowsOf(job);
  const rows = reply.data;
  if (!rows?.length)
    return [failure(reply), reply.isCurrent && card("Steps", undefined, noRows(job))];
  const csv = download("timings", () => saveTimings(job));
  const about = { class: "scroll", tabindex: 0, role: "group", "aria-label": "Table of steps" };
  return [
    failure(reply),
    plots([{ name: method(job), colour: 0, radix: job.spec.radix, rows }]),
    card(
      "Steps",
      actionButton("Download CSV", csv),
      problem(csv.error),
      muted(h("mark", {}, "Marked"), " digits are settled: the value itself has them."),
      h(
        "div",
        about,
        cached(rows, job.state, () => stepsTable(job, rows)),
      ),
    ),
  ];
}

/** @param {Job} job */
function summaryCards(job) {
  const { result, error, spec } = job;
  const total = result?.phases?.reduce((sum, phase) => sum + seconds(phase.duration), 0) ?? 0;
  const facts = factList({
    Value: brief(spec.value) !== spec.value && h("span", { class: "digits" }, spec.value),
    Digits: result?.digits && h("span", { class: "digits far" }, result.digits),
    "First digits":
      result && !spec.start && h("span", { class: "digits" }, result.head.replace(/^[^.]+/, brief)),
    "Last digits":
      Number(spec.digits) > 50 && result && h("span", { class: "digits" }, `…${result.tail}`),
    "SHA-256": result && h("span", { class: "digits" }, result.sha256),
    Checks: result?.checks?.join(", "),
    Caveat: job.checkCaveat,
    "Total time": total > 0 && duration(total),
    "Compute time": !result?.cached && result?.computeTime && duration(seconds(result.computeTime)),
    "Computed with":
      result?.version &&
      `Ludolph ${result.version}, ${result.kernel}, ${result.threads} thread${result.threads === 1 ? "" : "s"}`,
    Swap:
      result?.swapBytes &&
      `${size(Number(result.swapBytes))}, with ${size(Number(result.swapWrittenBytes))} written`,
    Submitted: moment(job.createTime),
    Ended: job.endTime && moment(job.endTime),
    Attempts: (job.attempt ?? 0) > 1 && String(job.attempt),
    Priority: spec.priority?.toString(),
    Timeout: spec.timeout && duration(seconds(spec.timeout)),
    "Request id": job.requestId && h("bdi", { class: "digits" }, job.requestId),
    Id: h("span", { class: "digits" }, job.id),
  });
  const cause = error && problem(`${error.reason}: ${error.message}`);
  const standing = stateName(job) === "queued" ? queueNow().places.get(job.id) : undefined;
  return [
    isFinished(job)
      ? card("Result", undefined, cause, facts)
      : card("Progress", undefined, progressMeter(job, standing), facts),
    result?.phases &&
      card("Phases", muted(`${duration(total)} in all`), phaseTable(result.phases, total)),
  ];
}

/** @param {Record<string, Child>} facts */
function factList(facts) {
  const known = Object.entries(facts).filter(([, value]) => value);
  return h("dl", {}, ...known.flatMap(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]));
}

/**
 * @param {NonNullable<Result["phases"]>} phases
 * @param {number} total their seconds
 */
function phaseTable(phases, total) {
  const rows = phases.map((phase) => {
    const share = total && seconds(phase.duration) / total;
    return [
      h("span", { class: "phase" }, phase.phase),
      bar(share),
      duration(seconds(phase.duration)),
      `${Math.round(100 * share)}%`,
    ];
  });
  return table(["Phase", "Share of the time", "Time", "Share"], rows, "bars");
}

/** @param {Job} job */
function noRows({ result, ...job }) {
  if (!isFinished(job)) return empty("No step has ended yet", "Each one shows here as it ends.");
  if (!result) return empty("No step was recorded", "The job stopped before its first step ended.");
  if (!result.cached) return empty("No step was needed", "The result is exact.");
  const source =
    result.sourceJobId &&
    h("a", { href: jobLink(result.sourceJobId) }, "See the job that did the work");
  return empty(
    "The cache answered this job",
    source || "The job that did the work has been deleted.",
  );
}
