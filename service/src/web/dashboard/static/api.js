// Calls the service's JSON routes. Paths are relative, so a proxy may serve us under a prefix.

/** @import { Change, Filter, Query } from "./types.js" */
import { state } from "./store.js";

/** The server sends a comment every 15 seconds, so a stream that is silent this long is dead. */
const SILENCE = 40_000;
/** The gRPC code with which a stream ends when its token is revoked. */
const UNAUTHENTICATED = 16;

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 if no answer came
   * @param {{reason?: string, metadata?: {limit?: string}}[]} details
   */
  constructor(message, status = 0, details = []) {
    super(message);
    this.status = status;
    this.reason = details.find((one) => one.reason)?.reason ?? "";
    this.limit = details.find((one) => one.metadata)?.metadata?.limit;
  }
}

/**
 * @param {unknown} error
 * @param {number} status
 */
export const hasStatus = (error, status) => error instanceof ApiError && error.status === status;

/**
 * Whether the same request may succeed later.
 * @param {unknown} error
 */
export const isTransient = (error) =>
  error instanceof ApiError && (error.status === 0 || error.status >= 500);

/** @param {Query} query */
export function queryString(query) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value === false ? [] : (value ?? [])].flat().map((one) => [name, String(one)]),
  );
  // In a value, a plus for a space would be ambiguous.
  return pairs.length ? `?${new URLSearchParams(pairs)}`.replaceAll("+", "%20") : "";
}

/** @returns {never} */
function unanswered() {
  throw new ApiError("The server does not answer.");
}

/**
 * @param {string} path
 * @param {RequestInit & {headers?: Record<string, string>}} [options]
 */
export async function request(path, options = {}) {
  const headers = {
    ...options.headers,
    ...(state.token && { authorization: `Bearer ${state.token}` }),
  };
  const response = await fetch(`v1/${path}`, { ...options, headers }).catch(unanswered);
  if (response.ok) return response;
  // A proxy's errors are not JSON.
  const status = await response.json().catch(() => ({}));
  const message = status.message ?? `The server answered with status ${response.status}.`;
  throw new ApiError(message, response.status, status.details);
}

/**
 * @param {string} path
 * @param {Query} [query]
 * @param {AbortSignal} [signal]
 */
export async function get(path, query = {}, signal) {
  return (await request(path + queryString(query), { signal })).json().catch(unanswered);
}

/**
 * @param {string} path
 * @param {object} [body]
 * @param {AbortSignal} [signal]
 */
export async function post(path, body, signal) {
  const headers = { "content-type": "application/json" };
  const options = { method: "POST", headers, body: JSON.stringify(body), signal };
  return (await request(path, options)).json().catch(unanswered);
}

/**
 * Follows a listing's pages. The items are in the field that the path ends with.
 * @template T
 * @param {string} path
 * @param {Query} query
 * @param {AbortSignal} signal
 * @param {number} [limit]
 * @returns {Promise<{items: T[], more: boolean}>}
 */
export async function list(path, query, signal, limit = Infinity) {
  const items = [];
  let pageToken;
  do {
    const pageSize = Math.min(limit - items.length, 1000);
    const page = await get(path, { ...query, pageSize, pageToken }, signal);
    items.push(...(page[path.slice(path.lastIndexOf("/") + 1)] ?? []));
    pageToken = page.nextPageToken;
  } while (pageToken && items.length < limit);
  return { items, more: Boolean(pageToken) };
}

/** Plain HTTP beyond localhost has no `crypto.randomUUID`. */
export const newRequestId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/** @param {string} id */
export const jobPath = (id) => `jobs/${encodeURIComponent(id)}`;

/**
 * Resolves after a time, or as soon as `signal` aborts.
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export function pause(milliseconds, signal) {
  return new Promise((resolve) => {
    const done = () => {
      clearTimeout(timer);
      signal.removeEventListener("abort", done);
      resolve();
    };
    const timer = setTimeout(done, signal.aborted ? 0 : milliseconds);
    signal.addEventListener("abort", done);
  });
}

/**
 * The server-sent events of jobs. `EventSource` cannot send a token, so this reads them itself.
 * @param {Filter} filters
 * @param {AbortSignal} signal
 * @returns {AsyncGenerator<Change, void>}
 */
export async function* watchJobs(filters, signal) {
  const own = new AbortController();
  const stop = () => own.abort();
  let watchdog = setTimeout(stop, SILENCE);
  signal.addEventListener("abort", stop);
  try {
    signal.throwIfAborted();
    const headers = { accept: "text/event-stream" };
    const { body } = await request(`jobs${queryString({ ...filters })}`, {
      headers,
      signal: own.signal,
    });
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    let pending = "";
    for (let read; reader && !(read = await reader.read()).done;) {
      clearTimeout(watchdog);
      watchdog = setTimeout(stop, SILENCE);
      const events = (pending + read.value).split("\n\n");
      pending = events.pop() ?? "";
      for (const lines of events.map((event) => event.split("\n"))) {
        const data = lines.find((line) => line.startsWith("data:"))?.slice(5);
        if (lines.includes("event: error")) {
          const { message, code, details } = JSON.parse(data ?? "{}");
          throw new ApiError(message, code === UNAUTHENTICATED ? 401 : 0, details);
        }
        if (data) yield JSON.parse(data);
      }
    }
  } finally {
    clearTimeout(watchdog);
    signal.removeEventListener("abort", stop);
    stop();
  }
}
