// A line chart in SVG, with a readout for the pointer and the arrow keys.

/** @import { Markup } from "./dom.js" */
/** @import { Cell } from "./store.js" */
import { h } from "./dom.js";
import { cell, measured } from "./store.js";

/** @typedef {{x: number, y: number, text: string}} Point */
/** @typedef {{left: number, top: number, text: string}} Spot a point, in pixels */
/** @typedef {{name: string, colour: number, points: Point[]}} Series */
/**
 * @typedef {object} Axis
 * @property {boolean} log
 * @property {boolean} whole whether its values are whole numbers, which may be zero
 * @property {(value: number) => string} format
 */
/** @typedef {{series: Series[], x: Axis, y: Axis}} Plot */

/** These are in rem, so that they grow with the text. */
const HEIGHT = 15.5;
const MARGIN = { top: 0.75, right: 1.125, bottom: 2.5, left: 3.5 };
/** A series with more points is drawn as a line alone. */
const MOST_DOTS = 40;

/**
 * @param {Axis} axis
 * @param {number[]} values
 * @param {number} from the pixel of the low end
 * @param {number} to
 * @param {number} room how many ticks fit
 */
function scale({ log, whole }, values, from, to, room) {
  const most = Math.max(...values, whole ? 1 : 1e-9);
  let ticks;
  let warp = (/** @type {number} */ value) => value;
  if (log) {
    const low = whole ? 0 : Math.floor(Math.log10(Math.min(...values.filter(Boolean), most)));
    const high = Math.max(Math.log10(most), low + 1);
    const step = Math.ceil((high - low) / room);
    ticks = Array.from(
      { length: Math.floor((high - low) / step) + 1 },
      (_, n) => 10 ** (low + n * step),
    );
    // Zero has no logarithm, so it gets a place a little below one.
    warp = (value) => (value > 0 ? Math.log10(value) : low - (whole ? 0.5 * step : 0));
    if (whole && values.includes(0)) ticks.unshift(0);
  } else {
    const unit = 10 ** Math.floor(Math.log10(most / room));
    const nice = ([1, 2, 5].find((factor) => factor * unit * room >= most) ?? 10) * unit;
    const step = whole ? Math.max(1, nice) : nice;
    ticks = Array.from({ length: Math.ceil(most / step) + 1 }, (_, n) => n * step);
  }
  const [low, high] = [warp(ticks[0] ?? 0), warp(Math.max(most, ...ticks))];
  const at = (/** @type {number} */ value) =>
    from + ((warp(value) - low) / (high - low)) * (to - from);
  return { ticks, at };
}

/**
 * @param {string} name
 * @param {string} xName
 * @param {Plot} plot
 */
export function chart(name, xName, { series, ...axes }) {
  const { pixels: width, rem: widthInRem, onmount } = measured(name);
  if (!width) return h("div", { class: "chart", onmount }, undefined, h("p", { class: "readout" }));
  const rem = width / widthInRem;
  const [left, right] = [MARGIN.left * rem, width - MARGIN.right * rem];
  const [top, bottom] = [MARGIN.top * rem, (HEIGHT - MARGIN.bottom) * rem];
  const points = series.flatMap((one) => one.points);
  const room = Math.max(2, Math.floor(widthInRem / 4.4));
  const x = scale(
    axes.x,
    points.map((point) => point.x),
    left,
    right,
    room,
  );
  const y = scale(
    axes.y,
    points.map((point) => point.y),
    bottom,
    top,
    8,
  );
  const lines = series.map((one) => ({
    colour: one.colour,
    spots: one.points.map((point) => ({
      left: x.at(point.x),
      top: y.at(point.y),
      text: series.length > 1 ? `${one.name}, ${point.text}` : point.text,
    })),
  }));
  const spots = lines.flatMap((line) => line.spots);
  const chosen = cell(`the point of ${name}`, -1);
  const spot = spots[chosen.value];
  /** @type {(text: string, x: number, y: number, anchor: string) => Markup} */
  const label = (text, x, y, anchor) => h("text", { x, y, "text-anchor": anchor }, text);
  const about = {
    role: "img",
    tabindex: 0,
    "aria-label": `${name}. The arrow keys read its points.`,
  };
  const picture = h(
    "svg",
    { height: HEIGHT * rem, ...about, ...reading(spots, chosen) },
    y.ticks.map((tick) => [
      h("line", { x1: left, x2: right, y1: y.at(tick), y2: y.at(tick) }),
      label(axes.y.format(tick), left - rem / 2, y.at(tick) + rem / 4, "end"),
    ]),
    x.ticks.map((tick) => label(axes.x.format(tick), x.at(tick), bottom + 1.125 * rem, "middle")),
    label(xName, (left + right) / 2, (HEIGHT - 0.25) * rem, "middle"),
    lines.map(line),
    spot && h("circle", { class: "ring", r: 7, cx: spot.left, cy: spot.top }),
  );
  const readout = h("p", { class: "readout", "aria-live": "polite" }, spot?.text);
  return h("div", { class: "chart", onmount }, picture, readout);
}

/** @param {{colour: number, spots: Spot[]}} series */
const line = ({ colour, spots }) =>
  h(
    "g",
    { class: `series colour-${colour}` },
    h("polyline", { points: spots.map(({ left, top }) => `${left},${top}`).join(" ") }),
    spots.length <= MOST_DOTS &&
      spots.map(({ left, top }) => h("circle", { cx: left, cy: top, r: 2.75 })),
  );

/**
 * The handlers by which the pointer and the keys choose a point.
 * @param {Spot[]} spots
 * @param {Cell<number>} chosen
 */
function reading(spots, { value, set }) {
  /** @param {PointerEvent & {currentTarget: Element}} event */
  function chooseNearest({ clientX, clientY, currentTarget }) {
    const { x, y } = currentTarget.getBoundingClientRect();
    const distances = spots.map(({ left, top }) =>
      Math.hypot(x + left - clientX, y + top - clientY),
    );
    const nearest = distances.indexOf(Math.min(...distances));
    if (nearest !== value) set(nearest);
  }
  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const target = { ArrowLeft: value - 1, ArrowRight: value + 1, Home: 0, End: Infinity }[
      event.key
    ];
    if (target === undefined) return;
    event.preventDefault();
    set(Math.max(0, Math.min(target, spots.length - 1)));
  }
  return {
    onpointermove: chooseNearest,
    onpointerdown: chooseNearest,
    onpointerleave: (/** @type {PointerEvent} */ event) => event.pointerType === "mouse" && set(-1),
    onblur: () => set(-1),
    onkeydown,
  };
}
