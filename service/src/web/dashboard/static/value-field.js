// The form's value: an expression, which the server reads as it is typed.

/** @import { Algorithm, Offer } from "./types.js" */
import { ApiError, hasStatus, post } from "./api.js";
import { button, field, fill, h, latest, pause, textInput } from "./dom.js";
import { valueName } from "./format.js";
import { explain } from "./notices.js";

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

/**
 * @param {Algorithm[]} algorithms
 * @param {(value: string, offers: Offer[]) => void} onRead gets the canonical spelling
 * @param {AbortSignal} signal
 */
export function valueField(algorithms, onRead, signal) {
  const usages = new Set(algorithms.flatMap((one) => one.values.map(({ value }) => value)));
  const constants = [...usages].filter(isConstant).sort((a, b) => a.length - b.length);
  const functions = [...usages].filter((usage) => !isConstant(usage)).sort();
  const input = textInput({ value: "pi", placeholder: "exp(pi*sqrt(163))", required: true });
  const reading = h("p", { class: "muted", role: "status" });
  const nextSignal = latest(signal);

  /** Resolves to false if the value is missing or refused, or has changed again. */
  async function read() {
    const current = nextSignal();
    let value = input.value.trim();
    input.ariaInvalid = null;
    fill(reading);
    if (!value) return false;
    try {
      if (!constants.includes(value)) {
        await pause(200, current);
        value = (await validate({ value }, current)).job.spec.value;
        current.throwIfAborted();
        fill(reading, "Read as ", h("span", { class: "digits" }, value));
      }
      const offers = constants.includes(value)
        ? listed(algorithms, value)
        : await probed(algorithms, value, current);
      if (!current.aborted) onRead(value, offers);
    } catch (error) {
      if (!current.aborted && hasStatus(error, 400)) {
        input.ariaInvalid = "true";
        fill(reading, h("span", { class: "refused" }, explain(error)));
      }
      return false;
    }
    return !current.aborted;
  }

  const choose = (/** @type {string} */ value) => {
    input.value = value;
    input.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const element = h(
    "div",
    { class: "value" },
    field("Value", input),
    reading,
    h(
      "div",
      { class: "constants", role: "group", "aria-label": "Constants" },
      ...constants.map((constant) => button(valueName(constant), () => choose(constant))),
    ),
    h(
      "div",
      { class: "constants", role: "group", "aria-label": "Examples" },
      ...Object.entries(EXAMPLES).map(([name, value]) => button(name, () => choose(value))),
    ),
    h(
      "details",
      {},
      h("summary", {}, "Operators and functions"),
      h("p", { class: "muted" }, ["+ - * / ^ ! ° ( )", ...functions].join(", ")),
    ),
  );
  return { element, input, read };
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
