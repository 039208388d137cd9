// The page's live copy of the queue and of the latest finished jobs.
//
// A browser opens six HTTP/1.1 connections to a server, for all its tabs together, and a stream
// holds one for good. So a hidden tab does not follow at all, one visible tab holds a lock and the
// stream, and the other visible ones look once a second.

/** @import { Job } from "./types.js" */
import { ApiError, hasStatus, list, watchJobs } from "./api.js";
import { latest, pause } from "./dom.js";

const FINISHED = ["JOB_STATE_SUCCEEDED", "JOB_STATE_FAILED", "JOB_STATE_CANCELLED"];
const PAGE = 15;

/** @param {Job} job */
export const isFinished = (job) => FINISHED.includes(job.state);

/**
 * @param {Job} a
 * @param {Job} b
 */
const newestFirst = (a, b) =>
  Date.parse(b.createTime) - Date.parse(a.createTime) || (a.id < b.id ? 1 : -1);

/**
 * Fires `status`; `change`, when any job may have changed; `job:ID`, for one job; and `caught-up`,
 * after a time in which changes were missed.
 */
class Feed extends EventTarget {
  /** @type {"connecting" | "live" | "reconnecting" | "locked"} */
  status = "connecting";
  /** @type {unknown} why it is not live */
  error;
  /** Whether the jobs have been read at least once. */
  loaded = false;
  hasOlder = false;
  /** @type {Map<string, Job>} */
  #jobs = new Map();
  #historyLength = PAGE;
  #nextSignal = latest(new AbortController().signal);
  #signal = this.#nextSignal();

  /** Running jobs, then queued ones in the order in which they will start. */
  queue() {
    const running = (/** @type {Job} */ job) => Number(job.state === "JOB_STATE_RUNNING");
    const priority = (/** @type {Job} */ job) => job.spec.priority ?? 0;
    return [...this.#jobs.values()]
      .filter((job) => !isFinished(job))
      .sort((a, b) => running(b) - running(a) || priority(b) - priority(a) || newestFirst(b, a));
  }

  history() {
    return [...this.#jobs.values()].filter(isFinished).sort(newestFirst);
  }

  /** @param {string} id */
  job(id) {
    return this.#jobs.get(id);
  }

  /**
   * Answers and events may overtake one another, but no job starts again once it has finished.
   * @param {Job} job
   */
  put(job) {
    const known = this.#jobs.get(job.id);
    if (known && isFinished(known)) return;
    this.#jobs.set(job.id, job);
    this.#fire(`job:${job.id}`, "change");
    if (!isFinished(job) || this.#jobs.size <= this.#historyLength) return;
    const finished = [...this.#jobs.values()].filter(isFinished);
    for (const old of finished.sort(newestFirst).slice(this.#historyLength)) {
      this.#jobs.delete(old.id);
      this.hasOlder = true;
    }
  }

  async showOlder() {
    this.#historyLength += 2 * PAGE;
    (await this.#readHistory(this.#signal)).forEach((job) => this.put(job));
    this.#fire("change");
  }

  /** Call it when the token or the tab's visibility changes. */
  async restart() {
    const signal = (this.#signal = this.#nextSignal());
    for (let failures = 0; !signal.aborted && !document.hidden;) {
      try {
        await withStreamLock((stay) => this.#follow(stay, signal));
        await pause(1000, signal);
      } catch (error) {
        if (signal.aborted) return;
        failures = this.status === "live" ? 0 : failures + 1;
        const locked = hasStatus(error, 401);
        if (locked) {
          this.#jobs.clear();
          this.loaded = false;
        }
        this.#setStatus(locked ? "locked" : "reconnecting", error);
        if (locked) return;
        await pause(Math.min(250 * 2 ** failures, 4000) * (1 + Math.random() / 4), signal);
      }
    }
  }

  /**
   * @param {boolean} stay whether to go on once it has caught up
   * @param {AbortSignal} signal
   */
  async #follow(stay, signal) {
    /** @type {Job[] | undefined} */
    let unfinished = [];
    for await (const { job, deletedId, caughtUp } of watchJobs(signal)) {
      if (job && unfinished) unfinished.push(job);
      else if (job) this.put(job);
      else if (deletedId) {
        this.#jobs.delete(deletedId);
        this.#fire(`job:${deletedId}`, "change");
      } else if (caughtUp && unfinished) {
        const jobs = [...unfinished, ...(await this.#readHistory(signal))];
        this.#jobs = new Map(jobs.map((one) => [one.id, one]));
        unfinished = undefined;
        this.loaded = true;
        this.#setStatus("live");
        this.#fire("caught-up", "change");
        if (!stay) return;
      }
    }
    throw new ApiError("The server ended the stream.");
  }

  /** @param {AbortSignal} signal */
  async #readHistory(signal) {
    /** @type {{items: Job[], more: boolean}} */
    const { items, more } = await list("jobs", { states: FINISHED }, signal, this.#historyLength);
    this.hasOlder = more;
    return items;
  }

  /**
   * @param {Feed["status"]} status
   * @param {unknown} [error]
   */
  #setStatus(status, error) {
    if (status === this.status && status !== "locked") return;
    this.status = status;
    this.error = error;
    this.#fire("status", "change");
  }

  /** @param {...string} names */
  #fire(...names) {
    for (const name of names) this.dispatchEvent(new Event(name));
  }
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

export const feed = new Feed();
