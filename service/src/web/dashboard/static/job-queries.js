// Jobs as they are now: the server's replies, with what the stream has told since.

/** @import { Filter, Job, Queue, Row } from "./types.js" */
import { ApiError, get, jobPath, list } from "./api.js";
import { isFinished, latestEndFirst, stateName } from "./format.js";
import { query } from "./queries.js";
import { cell, state } from "./store.js";

const PAGE = 15;

/**
 * The part of a filter that a job can leave as it goes on. The server judges the rest.
 * @param {Filter} filter
 * @param {Job} job
 */
const admits = ({ states, hideCached }, job) =>
  !(hideCached && job.result?.cached) &&
  (!states?.length || states.includes(stateName(job))) &&
  !state.deleted.has(job.id);

/**
 * The unfinished jobs, oldest first, once they are known.
 * @param {Filter} filter
 */
export const unfinishedJobs = (filter) =>
  state.feed.jobs &&
  [...state.feed.jobs.values()]
    .filter((job) => !isFinished(job) && admits(filter, job))
    .sort((a, b) => Date.parse(a.createTime) - Date.parse(b.createTime) || (a.id < b.id ? -1 : 1));

/**
 * The jobs that ended last, once they are known, and a way to list more if there are any.
 * @param {Filter} filter
 */
export function finishedJobs(filter) {
  const name = `history of ${JSON.stringify(filter)}`;
  const length = cell(name, PAGE);
  const states = filter.states?.map((one) => `JOB_STATE_${one.toUpperCase()}`);
  /** @type {(signal: AbortSignal) => Promise<{items: Job[], more: boolean}>} */
  const load = (signal) => list("jobs", { ...filter, states, byEnd: true }, signal, length.value);
  const { data, error } = query(name, length.value, load, {
    follows: ["deletion", "gap"],
    keeps: true,
  });
  const byId = new Map([...(state.feed.jobs ?? [])].filter(([, job]) => isFinished(job)));
  data?.items.forEach((job) => byId.set(job.id, job));
  // Behind the last job that the server has listed, there may be others that the page has not seen.
  const last = data?.more ? data.items.at(-1) : undefined;
  const isListed = (/** @type {Job} */ job) =>
    !last || job === last || latestEndFirst(job, last) < 0;
  const jobs = [...byId.values()].filter((job) => admits(filter, job) && isListed(job));
  const hasOlder = data?.more || jobs.length > length.value;
  return {
    jobs:
      data && (jobs.length || !hasOlder)
        ? jobs.sort(latestEndFirst).slice(0, length.value)
        : undefined,
    error,
    showOlder: hasOlder && (() => length.set(length.value + 2 * PAGE)),
  };
}

/**
 * @param {string} id
 * @returns {{job?: Job, error?: unknown}}
 */
export function currentJob(id) {
  if (state.deleted.has(id)) return { error: new ApiError("This job has been deleted.", 404) };
  /** @type {(signal: AbortSignal) => Promise<Job>} */
  const load = async (signal) => (await get(jobPath(id), {}, signal)).job;
  const { data, error } = query(`job ${id}`, id, load, { follows: ["gap"] });
  const streamed = state.feed.jobs?.get(id);
  return streamed && !(data && isFinished(data)) ? { job: streamed } : { job: data, error };
}

/**
 * The timings of a job's steps.
 * @param {Job} job
 */
export function rowsOf(job) {
  /** @type {(signal: AbortSignal) => Promise<Row[]>} */
  const load = async (signal) => (await list(`${jobPath(job.id)}/iterations`, {}, signal)).items;
  return query(`rows of ${job.id}`, [job.state, job.attempt], load, {
    follows: isFinished(job) ? [] : ["time", "change"],
    keeps: true,
  });
}

/** The counts by state, and where each queued job stands. */
export function queueNow() {
  /** @type {(signal: AbortSignal) => Promise<Queue>} */
  const load = (signal) => get("queue", {}, signal);
  const reply = query("queue", "", load, { follows: ["time", "change"] });
  const places = new Map(reply.data?.jobs?.map((one) => [one.id, one]));
  return { counts: reply.data, error: reply.error, places };
}
