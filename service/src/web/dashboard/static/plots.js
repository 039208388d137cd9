// Proven digits and time against step, for one job or for several.

/** @import { Row } from "./types.js" */
/** @import { Axis } from "./chart.js" */
import { jobPath, list } from "./api.js";
import { chart } from "./chart.js";
import { button, card, h } from "./dom.js";
import { compact, duration, grouped, seconds } from "./format.js";

/** @typedef {{name: string, colour: number, rows: Row[]}} Run */

/**
 * @param {string} id
 * @param {AbortSignal} signal
 * @returns {Promise<Row[]>}
 */
export const readRows = async (id, signal) =>
  (await list(`${jobPath(id)}/iterations`, {}, signal)).items;

/** @param {Row} row */
export function stepsOf({ firstStep = "0", lastStep = "0" }) {
  return firstStep === lastStep ? grouped(lastStep) : `${grouped(firstStep)}–${grouped(lastStep)}`;
}

const lastStep = (/** @type {Row} */ row) => Number(row.lastStep ?? 0);

/** @param {AbortSignal} signal */
export function plots(signal) {
  const digits = plot("Proven digits", signal, {
    measure: (row) => Number(row.correctDigits ?? 0),
    describe: (count) => `${grouped(count)} proven digits`,
    axis: { whole: true, format: compact },
  });
  // A row may cover many steps, and rows of different lengths would make a false slope.
  const time = plot("Time per step", signal, {
    measure: (row) => seconds(row.duration) / (lastStep(row) - Number(row.firstStep ?? 0) + 1),
    describe: (each) => `${duration(each)} a step`,
    axis: { whole: false, format: duration },
  });
  const show = (/** @type {Run[]} */ runs) => {
    digits.show(runs);
    time.show(runs);
  };
  return { element: h("div", { class: "columns" }, digits.element, time.element), show };
}

/**
 * @param {string} name
 * @param {AbortSignal} signal
 * @param {{measure: (row: Row) => number, describe: (y: number) => string, axis: Omit<Axis, "log">}} quantity
 */
function plot(name, signal, { measure, describe, axis }) {
  const picture = chart(`${name} against step`, "step", signal);
  /** @type {Run[]} */
  let shown = [];
  const logX = scaleToggle("Log steps", () => show(shown));
  const logY = scaleToggle(axis.whole ? "Log digits" : "Log time", () => show(shown));

  /** @param {Run[]} runs */
  function show(runs) {
    shown = runs;
    const series = runs.map(({ name, colour, rows }) => ({
      name,
      colour,
      points: rows.map((row) => ({
        x: lastStep(row),
        y: measure(row),
        text: `step ${stepsOf(row)}: ${describe(measure(row))}`,
      })),
    }));
    const lengths = series.map(({ points }) => points.at(-1)?.x ?? 0);
    const heights = series.flatMap(({ points }) => points.map((point) => point.y));
    picture.show({
      series,
      x: { log: logX.decide(spread(lengths) > 20), whole: true, format: compact },
      y: { log: logY.decide(spread(heights) > 200), ...axis },
    });
  }
  const toggles = h("div", { class: "corner toggles" }, logY.element, logX.element);
  return { element: card(name, toggles, picture.element), show };
}

/** The largest over the smallest, leaving zeros out. */
function spread(/** @type {number[]} */ values) {
  return Math.max(...values) / Math.min(...values.filter(Boolean));
}

/**
 * Follows the data until the user presses it.
 * @param {string} text
 * @param {() => void} redraw
 */
function scaleToggle(text, redraw) {
  /** @type {boolean | undefined} */
  let wish;
  const element = button(text, () => {
    wish = element.ariaPressed !== "true";
    redraw();
  });
  const decide = (/** @type {boolean} */ suits) => {
    element.ariaPressed = String(wish ?? suits);
    return wish ?? suits;
  };
  return { element, decide };
}
