// Follows the server's stream of jobs into the store.
//
// A browser opens six HTTP/1.1 connections to a server, for all its tabs together, and a stream
// holds one for good. So a hidden tab does not follow at all, one visible tab holds a lock and the
// stream, and the other visible ones look once a second.

/** @import { Filter, Job } from "./types.js" */
import { readAccess } from "./access.js";
import { ApiError, hasStatus, pause, queryString, watchJobs } from "./api.js";
import { isFinished, latestEndFirst } from "./format.js";
import { refresh } from "./queries.js";
import { state, update, updateSoon } from "./store.js";

/** After so many jobs have ended or been deleted, the store forgets the older half. */
const MOST_ENDED = 2000;

let controller = new AbortController();
let followed = { subject: "", isHidden: false };
let following = Promise.resolve();
let ended = 0;

/**
 * Makes the stream follow the jobs that a filter selects, in any state. Call it after each change.
 * @param {Filter} filter
 */
export function follow({ ...filter }) {
  delete filter.states;
  const subject = JSON.stringify([state.token, state.access, queryString({ ...filter })]);
  if (subject === followed.subject && document.hidden === followed.isHidden) return;
  if (subject !== followed.subject) state.feed = { error: undefined, jobs: undefined };
  followed = { subject, isHidden: document.hidden };
  controller.abort();
  const { signal } = (controller = new AbortController());
  if (document.hidden || !state.access?.readsJobs) return;
  // The old stream must have let go of the lock.
  following = following.then(() => keepFollowing(filter, signal));
}

/**
 * Replies and events may overtake one another, but no job starts again once it has finished.
 * @param {Job} job
 */
export function putJob(job) {
  const known = state.feed.jobs?.get(job.id);
  if (known && isFinished(known)) return;
  state.feed.jobs?.set(job.id, job);
  refresh("change");
  if (isFinished(job)) noteEnd("end");
}

/** @param {string} id */
export function forgetJob(id) {
  state.deleted.add(id);
  state.feed.jobs?.delete(id);
  refresh("change");
  noteEnd("deletion");
}

/** @param {"end" | "deletion"} cause */
function noteEnd(cause) {
  refresh(cause);
  ended += 1;
  if (ended < MOST_ENDED) return;
  ended = 0;
  const finished = [...(state.feed.jobs?.values() ?? [])].filter(isFinished).sort(latestEndFirst);
  for (const old of finished.slice(MOST_ENDED / 2)) state.feed.jobs?.delete(old.id);
  state.deleted = new Set([...state.deleted].slice(-MOST_ENDED / 2));
  refresh("gap");
}

/**
 * @param {Filter} filter
 * @param {AbortSignal} signal
 */
async function keepFollowing(filter, signal) {
  for (let failures = 0; !signal.aborted;) {
    try {
      await withStreamLock((stays) => readStream(filter, stays, signal));
      await pause(1000, signal);
    } catch (error) {
      if (signal.aborted) return;
      failures = state.feed.error ? failures + 1 : 0;
      update({ feed: { ...state.feed, error } });
      if (hasStatus(error, 400)) return;
      readAccess();
      await pause(Math.min(250 * 2 ** failures, 4000) * (1 + Math.random() / 4), signal);
    }
  }
}

/**
 * @param {Filter} filter
 * @param {boolean} stays whether to go on once it has caught up
 * @param {AbortSignal} signal
 */
async function readStream(filter, stays, signal) {
  /** @type {Map<string, Job> | undefined} */
  let unfinished = new Map();
  for await (const { job, deletedId, caughtUp } of watchJobs(filter, signal)) {
    signal.throwIfAborted();
    if (job && unfinished) unfinished.set(job.id, job);
    else if (job) putJob(job);
    else if (deletedId) forgetJob(deletedId);
    else if (caughtUp && unfinished) {
      update({ feed: { ...state.feed, error: undefined, jobs: unfinished } });
      unfinished = undefined;
      refresh("gap");
      if (state.outage) readAccess();
      if (!stays) return;
    }
    updateSoon();
  }
  throw new ApiError("The server ended the stream.");
}

/**
 * Plain HTTP beyond localhost has no locks. There, each visible tab holds a stream.
 * @param {(held: boolean) => Promise<void>} action
 */
function withStreamLock(action) {
  if (!navigator.locks) return action(true);
  let started = false;
  const run = (/** @type {Lock | null} */ lock) => {
    started = true;
    return action(lock !== null);
  };
  // A browser that blocks storage refuses locks too.
  return navigator.locks
    .request("ludolph-stream", { ifAvailable: true }, run)
    .catch((error) => (started ? Promise.reject(error) : action(true)));
}
