// How often each digit occurs.

/** @import { Cached } from "./types.js" */
/** @import { Page } from "./digit-sheet.js" */
import { get } from "./api.js";
import { bar, card, table, toggle } from "./controls.js";
import { digitsLink } from "./digit-sheet.js";
import { h } from "./dom.js";
import { grouped } from "./format.js";
import { failure } from "./notices.js";
import { query } from "./queries.js";
import { cell } from "./store.js";

/**
 * @param {Cached} cached
 * @param {Page} page
 */
export function countsCard(cached, page) {
  const { value, radix } = cached;
  const ofPage = cell("counts the page", false);
  const { start, count } = ofPage.value ? page : { start: 1, count: Number(cached.digits) };
  /** @type {(signal: AbortSignal) => Promise<number[]>} */
  const load = async (signal) =>
    (await get("digits/counts", { value, radix, start, count }, signal)).counts.map(Number);
  const reply = query(`counts of ${digitsLink(cached)}`, [start, count], load, { keeps: true });
  const scopes = [
    toggle("All", !ofPage.value, () => ofPage.set(false)),
    toggle("This page", ofPage.value, () => ofPage.set(true)),
  ];
  return card(
    "Frequencies",
    h("div", { class: "toggles" }, scopes),
    failure(reply),
    reply.data && countsTable(reply.data),
  );
}

/** @param {number[]} counts */
function countsTable(counts) {
  const total = counts.reduce((sum, count) => sum + count);
  const rows = counts.map((count, digit) => [
    digit.toString(16),
    bar(count / Math.max(...counts)),
    grouped(count),
    `${((100 * count) / total).toFixed(3)}%`,
  ]);
  return table(["Digit", "Frequency", "Count", "Share"], rows, "bars");
}
