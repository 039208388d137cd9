// What the list of jobs and a job's own page both show.

/** @import { Job, Standing } from "./types.js" */
import { jobPath } from "./api.js";
import { h } from "./dom.js";
import { brief, duration, ordinal, seconds, size, stateName } from "./format.js";
import { filterLink } from "./job-filters.js";

const ID = /([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})/;

/** @param {Job} job */
export const badge = (job) => h("span", { class: `badge ${stateName(job)}` }, stateName(job));

/** @param {string} id */
export const jobLink = (id) => `#/${jobPath(id)}`;

/** An id starts with its time, so it is the end that tells jobs apart. */
export const shortId = (/** @type {string} */ id) => id.slice(-8);

/** @param {Job} job */
export function method(job) {
  return job.result?.cached
    ? "from the cache"
    : brief(job.algorithm ?? job.spec.algorithm ?? "fastest algorithm");
}

/**
 * Whether a job may have steps. Far digits have none.
 * @param {Job} job
 */
export const hasSteps = (job) => Boolean(job.attempt && !job.result?.cached && !job.spec.start);

/**
 * A job's client and labels. Each leads to the jobs that share it.
 * @param {Job} job
 */
export function tags({ client, labels = {} }) {
  const tag = (/** @type {string} */ href, /** @type {string} */ text) =>
    h("a", { class: "label", href }, h("bdi", {}, text));
  const pairs = Object.entries(labels).map(([key, value]) => `${key}=${value}`);
  return [
    client && tag(filterLink({ client }), `by ${client}`),
    ...pairs.sort().map((pair) => tag(filterLink({ labels: [pair] }), pair)),
  ];
}

/**
 * A bar with the phase and the time left, or a queued job's place and what it waits for.
 * @param {Job} job
 * @param {Standing} [standing] newer than the job's own wait reason
 */
export function progressMeter(job, standing) {
  const running = stateName(job) === "running";
  const {
    fraction = 0,
    remaining,
    swapBytes,
    phase = "starting",
  } = (running && job.progress) || {};
  const again = (job.attempt ?? 0) > 1 ? `, attempt ${job.attempt}` : "";
  const doing = running
    ? [phase + again, percent(fraction), swapBytes && `${size(Number(swapBytes))} of swap`]
    : [place(job, standing), (standing ?? job).waitReason];
  const { savedFraction = 0 } = job;
  const saved = savedFraction >= 0.01 && `${percent(savedFraction)} saved`;
  const left = remaining && `${duration(Math.max(1, Math.ceil(seconds(remaining))))} left`;
  return h(
    "div",
    { class: "meter" },
    running && h("progress", { max: 1, value: fraction, "aria-label": "Progress" }),
    h("span", {}, withJobLinks([...doing, saved].filter(Boolean).join(" · "))),
    h("span", {}, left),
  );
}

const percent = (/** @type {number} */ share) => `${Math.floor(100 * share)}%`;

/**
 * @param {Job} job
 * @param {Standing} [standing]
 */
function place({ client }, standing) {
  return (
    standing?.place && `${ordinal(Number(standing.place))} in ${client ? `${client}'s ` : ""}line`
  );
}

/** @param {string} text */
const withJobLinks = (text) =>
  text
    .split(ID)
    .map((part, at) => (at % 2 ? h("a", { href: jobLink(part) }, shortId(part)) : part));
