// The store's copies of the server's replies.
//
// A view names what it needs while it is drawn. That is fetched, kept current for as long as some
// view names it, and fetched again after an outage.

import { isTransient, pause } from "./api.js";
import { update } from "./store.js";

/**
 * What makes a reply out of date: the passing of time, any change of a job, the end or the deletion
 * of one, or changes that the page has missed.
 * @typedef {"time" | "change" | "end" | "deletion" | "gap"} Cause
 */
/**
 * @typedef {object} Options
 * @property {Cause[]} [follows]
 * @property {number} [delay] milliseconds before the first request, for a key that is being typed
 * @property {boolean} [keeps] whether the reply for the last key stands in until the new one comes
 */
/**
 * @template T
 * @typedef {{data?: T, error?: unknown, isCurrent: boolean, settled: Promise<T | undefined>}} Reply
 */

/** The least time between two requests of one query. */
const GAP = 500;

/** @template T */
class Query {
  /** @type {T | undefined} */
  data;
  /** @type {unknown} */
  error;
  isCurrent = false;
  isUsed = true;
  isWanted = false;
  isRunning = false;
  controller = new AbortController();

  /**
   * @param {string} key
   * @param {(signal: AbortSignal) => Promise<T>} load
   * @param {Options} options
   */
  constructor(key, load, { follows = [], delay = 0 }) {
    this.key = key;
    this.load = load;
    this.follows = follows;
    const { signal } = this.controller;
    this.isRunning = true;
    this.settled = (delay ? pause(delay, signal) : Promise.resolve()).then(() => this.#fetch());
    this.settled.then(() => this.#rest());
  }

  refresh() {
    this.isWanted = true;
    if (this.isRunning) return;
    this.isRunning = true;
    this.settled = this.#fetch();
    this.settled.then(() => this.#rest());
  }

  async #rest() {
    await pause(GAP, this.controller.signal);
    this.isRunning = false;
    if (this.isWanted && !this.controller.signal.aborted) this.refresh();
  }

  async #fetch() {
    this.isWanted = false;
    try {
      const data = await this.load(this.controller.signal);
      // An equal reply keeps its objects, and so the markup that is cached for them.
      if (JSON.stringify(data) !== JSON.stringify(this.data)) this.data = data;
      [this.error, this.isCurrent] = [undefined, true];
    } catch (error) {
      if (!this.isCurrent || !isTransient(error)) this.data = undefined;
      this.error = error;
    }
    if (!this.controller.signal.aborted) update();
    return this.data;
  }
}

/** @type {Map<string, Query<any>>} */
const queries = new Map();

/**
 * @template T
 * @param {string} name tells it from the page's other queries
 * @param {unknown} parts all that the reply depends on
 * @param {(signal: AbortSignal) => Promise<T>} load
 * @param {Options} [options]
 * @returns {Reply<T>}
 */
export function query(name, parts, load, options = {}) {
  const [key, old] = [JSON.stringify(parts), queries.get(name)];
  if (old?.key === key) return Object.assign(old, { isUsed: true });
  old?.controller.abort();
  const fresh = new Query(key, load, options);
  fresh.data = options.keeps ? old?.data : undefined;
  queries.set(name, fresh);
  return fresh;
}

/**
 * Fetches again what follows the cause, or everything without one. Time also mends what has failed.
 * @param {Cause} [cause]
 */
export function refresh(cause) {
  for (const one of queries.values()) {
    const mayMend = cause === "time" && isTransient(one.error);
    if (!cause || mayMend || one.follows.includes(cause)) one.refresh();
  }
}

/** Drops the queries that no view has named since the last call. */
export function dropUnused() {
  for (const [name, one] of queries) {
    if (!one.isUsed) one.controller.abort();
    if (!one.isUsed) queries.delete(name);
    one.isUsed = false;
  }
}

/** Forgets every reply, as the page must when its rights change. */
export function dropAll() {
  queries.forEach((one) => one.controller.abort());
  queries.clear();
}
