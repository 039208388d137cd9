// The table of a job's steps, with the settled digits of each approximation marked.

/** @import { Job, Row } from "./types.js" */
import { table } from "./controls.js";
import { h } from "./dom.js";
import { duration, grouped, seconds } from "./format.js";
import { stepsOf } from "./plots.js";

/** An approximation has 50 decimals, of which the last is rounded. */
const DECIMALS = 48;
/** A longer run of zeros or nines at the end is taken for a short number, such as a start value. */
const LONGEST_CARRY = 10;

/**
 * @param {Job} job
 * @param {Row[]} rows
 */
export function stepsTable(job, rows) {
  const proven = (/** @type {Row} */ row) =>
    Math.floor(Number(row.correctDigits ?? 0) * Math.log10(job.spec.radix));
  const last = rows.at(-1) ?? {};
  const known =
    (job.spec.radix === 10 && job.result?.head) ||
    certainStart(last.approximation ?? "", proven(last));
  const cells = rows.map((row) => [
    stepsOf(row),
    duration(seconds(row.duration)),
    grouped(row.correctDigits),
    h(
      "div",
      {},
      marked(row.approximation ?? "", known, proven(row), row.upperBound && "≥"),
      row.upperBound && marked(row.upperBound, known, proven(row), "≤"),
    ),
  ]);
  return table(["Step", "Time", "Proven digits", "Approximation"], cells, "steps");
}

/**
 * Being within 10^-d does not fix d digits, as 0.999 and 1.000 show. So a digit counts as settled
 * only if it is also a digit of the value.
 * @param {string} approximation
 * @param {string} known how the value is known to start
 * @param {number} decimals that the row has proven
 * @param {string} [relation]
 */
function marked(approximation, known, decimals, relation) {
  const text = unrounded(approximation);
  const limit = text.indexOf(".") + 1 + decimals;
  const settled = commonStart(text, known).slice(0, limit).replace(/\.$/, "");
  // Of a long integer part, only the end is shown.
  const from = Math.max(0, text.indexOf(".") - 24);
  return h(
    "div",
    { class: "digits" },
    relation && h("span", { class: "relation" }, relation),
    from > 0 && "…",
    settled.length > from && h("mark", {}, settled.slice(from)),
    text.slice(Math.max(from, settled.length)),
    text !== approximation && "…",
  );
}

/**
 * Cuts off the digits that an error of one unit in the last place may have changed.
 * @param {string} text
 */
function unrounded(text) {
  const end = text.indexOf(".") + 1 + DECIMALS;
  const run = /0+$|9+$/.exec(text)?.[0].length ?? 0;
  return text.slice(0, run > LONGEST_CARRY ? end : Math.min(end, text.length - run - 1));
}

/**
 * The start that every number within 10^-decimals of `text` has, when `text` is itself good to one
 * unit in its last place.
 * @param {string} text
 * @param {number} decimals
 */
function certainStart(text, decimals) {
  const [, sign = "", whole, fraction] = /^(-?)(\d+)\.(\d+)$/.exec(text) ?? [];
  if (!whole || !fraction || !decimals) return "";
  const middle = BigInt(whole + fraction);
  const radius = 10n ** BigInt(Math.max(0, fraction.length - decimals)) + 1n;
  if (middle < radius) return "";
  const spell = (/** @type {bigint} */ scaled) => {
    const digits = String(scaled).padStart(fraction.length + 1, "0");
    return `${sign}${digits.slice(0, -fraction.length)}.${digits.slice(-fraction.length)}`;
  };
  return commonStart(spell(middle - radius), spell(middle + radius));
}

/**
 * @param {string} a
 * @param {string} b
 */
function commonStart(a, b) {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length += 1;
  return a.slice(0, length);
}
