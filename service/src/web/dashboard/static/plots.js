// Proven digits and time against step, for one job or for several.

/** @import { Row } from "./types.js" */
/** @import { Axis } from "./chart.js" */
import { chart } from "./chart.js";
import { card, toggle } from "./controls.js";
import { h } from "./dom.js";
import { compact, duration, grouped, radixName, seconds } from "./format.js";
import { cell } from "./store.js";

/** @typedef {{name: string, colour: number, radix: number, rows: Row[]}} Run */
/** @typedef {(row: Row, run: Run) => {y: number, text: string}} Measure */

/** @param {Row} row */
export function stepsOf({ firstStep = "0", lastStep = "0" }) {
  return firstStep === lastStep ? grouped(lastStep) : `${grouped(firstStep)}–${grouped(lastStep)}`;
}

const lastStep = (/** @type {Row} */ row) => Number(row.lastStep ?? 0);

/** @param {Run[]} runs */
export function plots(runs) {
  // A hex digit is worth 1.2 decimals, so runs in different radices are all drawn in decimals.
  const isMixed = new Set(runs.map((run) => run.radix)).size > 1;
  /** @type {Measure} */
  function digits(row, { radix }) {
    const count = Number(row.correctDigits ?? 0);
    if (!isMixed || radix === 10) return { y: count, text: `${grouped(count)} proven digits` };
    const y = Math.floor(count * Math.log10(radix));
    return {
      y,
      text: `${grouped(count)} proven ${radixName(radix)} digits, worth ${grouped(y)} decimals`,
    };
  }
  /** @type {Measure} A row may cover many steps, and rows of different lengths would make a false slope. */
  function time(row) {
    const y = seconds(row.duration) / (lastStep(row) - Number(row.firstStep ?? 0) + 1);
    return { y, text: `${duration(y)} a step` };
  }
  const note =
    isMixed && "These jobs have different bases, so their digits are counted as decimals.";
  return h(
    "div",
    { class: "columns" },
    plot("Proven digits", runs, digits, { whole: true, format: compact }, note),
    plot("Time per step", runs, time, { whole: false, format: duration }),
  );
}

/**
 * @param {string} name
 * @param {Run[]} runs
 * @param {Measure} measure
 * @param {Omit<Axis, "log">} axis
 * @param {string | false} [note]
 */
function plot(name, runs, measure, axis, note) {
  const series = runs.map((run) => ({
    ...run,
    points: run.rows.map((row) => {
      const { y, text } = measure(row, run);
      return { x: lastStep(row), y, text: `step ${stepsOf(row)}: ${text}` };
    }),
  }));
  const lengths = series.map(({ points }) => points.at(-1)?.x ?? 0);
  const heights = series.flatMap(({ points }) => points.map((point) => point.y));
  // A scale follows the data until the user chooses one.
  const logX = cell(`${name} has log steps`, spread(lengths) > 20);
  const logY = cell(`${name} has a log scale`, spread(heights) > 200);
  return card(
    name,
    h(
      "div",
      { class: "toggles" },
      toggle(axis.whole ? "Log digits" : "Log time", logY.value, () => logY.set(!logY.value)),
      toggle("Log steps", logX.value, () => logX.set(!logX.value)),
    ),
    note && h("p", { class: "muted" }, note),
    chart(`${name} against step`, "step", {
      series,
      x: { log: logX.value, whole: true, format: compact },
      y: { log: logY.value, ...axis },
    }),
  );
}

/** The largest over the smallest, leaving zeros out. */
function spread(/** @type {number[]} */ values) {
  return Math.max(...values) / Math.min(...values.filter(Boolean));
}
