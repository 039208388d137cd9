// A line chart in SVG, with a readout for the pointer and the arrow keys.

import { fill, h, svg } from "./dom.js";

/** @typedef {{x: number, y: number, text: string}} Point */
/** @typedef {{name: string, colour: number, points: Point[]}} Series */
/**
 * @typedef {object} Axis
 * @property {boolean} log
 * @property {boolean} whole whether its values are whole numbers, which may be zero
 * @property {(value: number) => string} format
 */
/** @typedef {{series: Series[], x: Axis, y: Axis}} Plot */

const HEIGHT = 250;
const MARGIN = { top: 12, right: 18, bottom: 40, left: 56 };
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
 * @param {AbortSignal} signal
 */
export function chart(name, xName, signal) {
  const picture = svg("svg", {
    height: HEIGHT,
    role: "img",
    tabindex: 0,
    "aria-label": `${name}. The arrow keys read its points.`,
  });
  const readout = h("p", { class: "readout", "aria-live": "polite" });
  const element = h("div", { class: "chart" }, picture, readout);
  const ring = svg("circle", { class: "ring", r: 7, visibility: "hidden" });
  /** @type {Plot | undefined} */
  let plot;
  /** @type {{left: number, top: number, text: string}[]} */
  let spots = [];
  let chosen = -1;

  function draw() {
    const width = element.clientWidth;
    if (!plot || !width) return;
    const { series, x: xAxis, y: yAxis } = plot;
    const points = series.flatMap((one) => one.points);
    const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
    const x = scale(
      xAxis,
      points.map((point) => point.x),
      MARGIN.left,
      right,
      Math.max(3, Math.floor(width / 70)),
    );
    const y = scale(
      yAxis,
      points.map((point) => point.y),
      bottom,
      MARGIN.top,
      8,
    );
    const place = (/** @type {Point} */ point) => ({ left: x.at(point.x), top: y.at(point.y) });
    const line = (/** @type {Series} */ { colour, points }) => {
      const places = points.map(place);
      const dots = places.length > MOST_DOTS ? [] : places;
      return svg(
        "g",
        { class: `series colour-${colour}` },
        svg("polyline", { points: places.map(({ left, top }) => `${left},${top}`).join(" ") }),
        ...dots.map(({ left, top }) => svg("circle", { cx: left, cy: top, r: 2.75 })),
      );
    };
    fill(
      picture,
      ...y.ticks.flatMap((tick) => [
        svg("line", { x1: MARGIN.left, x2: right, y1: y.at(tick), y2: y.at(tick) }),
        svg(
          "text",
          { x: MARGIN.left - 9, y: y.at(tick) + 4, "text-anchor": "end" },
          yAxis.format(tick),
        ),
      ]),
      ...x.ticks.map((tick) =>
        svg("text", { x: x.at(tick), y: bottom + 18, "text-anchor": "middle" }, xAxis.format(tick)),
      ),
      svg("text", { x: (MARGIN.left + right) / 2, y: HEIGHT - 4, "text-anchor": "middle" }, xName),
      ...series.map(line),
      ring,
    );
    spots = series.flatMap((one) =>
      one.points.map((point) => ({
        ...place(point),
        text: series.length > 1 ? `${one.name}, ${point.text}` : point.text,
      })),
    );
    choose(chosen);
  }

  /** @param {number} index */
  function choose(index) {
    chosen = index;
    const spot = spots[index];
    ring.setAttribute("visibility", spot ? "visible" : "hidden");
    ring.setAttribute("transform", `translate(${spot?.left ?? 0} ${spot?.top ?? 0})`);
    if (readout.textContent !== (spot?.text ?? "")) readout.textContent = spot?.text ?? "";
  }

  /** @param {PointerEvent} event */
  function chooseNearest({ clientX, clientY }) {
    const { x, y } = picture.getBoundingClientRect();
    const distances = spots.map(({ left, top }) =>
      Math.hypot(x + left - clientX, y + top - clientY),
    );
    choose(distances.indexOf(Math.min(...distances)));
  }

  picture.addEventListener("pointermove", chooseNearest);
  picture.addEventListener("pointerdown", chooseNearest);
  picture.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && choose(-1));
  picture.addEventListener("blur", () => choose(-1));
  picture.addEventListener("keydown", (event) => {
    const target = { ArrowLeft: chosen - 1, ArrowRight: chosen + 1, Home: 0, End: Infinity }[
      event.key
    ];
    if (target === undefined) return;
    event.preventDefault();
    choose(Math.max(0, Math.min(target, spots.length - 1)));
  });
  const observer = new ResizeObserver(draw);
  observer.observe(picture);
  signal.addEventListener("abort", () => observer.disconnect());

  const show = (/** @type {Plot} */ next) => {
    plot = next;
    draw();
  };
  return { element, show };
}
