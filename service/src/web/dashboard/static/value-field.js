// The form's value: an expression, which the server reads and evaluates as it is typed.

/** @import { Algorithm, Evaluation, Offer } from "./types.js" */
/** @import { Markup } from "./dom.js" */
/** @import { Reading } from "./job-request.js" */
/** @import { Reply } from "./queries.js" */
import { ApiError, hasStatus, post } from "./api.js";
import { button, fold, muted, textField } from "./controls.js";
import { h } from "./dom.js";
import { brief, valueName } from "./format.js";
import { draft, draftField } from "./job-request.js";
import { explain } from "./notices.js";
import { query } from "./queries.js";
import { cell } from "./store.js";

/** The server is asked about a field once it has stayed the same for so many milliseconds. */
export const TYPING = 200;
const PREVIEW_DIGITS = 50;

/** These serve values for which ListAlgorithms does not list them. */
const GENERAL = ["closed-form", "expression"];

const EXAMPLES = {
  "A series": "sum(k=0,inf,1/k!^2)",
  "A product": "prod(k=1,20,sin(k))",
  "A root": "solve(x=0,1,cos(x)=x)",
  "A special function": "besselj(0,2)",
};

const isConstant = (/** @type {string} */ usage) => !/\([a-z[]/i.test(usage);
const leadingName = (/** @type {string} */ value) => value.split("(")[0];

/** @param {Algorithm[]} algorithms */
const usages = (algorithms) => [
  ...new Set(algorithms.flatMap((one) => one.values.map(({ value }) => value))),
];

/**
 * A value's canonical spelling and its algorithms.
 * @param {string} text
 * @param {Algorithm[]} algorithms
 */
export function readingOf(text, algorithms) {
  const isListed = (/** @type {string} */ value) =>
    isConstant(value) && usages(algorithms).includes(value);
  const value = text.trim();
  /** @type {(signal: AbortSignal) => Promise<Reading>} */
  async function load(signal) {
    if (!value) throw new Error("The value is empty.");
    const spelling = isListed(value) ? value : (await validate({ value }, signal)).job.spec.value;
    const offers = isListed(spelling)
      ? listed(algorithms, spelling)
      : await probed(algorithms, spelling, signal);
    return { spelling, offers };
  }
  return query("reading", value, load, { delay: isListed(value) ? 0 : TYPING });
}

/**
 * @param {Algorithm[]} algorithms
 * @param {Reply<Reading>} reading
 */
export function valueField(algorithms, reading) {
  const field = draftField("value");
  const constants = usages(algorithms)
    .filter(isConstant)
    .sort((a, b) => a.length - b.length);
  const functions = usages(algorithms)
    .filter((usage) => !isConstant(usage))
    .sort();
  const shown = field.value.trim()
    ? preview(field.value.trim(), Number(draft().value.radix))
    : undefined;
  // An identity has an answer, although no job can be made of it.
  const isRefused = hasStatus(reading.error, 400) && shown?.holds === undefined;
  const spelling = !constants.includes(field.value.trim()) && reading.data?.spelling;
  /** @type {(name: string, choices: [string, string][]) => Markup} */
  const group = (name, choices) =>
    h(
      "div",
      { class: "constants", role: "group", "aria-label": name },
      choices.map(([text, value]) => button(text, () => field.set(value))),
    );
  return h(
    "div",
    { class: "value" },
    textField("Value", field, {
      placeholder: "exp(pi*sqrt(163))",
      "aria-invalid": isRefused && "true",
    }),
    h(
      "div",
      { class: "reading muted", role: "status" },
      spelling && h("p", {}, "Read as ", h("span", { class: "digits" }, spelling)),
      isRefused
        ? h("p", { class: "refused" }, explain(reading.error))
        : shown && previewText(shown),
    ),
    group(
      "Constants",
      constants.map((constant) => [valueName(constant), constant]),
    ),
    group("Examples", Object.entries(EXAMPLES)),
    fold(
      "Operators and functions",
      cell("functions are listed", false),
      muted(["+ - * / ^ ! ° ( )", ...functions].join(", ")),
    ),
  );
}

/**
 * The first digits of a value. They are rounded only if it may lie where truncated ones change.
 * @param {string} value
 * @param {number} radix
 */
function preview(value, radix) {
  /** @type {(signal: AbortSignal, digits?: number, round?: boolean) => Promise<Evaluation & {round: boolean}>} */
  async function load(signal, digits = PREVIEW_DIGITS, round = false) {
    try {
      const [result] = (await post("evaluate", { values: [value], digits, radix, round }, signal))
        .results;
      return result.error?.reason === "UNDECIDED" && !round
        ? load(signal, digits, true)
        : { ...result, round };
    } catch (error) {
      const limit =
        error instanceof ApiError && error.reason === "DIGITS_QUOTA" && Number(error.limit);
      if (!limit || limit >= digits) throw error;
      return load(signal, limit);
    }
  }
  return query("preview", [value, radix], load, { delay: TYPING }).data;
}

/** @param {Evaluation & {round: boolean}} evaluation */
function previewText({ text, holds, error, round }) {
  if (!text || holds !== undefined) return h("p", {}, explain(text ?? error?.message));
  const digits = h("span", { class: "digits preview" }, text.replace(/^[^.]+/, brief));
  return h("p", {}, digits, round && " (rounded)");
}

/**
 * @param {{value: string, verifyWith?: string}} spec
 * @param {AbortSignal} signal
 */
const validate = (spec, signal) =>
  post("jobs", { spec: { ...spec, digits: 1 }, validateOnly: true }, signal);

/**
 * @param {Algorithm[]} algorithms
 * @param {string} constant
 * @returns {Offer[]}
 */
const listed = (algorithms, constant) =>
  algorithms.flatMap((one) =>
    one.values.filter(({ value }) => value === constant).map((offer) => ({ ...one, ...offer })),
  );

/**
 * A function's algorithms depend on its arguments, so the server is asked about each that may
 * serve. Asking for it as the check also finds the default, which cannot verify itself.
 * @param {Algorithm[]} algorithms
 * @param {string} value
 * @param {AbortSignal} signal
 * @returns {Promise<Offer[]>}
 */
async function probed(algorithms, value, signal) {
  const mayServe = (/** @type {Algorithm} */ one) =>
    GENERAL.includes(one.name) ||
    one.values.some((offer) => leadingName(offer.value) === leadingName(value));
  const answers = algorithms.filter(mayServe).map(async (one) => {
    const refusal = await validate({ value, verifyWith: one.name }, signal).then(
      () => "",
      (error) => {
        if (error instanceof ApiError && error.status === 400) return error.reason;
        throw error;
      },
    );
    const isDefault = refusal === "SAME_ALGORITHM";
    const convergence = one.values[0]?.convergence;
    return refusal && !isDefault ? [] : [{ ...one, convergence, isDefault }];
  });
  return (await Promise.all(answers)).flat();
}
