// One job: its state, its result, and where its time went.

/** @import { Job, Result, Row, Standing } from "./types.js" */
/** @import { Child } from "./dom.js" */
import { get, getJob, hasStatus, jobPath, queryString } from "./api.js";
import { arrange, bar, card, fill, h, table, throttled } from "./dom.js";
import { downloadButton, downloadLink, fileName } from "./download.js";
import { feed, isFinished, poll, stateName } from "./feed.js";
import { brief, duration, moment, seconds, title } from "./format.js";
import { jobActions } from "./job-actions.js";
import { badge, hasSteps, jobLink, method, progressMeter, standings, tags } from "./job-parts.js";
import { empty, load, problem } from "./notices.js";
import { plots, readRows } from "./plots.js";
import { stepsTable } from "./steps.js";

/**
 * @param {string} id
 * @param {AbortSignal} signal
 */
export function jobView(id, signal) {
  const [unloaded, failure, rowsUnloaded, unplaced] = [h("div"), h("div"), h("div"), h("div")];
  const [heading, actions] = [h("div", { class: "what" }), h("div", { class: "actions" })];
  const [summary, timings] = [h("div", { class: "columns summary" }), h("div", { class: "stack" })];
  const body = h(
    "div",
    { class: "stack", hidden: true },
    h("div", { class: "heading" }, heading, actions),
    failure,
    unplaced,
    summary,
    rowsUnloaded,
    timings,
  );
  const meter = progressMeter();
  const charts = plots(signal);
  const steps = h("div", {
    class: "scroll",
    tabindex: 0,
    role: "group",
    "aria-label": "Table of steps",
  });
  const csv = downloadButton("Download CSV", failure, () => ({
    path: `${jobPath(id)}/iterations.csv`,
    name: `${id}.csv`,
  }));
  const stepsCard = card(
    "Steps",
    h("div", { class: "corner" }, csv),
    h(
      "p",
      { class: "muted" },
      h("mark", {}, "Marked"),
      " digits are settled: the value itself has them.",
    ),
    steps,
  );
  /** @type {Job | undefined} */
  let job;
  /** @type {Standing | undefined} */
  let standing;
  let drawnRows = "";

  /** @param {Job} next */
  function show(next) {
    const old = job;
    if (old && isFinished(old)) return;
    job = next;
    if (stateName(job) !== "queued") standing = undefined;
    meter.update(job, standing);
    refreshRows();
    if (old?.state === job.state && old.attempt === job.attempt) return;
    document.title = `${title(job.spec)} · Ludolph`;
    body.hidden = false;
    fill(
      heading,
      h("h1", {}, title(job.spec)),
      h("div", { class: "details" }, badge(job), h("span", {}, method(job)), ...tags(job)),
    );
    if (!old || isFinished(job)) fill(actions, ...actionsFor(job, failure));
    fill(summary, ...summaryCards(job, meter.element));
  }

  const refreshRows = throttled(
    () =>
      load(rowsUnloaded, signal, async () => {
        const asked = job;
        if (asked) showRows(asked, await readRows(id, signal));
      }),
    500,
    signal,
  );

  /**
   * @param {Job} owner
   * @param {Row[]} rows
   */
  function showRows(owner, rows) {
    const version = [owner.state, owner.attempt, rows.length].join();
    if (version === drawnRows) return;
    drawnRows = version;
    if (owner.spec.start && !owner.result?.cached) return;
    arrange(timings, rows.length ? [charts.element, stepsCard] : [card("Steps", noRows(owner))]);
    if (!rows.length) return;
    charts.show([{ name: method(owner), colour: 0, rows }]);
    fill(steps, stepsTable(owner, rows));
  }

  // The feed forgets old jobs and deleted ones. Only the server can tell which this is.
  const ask = throttled(
    () =>
      load(unloaded, signal, async () => {
        try {
          show(await getJob(id, signal));
        } catch (error) {
          body.hidden ||= hasStatus(error, 404);
          throw error;
        }
      }),
    200,
    signal,
  );
  const refresh = () => {
    const known = feed.job(id);
    if (known) show(known);
    else ask();
  };
  feed.addEventListener(`job:${id}`, refresh, { signal });
  feed.addEventListener("caught-up", refresh, { signal });
  refresh();

  async function readPlace() {
    if (!job || stateName(job) !== "queued") return;
    standing = standings(await get("queue", {}, signal)).get(id);
    meter.update(job, standing);
  }
  poll(() => load(unplaced, signal, readPlace), signal);
  return h("div", { class: "stack" }, unloaded, body);
}

/**
 * @param {Job} job
 * @param {Element} failure
 * @returns {Child[]}
 */
function actionsFor(job, failure) {
  const { value, radix, start } = job.spec;
  const link = (/** @type {string} */ text, /** @type {string} */ href) =>
    h("a", { class: "button", href }, text);
  const file = { path: `${jobPath(job.id)}/result.txt`, name: fileName(job.spec) };
  return [
    isFinished(job) && hasSteps(job) && link("Compare", `#/compare${queryString({ job: job.id })}`),
    job.result && !start && link("Browse digits", `#/digits${queryString({ value, radix })}`),
    job.result && downloadLink("Download digits", failure, file),
    ...jobActions(job, failure, {
      submitted: (again) => (location.hash = jobLink(again.id)),
      deleted: () => location.replace("#/"),
    }),
  ];
}

/**
 * @param {Job} job
 * @param {Element} meter
 * @returns {Child[]}
 */
function summaryCards(job, meter) {
  const { result, error, spec } = job;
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
    "Compute time": !result?.cached && result?.computeTime && duration(seconds(result.computeTime)),
    "Computed with":
      result?.version &&
      `Ludolph ${result.version}, ${result.kernel}, ${result.threads} thread${result.threads === 1 ? "" : "s"}`,
    Submitted: moment(job.createTime),
    Attempts: (job.attempt ?? 0) > 1 && String(job.attempt),
    Priority: spec.priority?.toString(),
    Timeout: spec.timeout && duration(seconds(spec.timeout)),
    "Request id": job.requestId && h("bdi", { class: "digits" }, job.requestId),
    Id: h("span", { class: "digits" }, job.id),
  });
  const cause = error && problem(new Error(`${error.reason}: ${error.message}`));
  return [
    isFinished(job) ? card("Result", cause, facts) : card("Progress", meter, facts),
    result?.phases && card("Phases", phaseTable(result.phases)),
  ];
}

/** @param {Record<string, Child>} facts */
function factList(facts) {
  const known = Object.entries(facts).filter(([, value]) => value);
  return h("dl", {}, ...known.flatMap(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]));
}

/** @param {NonNullable<Result["phases"]>} phases */
function phaseTable(phases) {
  const total = phases.reduce((sum, phase) => sum + seconds(phase.duration), 0);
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
