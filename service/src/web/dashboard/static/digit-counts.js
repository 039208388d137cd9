// How often each digit occurs.

import { get } from "./api.js";
import { bar, button, card, fill, h, latest, table } from "./dom.js";
import { grouped } from "./format.js";
import { load } from "./notices.js";

/**
 * @param {{value: string, radix: number}} of
 * @param {number} total cached digits
 * @param {AbortSignal} signal
 */
export function digitCounts(of, total, signal) {
  const [unloaded, content] = [h("div"), h("div")];
  const nextSignal = latest(signal);
  const all = { start: 1, count: total };
  let page = all;
  let followsPage = false;
  const scopes = [button("All", () => show(false)), button("This page", () => show(true))];

  /** @param {boolean} ofPage */
  function show(ofPage) {
    followsPage = ofPage;
    scopes.forEach((scope, index) => (scope.ariaPressed = String(index === Number(ofPage))));
    const [range, current] = [ofPage ? page : all, nextSignal()];
    load(unloaded, current, async () => {
      /** @type {number[]} */
      const counts = (await get("digits/counts", { ...of, ...range }, current)).counts.map(Number);
      const rows = counts.map((count, digit) => [
        digit.toString(16),
        bar(count / Math.max(...counts)),
        grouped(count),
        `${((100 * count) / range.count).toFixed(3)}%`,
      ]);
      fill(content, table(["Digit", "Frequency", "Count", "Share"], rows, "bars"));
    });
  }

  /**
   * @param {number} start
   * @param {number} count
   */
  function showPage(start, count) {
    page = { start, count };
    if (followsPage) show(true);
  }
  show(false);
  return {
    element: card(
      "Frequencies",
      h("div", { class: "corner toggles" }, ...scopes),
      unloaded,
      content,
    ),
    showPage,
  };
}
