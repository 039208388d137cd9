// Numbers, times and jobs as text, and counts from text.

/** @import { Job, Spec } from "./types.js" */

const groups = new Intl.NumberFormat("en-US");
const threeFigures = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const short = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

/** @param {string | number} [count] */
export const grouped = (count = 0) => groups.format(BigInt(count));

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} place */
export function ordinal(place) {
  const teen = Math.floor(place / 10) % 10 === 1;
  return grouped(place) + ((!teen && ["", "st", "nd", "rd"][place % 10]) || "th");
}

/** @param {number} count */
export const compact = (count) => short.format(count);

/** @param {string} [duration] as the API writes it */
export const seconds = (duration = "0s") => parseFloat(duration);

/** @param {number} time in seconds */
export function duration(time) {
  if (time < 0.9995e-6) return time ? `${threeFigures.format(time * 1e9)} ns` : "0 s";
  if (time < 0.9995e-3) return `${threeFigures.format(time * 1e6)} µs`;
  if (time < 0.9995) return `${threeFigures.format(time * 1e3)} ms`;
  if (time <= 100) return `${threeFigures.format(time)} s`;
  const whole = Math.round(time);
  const minutes = Math.floor(whole / 60);
  if (minutes < 100) return `${minutes} min ${whole % 60} s`;
  return `${grouped(Math.floor(minutes / 60))} h ${minutes % 60} min`;
}

/** @param {number} bytes */
export function size(bytes) {
  return bytes < 1e9 ? `${Math.ceil(bytes / 1e6)} MB` : `${threeFigures.format(bytes / 1e9)} GB`;
}

/**
 * The time for today, and the date as well for any other day.
 * @param {string} timestamp
 */
export function moment(timestamp) {
  const date = new Date(timestamp);
  return date.toDateString() === new Date().toDateString()
    ? date.toLocaleTimeString([], { timeStyle: "medium" })
    : date.toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

/**
 * Only the ends of a long text, such as a value or an integer part.
 * @param {string} text
 */
export const brief = (text) =>
  text.length > 61 ? `${text.slice(0, 30)}…${text.slice(-30)}` : text;

/** @param {string} value */
export const valueName = (value) => (value === "pi" ? "π" : brief(value));

/** @param {number} radix */
export const radixName = (radix) =>
  ({ 2: "binary", 10: "decimal", 16: "hex" })[radix] ?? `base-${radix}`;

/** @param {Pick<Spec, "digits" | "value" | "radix" | "start">} spec */
export function title({ digits, value, radix, start }) {
  const unit = `${radix === 10 ? "" : `${radixName(radix)} `}digit${digits === "1" ? "" : "s"}`;
  const from = start ? ` from position ${grouped(start)}` : "";
  return `${grouped(digits)} ${unit} of ${valueName(value)}${from}`;
}

/** @param {Job} job */
export const stateName = (job) => job.state.replace("JOB_STATE_", "").toLowerCase();

/** @param {Job} job */
export const isFinished = (job) => !["queued", "running"].includes(stateName(job));

/**
 * @param {Job} a
 * @param {Job} b
 */
export const latestEndFirst = (a, b) =>
  Date.parse(b.endTime ?? "") - Date.parse(a.endTime ?? "") || (a.id < b.id ? 1 : -1);

/**
 * Reads a count in the forms that the command line takes.
 * @param {string} text
 * @returns {string} the plain number
 */
export function parseCount(text) {
  const typed = text.trim().toLowerCase().replace(/^10\^/, "1e");
  if (/^\d+\.\d{3}$/.test(typed)) {
    throw new Error(`${typed} is ambiguous: write ${typed.replace(".", "")} for thousands.`);
  }
  const parts =
    /^(\d+|[1-9]\d{0,2}(?:[,_'\s]\d{3})+)(?:\.(\d*))?(?:e\+?(\d{1,2})|\s*([kmgb]))?$/.exec(typed);
  const [, whole = "", fraction = "", exponent, suffix = ""] = parts ?? [];
  const decimals = fraction.replace(/0+$/, "");
  const zeros = Number(exponent ?? { k: 3, m: 6, g: 9, b: 9 }[suffix] ?? 0) - decimals.length;
  if (!parts || zeros < 0) throw new Error("Type a whole number, such as 1,000,000, 1e6 or 1M.");
  const count = BigInt(whole.replace(/\D/g, "") + decimals) * 10n ** BigInt(zeros);
  if (count >= 2n ** 64n) throw new Error("That number is too large.");
  return String(count);
}
