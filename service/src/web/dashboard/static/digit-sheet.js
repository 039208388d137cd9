// A page of digits, and the ways to move among pages and matches.

/** @import { Cached, Query } from "./types.js" */
/** @import { Found } from "./digit-search.js" */
/** @import { Reply } from "./queries.js" */
import { go, replace } from "./address.js";
import { get, queryString } from "./api.js";
import { button, card, fold, form, textField } from "./controls.js";
import { h } from "./dom.js";
import { grouped, parseCount } from "./format.js";
import { failure, problem } from "./notices.js";
import { query } from "./queries.js";
import { cell, measured, state } from "./store.js";

const PAGE = 1000;
const GROUP = 10;
/** The most characters of an integer part that the sheet shows. */
const WHOLE = 20;
/** The width of a line's position and of a group of digits, in rem, as the style sheet has them. */
const [POSITION_WIDTH, GROUP_WIDTH] = [5.5, 6.25];

/** @typedef {{start: number, count: number, marked?: {from: number, length: number}}} Page */

/**
 * @param {{value: string, radix: number}} of
 * @param {Query} [place]
 */
export const digitsLink = ({ value, radix }, place = {}) =>
  `#/digits${queryString(Object.assign({ value, radix }, place, { value, radix }))}`;

/**
 * A position in the address, typed in any way.
 * @param {string} name
 */
export function positionIn(name) {
  try {
    return Number(parseCount(state.query.get(name) ?? ""));
  } catch {
    return undefined;
  }
}

/**
 * The page that the address names: by its `start`, by a `position` to mark, or by a match.
 * @param {number} total
 * @param {Found} [found]
 * @returns {Page}
 */
export function pageOf(total, found) {
  const position = positionIn("position");
  const match =
    found?.chosen === undefined ? undefined : { from: found.chosen, length: found.pattern.length };
  const marked = position === undefined ? match : { from: position, length: 1 };
  const wanted = marked?.from ?? positionIn("start") ?? positionIn("at") ?? 1;
  const inRange = Math.min(Math.max(wanted, 1), total);
  const start = inRange - ((inRange - 1) % PAGE);
  // A match that runs past the page's end is shown whole.
  const end = marked ? marked.from + marked.length : 0;
  return { start, count: Math.min(Math.max(PAGE, end - start), total - start + 1), marked };
}

/**
 * @param {Cached} cached
 * @param {Page} page
 * @param {Reply<Found>} [search]
 */
export function sheetCard(cached, page, search) {
  const { value, radix } = cached;
  const { start, count } = page;
  /** @type {(signal: AbortSignal) => Promise<{start: number, digits: string, integerPart: string}>} */
  const load = async (signal) => ({
    start,
    ...(await get("digits", { value, radix, start, count }, signal)),
  });
  // The last page of the same value stays until the next has come, under its own positions.
  const reply = query(`sheet of ${digitsLink(cached)}`, [start, count], load, { keeps: true });
  const [shown, width] = [reply.data, measured("sheet")];
  const groups = [5, 4, 2].find((one) => POSITION_WIDTH + one * GROUP_WIDTH <= width.rem) ?? 1;
  const range =
    shown && `${grouped(shown.start)} to ${grouped(shown.start + shown.digits.length - 1)}`;
  const isTight = width.rem < POSITION_WIDTH + GROUP_WIDTH;
  return card(
    "Digits",
    h("p", { class: "muted", role: "status" }, range),
    navigation(cached, page),
    failure(reply),
    shown && longIntegerPart(shown.integerPart),
    h(
      "div",
      { onmount: width.onmount },
      shown &&
        h("div", { class: isTight ? "sheet tight" : "sheet" }, lines(shown, groups, page.marked)),
    ),
    search?.data && matchSteps(cached, search.data),
  );
}

/**
 * @param {Cached} cached
 * @param {Page} page
 */
function navigation(cached, { start }) {
  const [total, find] = [Number(cached.digits), state.query.get("find") ?? undefined];
  const typed = cell("position", "");
  const refused = cell("refused position", "");
  const turn = (/** @type {number} */ start) => () => replace(digitsLink(cached, { find, start }));
  function submit() {
    refused.set(mistakeIn(typed.value, total) ? typed.value || " " : "");
    if (!mistakeIn(typed.value, total))
      go(digitsLink(cached, { find, position: parseCount(typed.value) }));
  }
  const named = state.query.get("position") ?? state.query.get("start");
  const checked = refused.value || named;
  return [
    h(
      "div",
      { class: "heading" },
      form(
        submit,
        { class: "inline" },
        textField("Position", typed, { placeholder: "1e6" }),
        h("button", {}, "Go"),
      ),
      h(
        "div",
        { class: "actions" },
        button("Previous", start > 1 && turn(start - PAGE)),
        button("Next", start + PAGE <= total && turn(start + PAGE)),
      ),
    ),
    checked && problem(mistakeIn(checked, total)),
  ];
}

/**
 * Why a text is no cached position, if it is none.
 * @param {string} text
 * @param {number} total
 */
export function mistakeIn(text, total) {
  try {
    return Number(parseCount(text)) > total
      ? `The cache ends at position ${grouped(total)}.`
      : undefined;
  } catch (error) {
    return error;
  }
}

/**
 * These stay in sight while the sheet scrolls.
 * @param {Cached} cached
 * @param {Found} found
 */
function matchSteps(cached, { pattern, positions, chosen }) {
  const index = positions.findIndex((one) => one === chosen);
  const step = (/** @type {string} */ text, /** @type {number | undefined} */ at) =>
    button(text, at !== undefined && (() => go(digitsLink(cached, { find: pattern, at }))));
  return (
    positions.length > 0 &&
    h(
      "div",
      { class: "match-steps" },
      step("Previous match", positions[index - 1]),
      step("Next match", positions[index + 1]),
    )
  );
}

/** @param {string} text */
function longIntegerPart(text) {
  const summary = `The integer part has ${grouped(text.replace("-", "").length)} digits`;
  return (
    text.length > WHOLE &&
    fold(summary, cell("shows the integer part", false), h("p", { class: "digits" }, text))
  );
}

/**
 * @param {{start: number, digits: string, integerPart: string}} shown
 * @param {number} groups in a line
 * @param {Page["marked"]} marked
 */
function lines({ start, digits, integerPart }, groups, marked = { from: -1, length: 0 }) {
  const onmount = (/** @type {Element} */ element) => element.scrollIntoView({ block: "nearest" });
  const mark = (/** @type {string} */ text) => h("mark", { key: marked.from, onmount }, text);
  const group = (/** @type {number} */ offset) => {
    const text = digits.slice(offset, offset + GROUP);
    const from = Math.max(0, marked.from - start - offset);
    const to = Math.max(0, marked.from + marked.length - start - offset);
    const inside = text.slice(from, to);
    return h(
      "span",
      {},
      text.slice(0, from),
      inside && mark(inside),
      text.slice(Math.max(from, to)),
    );
  };
  const steps = (/** @type {number} */ length, /** @type {number} */ step) =>
    Array.from({ length: Math.ceil(length / step) }, (_, n) => n * step);
  // Positions are drawn by the style sheet, so that copying gives digits alone.
  const line = (/** @type {number} */ offset) =>
    h(
      "div",
      { "data-position": grouped(start + offset) },
      steps(groups * GROUP, GROUP).map((step) => group(offset + step)),
    );
  const units = marked.from === 0 ? mark(integerPart.slice(-1)) : integerPart.slice(-1);
  const most = Math.min(WHOLE, groups * GROUP - 2);
  const leading = (integerPart.length > most ? "…" : "") + integerPart.slice(-most, -1);
  const first =
    start === 1 && h("div", { "data-position": "" }, h("span", {}, leading, units, "."));
  return [first, steps(digits.length, groups * GROUP).map(line)];
}
