// Several jobs laid over one another.

/** @import { Job, Row } from "./types.js" */
import { action, actionButton } from "./actions.js";
import { replace } from "./address.js";
import { hasStatus, post, queryString } from "./api.js";
import { button, card, checkbox, muted } from "./controls.js";
import { h } from "./dom.js";
import { duration, grouped, moment, seconds, title } from "./format.js";
import { badge, hasSteps, jobLink, method } from "./job-parts.js";
import { currentJob, finishedJobs, rowsOf, unfinishedJobs } from "./job-queries.js";
import { empty, failure, problem } from "./notices.js";
import { plots } from "./plots.js";
import { cell, state } from "./store.js";

/** As many as the style sheet has colours. */
const MOST = 8;
const EXAMPLE = ["chudnovsky", "gauss-legendre", "borwein-quartic"];

export function compareView() {
  const ids = [...new Set(state.query.getAll("job"))].slice(0, MOST);
  const replies = ids.map((id) => ({ id, ...currentJob(id) }));
  const kept = replies.filter(({ error }) => !hasStatus(error, 404));
  // A job keeps its colour while others come and go.
  const byColour = cell("colours", /** @type {string[]} */ ([]));
  const colours = coloured(byColour.value, ids);
  /** @param {string[]} chosen */
  function choose(chosen) {
    byColour.set(colours);
    replace(`#/compare${queryString({ job: chosen })}`);
  }
  const runs = kept.flatMap(({ id, job }) => {
    if (!job) return [];
    const { data: rows, error } = rowsOf(job);
    return {
      job,
      rows,
      error,
      name: method(job),
      radix: job.spec.radix,
      colour: colours.indexOf(id),
    };
  });
  const example = action("example", async (requestId) => {
    const chosen = [];
    for (const algorithm of EXAMPLE) {
      const spec = { algorithm, digits: "20000", recompute: true };
      chosen.push((await post("jobs", { spec, requestId: `${requestId}-${algorithm}` })).job.id);
    }
    if (state.path === "compare") choose(chosen);
  });
  return [
    h(
      "div",
      { class: "heading" },
      h("h1", {}, "Compare convergence"),
      state.access?.writes && actionButton("Run the example", example),
    ),
    problem(example.error),
    kept.length < ids.length && problem("A job that was chosen has been deleted, and is left out."),
    [...kept, ...runs].map(failure),
    picture(
      runs.flatMap(({ rows, ...run }) => (rows ? { ...run, rows } : [])),
      kept.length > 0,
    ),
    choices(
      runs.map(({ job }) => job),
      kept.map(({ id }) => id),
      choose,
    ),
  ];
}

/**
 * The job of each colour. Those that are new take the colours of those that are gone.
 * @param {string[]} before
 * @param {string[]} ids
 */
function coloured(before, ids) {
  const added = ids.filter((id) => !before.includes(id));
  return [...before.map((id) => (ids.includes(id) ? id : (added.shift() ?? ""))), ...added];
}

/**
 * @param {{job: Job, rows: Row[], name: string, radix: number, colour: number}[]} runs
 * @param {boolean} isAnyChosen
 */
function picture(runs, isAnyChosen) {
  const advice = state.access?.writes
    ? "Tick some below, or run the example to see linear, quadratic and quartic convergence."
    : "Tick some below.";
  if (!isAnyChosen)
    return card("Plots", undefined, empty("Choose jobs to lay over one another", advice));
  const drawn = runs.filter((run) => run.rows.length);
  return [h("ul", { class: "legend" }, runs.map(legendItem)), drawn.length > 0 && plots(drawn)];
}

/** @param {{colour: number, job: Job, rows: Row[]}} run */
function legendItem({ colour, job, rows }) {
  const steps = rows.length ? `${grouped(rows.at(-1)?.lastStep)} steps` : "no steps";
  const time = job.result ? duration(seconds(job.result.computeTime)) : badge(job);
  return h(
    "li",
    { key: job.id, class: `colour-${colour}` },
    h("a", { href: jobLink(job.id) }, method(job)),
    h("span", { class: "muted" }, title(job.spec)),
    h("span", { class: "muted" }, `${steps} · `, time),
  );
}

/**
 * @param {Job[]} chosenJobs
 * @param {string[]} chosen
 * @param {(ids: string[]) => void} choose
 */
function choices(chosenJobs, chosen, choose) {
  const history = finishedJobs({ hideCached: true });
  const finished = history.jobs ?? [];
  const offered = [
    ...(unfinishedJobs({ states: ["running"] }) ?? []),
    ...finished.filter((job) => job.result),
    ...finished.filter((job) => !job.result),
  ].filter(hasSteps);
  const items = [...new Map([...offered, ...chosenJobs].map((job) => [job.id, job])).values()].map(
    (job) => {
      const others = chosen.filter((id) => id !== job.id);
      const set = (/** @type {boolean} */ is) => choose(is ? [...others, job.id] : others);
      const text = h(
        "span",
        {},
        h("strong", {}, method(job), " ", !job.result && badge(job)),
        h("span", { class: "muted" }, `${title(job.spec)} · ${moment(job.createTime)}`),
      );
      const box = checkbox(
        text,
        { value: chosen.includes(job.id), set },
        { disabled: others.length >= MOST },
      );
      return h("li", { key: job.id }, box);
    },
  );
  const none = history.showOlder
    ? "None of the latest jobs has steps."
    : "No job has computed anything yet.";
  return card(
    "Jobs to compare",
    muted(`Up to ${MOST}`),
    failure(history),
    items.length
      ? h("ul", { class: "choices" }, items)
      : muted(history.jobs ? none : "Not known yet."),
    history.showOlder && button("Show older jobs", history.showOlder),
  );
}
