// Finds a run of digits, and lists where it stands.

/** @import { Cached } from "./types.js" */
/** @import { Reply } from "./queries.js" */
import { go } from "./address.js";
import { get } from "./api.js";
import { button, card, form, textField } from "./controls.js";
import { digitsLink, positionIn } from "./digit-sheet.js";
import { h } from "./dom.js";
import { counted, grouped, radixName } from "./format.js";
import { failure, problem } from "./notices.js";
import { query } from "./queries.js";
import { cell, state } from "./store.js";

const BATCH = 12;
/** A later match is listed with its neighbours, and not with all that come before it. */
const MOST_BEFORE = 240;
/** The most matches that one call gives. */
const MOST_MATCHES = 10_000;

/**
 * @typedef {object} Found
 * @property {string} pattern
 * @property {number[]} positions with the matches before and after the chosen one, if there are any
 * @property {number} [chosen]
 * @property {boolean} areFirst whether no match comes before them
 * @property {boolean} hasMore
 * @property {number} available
 */

/** Dates and phone numbers are typed with marks between their digits. */
const digitsOf = (/** @type {string} */ text) => text.replace(/[\s.,/-]/g, "").toLowerCase();

/**
 * @param {string} text
 * @param {number} radix
 */
function mistakeIn(text, radix) {
  if (!digitsOf(text)) return "Type the digits to find, such as 999999 or a date.";
  const stranger = [...digitsOf(text)].find((digit) => !(parseInt(digit, 16) < radix));
  return stranger && `"${stranger}" is no ${radixName(radix)} digit.`;
}

const listedCount = (/** @type {Cached} */ cached) =>
  cell(`matches of ${digitsLink(cached, { find: state.query.get("find") ?? "" })}`, BATCH);

/**
 * The search that the address names, if any. It is run again when the cache grows.
 * @param {Cached} cached
 */
export function searchOf(cached) {
  const text = state.query.get("find");
  if (!text || mistakeIn(text, cached.radix)) return undefined;
  const [pattern, count] = [digitsOf(text), listedCount(cached).value];
  const namesPage = state.query.has("start") || state.query.has("position");
  const at = namesPage ? undefined : (positionIn("at") ?? 0);
  const load = (/** @type {AbortSignal} */ signal) => find(cached, pattern, at, count, signal);
  return query(`search of ${digitsLink(cached, { pattern })}`, [cached.digits, at, count], load, {
    keeps: true,
  });
}

/**
 * At least `count` matches. The chosen one is the first from `at` on, since an address may name any
 * position, and only the server's word makes it a match.
 * @param {Cached} cached
 * @param {string} pattern
 * @param {number | undefined} at
 * @param {number} count
 * @param {AbortSignal} signal
 * @returns {Promise<Found>}
 */
async function find({ value, radix }, pattern, at, count, signal) {
  let available = 0;
  /** @type {(start: number, most: number) => Promise<number[]>} */
  async function matches(start, most) {
    const maxMatches = Math.min(most, MOST_MATCHES);
    const reply = await get("digits/search", { value, radix, pattern, start, maxMatches }, signal);
    available = Number(reply.available);
    return reply.positions?.map(Number) ?? [];
  }
  let [all, areFirst] = [await matches(0, Math.max(count, at ? MOST_BEFORE : 0) + BATCH + 1), true];
  const indexOfChosen = () => all.findIndex((position) => position >= (at ?? 0));
  const isLate = () => indexOfChosen() < 0 || indexOfChosen() >= Math.max(count, MOST_BEFORE);
  if (at && at <= available && all.length > MOST_BEFORE && isLate()) {
    // No call searches backwards, so this looks ever further back for the match before.
    let earlier = /** @type {number[]} */ ([]);
    for (let span = 1000; !earlier.length; span *= 4) {
      earlier = (await matches(Math.max(0, at - span), span)).filter((position) => position < at);
    }
    [all, areFirst] = [await matches(earlier.at(-1) ?? 0, count + BATCH + 1), false];
  }
  const index = Math.max(0, indexOfChosen());
  const listed = Math.max(count, BATCH * Math.ceil((index + 2) / BATCH));
  const chosen = at === undefined ? undefined : all[index];
  return {
    pattern,
    positions: all.slice(0, listed),
    chosen,
    areFirst,
    hasMore: all.length > listed,
    available,
  };
}

/**
 * @param {Cached} cached
 * @param {Reply<Found>} [search]
 */
export function searchCard(cached, search) {
  const named = state.query.get("find") ?? "";
  // What is typed belongs to the search that it was typed at.
  const draft = cell("pattern", { named, text: named, isRefused: false });
  const { text, isRefused } =
    draft.value.named === named ? draft.value : { text: named, isRefused: false };
  const typed = {
    value: text,
    set: (/** @type {string} */ text) => draft.set({ named, text, isRefused: false }),
  };
  function submit() {
    const isRefused = Boolean(mistakeIn(text, cached.radix));
    draft.set({ named, text: isRefused ? text : named, isRefused });
    if (!isRefused) go(digitsLink(cached, { find: digitsOf(text) }));
  }
  const props = { placeholder: "999999", inputmode: cached.radix <= 10 ? "numeric" : "text" };
  const found = search?.data;
  return card(
    "Search",
    undefined,
    form(
      submit,
      { class: "inline" },
      textField("Digits to find", typed, props),
      h("button", { class: "primary" }, "Find"),
    ),
    (isRefused || (named && !search)) && problem(mistakeIn(isRefused ? text : named, cached.radix)),
    search && failure(search),
    h(
      "p",
      { class: "muted", role: "status" },
      found ? summary(found) : search && !search.error && "Searching…",
    ),
    found &&
      h(
        "div",
        { class: "matches" },
        found.positions.map((at) => match(cached, found, at)),
      ),
    found?.hasMore &&
      button("More matches", () => listedCount(cached).set(found.positions.length + BATCH)),
  );
}

/** @param {Found} found */
function summary({ positions, areFirst, hasMore, available }) {
  const count = positions.length
    ? counted(positions.length, "match").replace(/s$/, "es")
    : "No matches";
  if (!areFirst) return `${count} from position ${grouped(positions[0])} on.`;
  return hasMore ? `The first ${count}.` : `${count} up to position ${grouped(available)}.`;
}

/**
 * @param {Cached} cached
 * @param {Found} found
 * @param {number} at
 */
const match = (cached, { pattern, chosen }, at) =>
  button(grouped(at), () => go(digitsLink(cached, { find: pattern, at })), {
    key: at,
    "aria-current": at === chosen && "true",
  });
