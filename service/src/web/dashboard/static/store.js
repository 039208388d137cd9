// The one store. Every view is a function of it, and the page is drawn again after each change.

/** @import { Access, Job } from "./types.js" */

export const state = {
  /** What the address names. */
  path: "",
  query: new URLSearchParams(),
  /** The address of the list of jobs, with the filter that it had last. */
  listAddress: "#/",
  token: "",
  /** @type {Access | undefined} what the token may do, once that is known */
  access: undefined,
  /** @type {unknown} why the server could not be asked for that, if it could not */
  outage: undefined,
  feed: {
    /** @type {unknown} why the stream is down */
    error: undefined,
    /** @type {Map<string, Job> | undefined} all unfinished jobs, and those that have ended lately */
    jobs: undefined,
  },
  /** @type {Set<string>} the jobs that are known to be deleted */
  deleted: new Set(),
  /** @type {{kind: "token"} | {kind: "delete", job: Job} | undefined} */
  dialog: undefined,
  /** @type {Map<string, unknown>} what was typed or chosen, and lasts as long as the page is open */
  lasting: new Map(),
  /** @type {Map<string, unknown>} the same, until another view is shown */
  ofView: new Map(),
};

let draw = () => {};
let isDue = false;
/** @type {number | undefined} */
let timer;

/** @param {() => void} listener */
export const onChange = (listener) => (draw = listener);

/** @param {Partial<typeof state>} [change] */
export function update(change = {}) {
  Object.assign(state, change);
  if (isDue) return;
  isDue = true;
  queueMicrotask(() => {
    isDue = false;
    draw();
  });
}

/** For changes that may come in floods. */
export function updateSoon() {
  timer ??= setTimeout(() => {
    timer = undefined;
    update();
  }, 80);
}

/**
 * @template T
 * @typedef {{value: T, set: (value: T) => void}} Cell
 */

/**
 * A value in the store that belongs to one part of a view.
 * @template T
 * @param {string} name
 * @param {T} first
 * @param {"ofView" | "lasting"} [scope]
 * @returns {Cell<T>}
 */
export const cell = (name, first, scope = "ofView") => ({
  value: state[scope].has(name) ? /** @type {T} */ (state[scope].get(name)) : first,
  set(value) {
    state[scope].set(name, value);
    update();
  },
});

/** @type {WeakMap<Element, Cell<number>>} */
const widths = new WeakMap();
const observer = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    // Drawing within the observer could change a size again, which the browser takes for a loop.
    if (target.isConnected) setTimeout(() => widths.get(target)?.set(contentRect.width));
    else observer.unobserve(target);
  }
});

/**
 * The width of the element that is given `onmount`, in pixels and in the size of the text.
 * @param {string} name
 */
export function measured(name) {
  const width = cell(`width of ${name}`, 0, "lasting");
  const onmount = (/** @type {Element} */ element) => {
    widths.set(element, width);
    width.set(element.clientWidth);
    observer.observe(element);
  };
  return { pixels: width.value, rem: inRem(width.value), onmount };
}

/** @param {number} pixels */
export const inRem = (pixels) =>
  pixels / parseFloat(getComputedStyle(document.documentElement).fontSize);
