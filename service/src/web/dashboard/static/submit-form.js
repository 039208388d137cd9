// The form for a new job. It offers what ListAlgorithms offers, and the server judges the rest.

/** @import { Algorithm, Offer } from "./types.js" */
import { ApiError, get, newRequestId, post } from "./api.js";
import { button, field, fill, form, h, latest, pause, textInput, whileBusy } from "./dom.js";
import { feed } from "./feed.js";
import { duration, grouped, parseCount, radixName, seconds, size, title } from "./format.js";
import { jobLink } from "./job-parts.js";
import { attempt, explain, load } from "./notices.js";
import { valueField } from "./value-field.js";

const RADICES = [10, 16, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13, 14, 15];
const ABOUT_FAR =
  "Up to 32 hex digits of π, without the earlier ones. Position 1 is the first after the point.";
const radixLabel = (/** @type {number} */ radix) =>
  radixName(radix)
    .replace(/^./, (first) => first.toUpperCase())
    .replace("-", " ");

/** @param {AbortSignal} signal */
export function submitForm(signal) {
  const slot = h("div", {}, h("p", { class: "muted" }, "Loading the algorithms…"));
  const element = h("div", {}, slot);
  load(slot, signal, async () => {
    element.append(build((await get("algorithms", {}, signal)).algorithms, signal));
  });
  return element;
}

/** What stands in the parentheses of `salamin(3/5)`, or nothing. */
const inParentheses = (/** @type {string} */ text) => /\((.*)\)/.exec(text)?.[1] ?? "";

/**
 * @param {Algorithm[]} algorithms
 * @param {AbortSignal} signal
 */
function build(algorithms, signal) {
  const digits = textInput({ value: "1,000,000", required: true });
  const radix = h("select", {}, ...RADICES.map((one) => new Option(radixLabel(one), String(one))));
  const value = valueField(algorithms, chooseValue, signal);
  const algorithm = h("select");
  const algorithmArguments = textInput();
  const algorithmField = field("Algorithm's arguments", algorithmArguments);
  const verifyWith = h("select");
  const priority = h("input", {
    type: "number",
    placeholder: "0",
    min: -(2 ** 31),
    max: 2 ** 31 - 1,
  });
  const timeout = h("input", { type: "number", placeholder: "none", min: 1, max: 1e9 });
  const labels = textInput({ placeholder: "team=physics, run=7" });
  const recompute = h("input", { type: "checkbox" });
  const [about, estimate] = [h("div", { class: "about" }), h("p", { class: "estimate muted" })];
  const [failure, receipt] = [h("div"), h("p", { role: "status" })];
  const send = h("button", { class: "primary" }, "Submit job");

  const position = textInput({ value: "1,000,000", required: true });
  const farDigits = h("input", { type: "number", value: 16, min: 1, max: 32, required: true });
  const farCheck = h("input", { type: "checkbox", checked: true });
  const verifyField = field("Verify with", verifyWith);
  const kinds = [
    {
      toggle: button("First digits", () => chooseKind(false)),
      fields: h(
        "fieldset",
        { class: "stack" },
        h("div", { class: "pair wide-first" }, field("Digits", digits), field("Base", radix)),
        value.element,
        field("Algorithm", algorithm),
        algorithmField,
        about,
      ),
    },
    {
      toggle: button("Far digits", () => chooseKind(true)),
      fields: h(
        "fieldset",
        { class: "stack" },
        h(
          "div",
          { class: "pair wide-first" },
          field("From position", position),
          field("Hex digits", farDigits),
        ),
        h("label", { class: "check" }, farCheck, "Check by a second sum"),
        h("p", { class: "about" }, ABOUT_FAR),
      ),
    },
  ];
  let far = false;
  /** @type {Offer[]} */
  let offers = [];

  /** @param {boolean} wanted */
  function chooseKind(wanted) {
    far = verifyField.hidden = wanted;
    kinds.forEach(({ toggle, fields }, index) => {
      toggle.ariaPressed = String(index === Number(far));
      fields.hidden = fields.disabled = index !== Number(far);
    });
    fill(estimate);
    changed();
  }

  /**
   * @param {string} spelling
   * @param {Offer[]} its
   */
  function chooseValue(spelling, its) {
    offers = its;
    const names = offers.map((offer) => offer.name);
    const fastest = offers.find((offer) => offer.isDefault)?.name;
    refill(algorithm, fastest ? `Fastest (${fastest})` : "Fastest", names);
    refill(verifyWith, "Nothing more", spelling === "pi" ? ["bbp", ...names] : names);
    chooseAlgorithm();
  }

  function chooseAlgorithm() {
    const offer = offers.find((one) =>
      algorithm.value ? one.name === algorithm.value : one.isDefault,
    );
    const example = algorithm.value && inParentheses(offer?.example ?? "");
    if (example !== algorithmArguments.placeholder) algorithmArguments.value = "";
    algorithmArguments.placeholder = example;
    algorithmField.hidden = !example;
    const limit = offer?.maxDigits ? ` Up to ${grouped(offer.maxDigits)} decimals here.` : "";
    const facts = offer && `Convergence: ${offer.convergence}.${limit}`;
    fill(about, h("p", {}, offer?.description), h("p", {}, facts));
  }

  function firstSpec() {
    const extra = algorithmArguments.value.trim();
    return {
      digits: parseCount(digits.value),
      radix: Number(radix.value),
      value: value.input.value,
      algorithm: algorithm.value + (extra && `(${extra})`),
      verifyWith: verifyWith.value,
    };
  }

  function farSpec() {
    const start = parseCount(position.value);
    // The server would take it for a job of the first digits.
    if (start === "0") throw new Error("The first position is 1.");
    const verifyWith = farCheck.checked ? "" : "none";
    return { digits: parseCount(farDigits.value), radix: 16, start, verifyWith };
  }

  function request() {
    const spec = {
      ...(far ? farSpec() : firstSpec()),
      priority: Number(priority.value),
      timeout: timeout.value ? `${Number(timeout.value)}s` : undefined,
      recompute: recompute.checked,
    };
    return { spec, labels: parseLabels(labels.value) };
  }

  // The algorithms on offer follow the value, so estimates and submits wait until it has been read.
  let valueRead = value.read();
  const nextSignal = latest(signal);
  async function showEstimate() {
    const current = nextSignal();
    await pause(200, current);
    try {
      const complete = far ? position.value && farDigits.value : (await valueRead) && digits.value;
      const { estimate: cost, cached } = complete
        ? await post("jobs", { ...request(), validateOnly: true }, current)
        : {};
      current.throwIfAborted();
      const time = cost && duration(Number(seconds(cost.time).toPrecision(2)));
      const about = cost && `${time} and ${size(Number(cost.memoryBytes ?? 0))}`;
      fill(
        estimate,
        cost &&
          (cached
            ? `Cached. Computing it would take about ${about}.`
            : `About ${about}, unless it is cached.`),
      );
    } catch (error) {
      const aboutTheJob = !(error instanceof ApiError) || [400, 429].includes(error.status);
      if (!current.aborted)
        fill(estimate, aboutTheJob && h("span", { class: "refused" }, explain(error)));
    }
  }

  // It stays the same until a job is accepted, so sending again after a lost answer adds no second one.
  let requestId = newRequestId();
  async function submit() {
    nextSignal();
    fill(receipt);
    if (estimate.querySelector(".refused")) fill(estimate);
    await valueRead;
    const { job } = await post("jobs", { ...request(), requestId });
    requestId = newRequestId();
    feed.add(job);
    fill(receipt, "Submitted ", h("a", { href: jobLink(job.id) }, title(job.spec)), ".");
  }

  function changed() {
    requestId = newRequestId();
    fill(failure);
    showEstimate();
  }

  const element = form(
    () => whileBusy(send, () => attempt(failure, submit)),
    { class: "submit stack" },
    h("div", { class: "corner toggles" }, ...kinds.map(({ toggle }) => toggle)),
    ...kinds.map(({ fields }) => fields),
    h(
      "details",
      {},
      h("summary", {}, "More options"),
      h(
        "div",
        { class: "stack" },
        verifyField,
        h(
          "div",
          { class: "pair" },
          field("Priority", priority),
          field("Timeout in seconds", timeout),
        ),
        field("Labels", labels),
        h("label", { class: "check" }, recompute, "Run even if the cache could answer"),
      ),
    ),
    send,
    estimate,
    failure,
    receipt,
  );
  value.input.addEventListener("input", () => {
    fill(estimate);
    valueRead = value.read();
  });
  algorithm.addEventListener("input", chooseAlgorithm);
  element.addEventListener("input", changed);
  chooseKind(false);
  return element;
}

/**
 * Gives a list new names, and keeps the choice if it is among them.
 * @param {HTMLSelectElement} select
 * @param {string} none what no choice is called
 * @param {string[]} names
 */
function refill(select, none, names) {
  const chosen = select.value;
  const options = names.map((name) => new Option(name, name, false, name === chosen));
  fill(select, new Option(none, ""), ...options);
}

/** @param {string} text */
function parseLabels(text) {
  const pairs = text.split(",").filter((pair) => pair.trim());
  const entries = pairs.map((pair) => {
    const at = pair.indexOf("=");
    if (at < 0) throw new Error(`A label is KEY=VALUE, not "${pair.trim()}".`);
    return [pair.slice(0, at).trim(), pair.slice(at + 1).trim()];
  });
  const labels = Object.fromEntries(entries);
  if (Object.keys(labels).length < entries.length) throw new Error("A label is given twice.");
  return labels;
}
