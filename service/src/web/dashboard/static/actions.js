// What the user asks the server to do. It happens once, and to what the user saw.

import { newRequestId } from "./api.js";
import { h } from "./dom.js";
import { cell } from "./store.js";

/** No one aims at a control within so many milliseconds of its coming under the pointer. */
const REACTION = 500;
/** A pointer that has moved fewer pixels than this is at rest. */
const REST = 8;

/**
 * @template T
 * @typedef {{isBusy?: boolean, error?: unknown, result?: T, requestId?: string}} Progress
 */

/**
 * How an action stands, and a way to start it. Its request id stays the same until it succeeds, so
 * sending again after a lost reply adds no second job.
 * @template T
 * @param {string} name tells it from the view's other actions
 * @param {(requestId: string) => Promise<T>} run
 * @param {boolean} [changesJobs] whether a second click must wait a moment, even if it is no double click
 */
export function action(name, run, changesJobs = true) {
  const { value, set } = cell(`action ${name}`, /** @type {Progress<T>} */ ({}));
  async function start() {
    if (value.isBusy) return;
    const { requestId = newRequestId() } = value;
    hasActed = true;
    if (changesJobs) unaimedSince = performance.now();
    set({ isBusy: true });
    try {
      set({ result: await run(requestId) });
    } catch (error) {
      set({ error, requestId });
    }
  }
  return { ...value, start };
}

/**
 * @param {string} name
 * @param {() => Promise<unknown>} run
 */
export const download = (name, run) => action(`download ${name}`, run, false);

/**
 * `disabled` would throw the focus away, so a busy button only says that it is.
 * @param {string} text
 * @param {{start: () => unknown, isBusy?: boolean}} action
 * @param {string} [kind]
 */
export const actionButton = (text, { start, isBusy }, kind) =>
  h(
    "button",
    {
      key: text,
      type: "button",
      class: kind,
      "data-acts": true,
      "aria-disabled": isBusy && "true",
      onclick: start,
    },
    text,
  );

let pointer = { x: -1, y: -1 };
/** @type {Element | null | undefined} the action's button that the user has seen under the pointer */
let aimedAt;
/** When the last action began, or another's button came under the resting pointer. */
let unaimedSince = -Infinity;
/** Whether the last click that counted began an action. */
let hasActed = false;

const buttonUnderPointer = () =>
  document.elementFromPoint(pointer.x, pointer.y)?.closest("[data-acts]");

/** Call it after each drawing, which may have moved another job's button under the pointer. */
export function noteMoves() {
  const button = buttonUnderPointer();
  if (button && aimedAt && button !== aimedAt) unaimedSince = performance.now();
  aimedAt = button ?? aimedAt;
}

/** @param {PointerEvent} event */
function followPointer({ clientX: x, clientY: y }) {
  if (Math.hypot(x - pointer.x, y - pointer.y) < REST) return;
  pointer = { x, y };
  aimedAt = buttonUnderPointer();
  unaimedSince = -Infinity;
}

/** @param {Event} event */
function ignore(event) {
  event.preventDefault();
  event.stopPropagation();
}

// These listeners come before any control's own.
const first = { capture: true };
addEventListener("pointermove", followPointer, first);
addEventListener("pointerdown", followPointer, first);
addEventListener("input", () => (unaimedSince = -Infinity), first);
addEventListener(
  "keydown",
  (event) => {
    if (!["Enter", " "].includes(event.key)) [unaimedSince, aimedAt] = [-Infinity, undefined];
    else if (event.key === "Enter" && event.repeat && hasActed) ignore(event);
  },
  first,
);
addEventListener(
  "click",
  (event) => {
    // The page clicks a link itself to save a file.
    if (!event.isTrusted) return;
    const isRepeat = hasActed && event.detail > 1;
    if (isRepeat || performance.now() - unaimedSince < REACTION) ignore(event);
    else hasActed = false;
  },
  first,
);
