// What is typed into the form for a new job, and the request that it stands for.

/** @import { Offer } from "./types.js" */
/** @import { Cell } from "./store.js" */
import { parseCount } from "./format.js";
import { cell } from "./store.js";

const FIRST_DRAFT = {
  isFar: false,
  digits: "1,000,000",
  radix: "10",
  value: "pi",
  algorithm: "",
  algorithmArguments: "",
  position: "1,000,000",
  farDigits: "16",
  checksFar: true,
  showsOptions: false,
  verifyWith: "",
  priority: "",
  timeout: "",
  labels: "",
  recompute: false,
};

/** @typedef {typeof FIRST_DRAFT} Draft */

/** The form keeps what was typed while the user looks at other pages. */
export const draft = () => cell("draft", FIRST_DRAFT, "lasting");

/**
 * @template {keyof Draft} Name
 * @param {Name} name
 * @returns {Cell<Draft[Name]>}
 */
export const draftField = (name) => ({
  value: draft().value[name],
  set: (value) => draft().set({ ...draft().value, [name]: value }),
});

/** A mistake in a field that may be folded away. */
export class OptionError extends Error {}

/** @typedef {{spelling: string, offers: Offer[]}} Reading what the server makes of a value */

/** @param {Reading} [reading] */
export const algorithmNames = (reading) => reading?.offers.map((offer) => offer.name) ?? [];

/** @param {Reading} [reading] */
export const verifierNames = (reading) => [
  ...(reading?.spelling === "pi" ? ["bbp"] : []),
  ...algorithmNames(reading),
];

/**
 * A choice that was made for another value counts only if this one has it too.
 * @param {string} choice
 * @param {string[]} names
 */
export const ifOffered = (choice, names) => (names.includes(choice) ? choice : "");

/**
 * Throws an error that says what is wrong, unless only the server can tell.
 * @param {Draft} typed
 * @param {Reading} [reading]
 */
export function jobRequest(typed, reading) {
  const spec = {
    ...(typed.isFar ? farSpec(typed) : firstSpec(typed, reading)),
    priority: wholeNumber("The priority", typed.priority, -(2 ** 31), 2 ** 31 - 1),
    timeout: typed.timeout.trim()
      ? `${wholeNumber("The timeout", typed.timeout, 1, 1e9)}s`
      : undefined,
    recompute: typed.recompute,
  };
  return { spec, labels: parseLabels(typed.labels) };
}

/**
 * @param {Draft} typed
 * @param {Reading} [reading]
 */
function firstSpec(typed, reading) {
  // The server would take an empty value for pi.
  if (!typed.value.trim()) throw new Error("Type a value, such as pi or sqrt(2).");
  const algorithm = ifOffered(typed.algorithm, algorithmNames(reading));
  const extra = algorithm && typed.algorithmArguments.trim();
  return {
    digits: parseCount(typed.digits),
    radix: Number(typed.radix),
    value: typed.value,
    algorithm: algorithm + (extra && `(${extra})`),
    verifyWith: ifOffered(typed.verifyWith, verifierNames(reading)),
  };
}

/** @param {Draft} typed */
function farSpec({ position, farDigits, checksFar }) {
  const start = parseCount(position);
  // The server would take it for a job of the first digits.
  if (start === "0") throw new Error("The first position is 1.");
  return { digits: parseCount(farDigits), radix: 16, start, verifyWith: checksFar ? "" : "none" };
}

/**
 * @param {string} what
 * @param {string} text
 * @param {number} least
 * @param {number} most
 */
function wholeNumber(what, text, least, most) {
  const number = Number(text.replace("−", "-"));
  if (Number.isInteger(number) && number >= least && number <= most) return number;
  const range = [least, most].map((end) => end.toLocaleString("en-US")).join(" to ");
  throw new OptionError(`${what} must be a whole number from ${range}.`);
}

/** @param {string} text */
function parseLabels(text) {
  const pairs = text.split(",").filter((pair) => pair.trim());
  const entries = pairs.map((pair) => {
    const at = pair.indexOf("=");
    if (at < 0) throw new OptionError(`A label is KEY=VALUE, not "${pair.trim()}".`);
    return [pair.slice(0, at).trim(), pair.slice(at + 1).trim()];
  });
  const labels = Object.fromEntries(entries);
  if (Object.keys(labels).length < entries.length) throw new OptionError("A label is given twice.");
  return labels;
}
