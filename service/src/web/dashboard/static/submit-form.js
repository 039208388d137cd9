// The form for a new job. It offers what ListAlgorithms offers, and the server judges the rest.

/** @import { Algorithm, Job } from "./types.js" */
/** @import { Draft, Reading } from "./job-request.js" */
/** @import { Reply } from "./queries.js" */
import { action } from "./actions.js";
import { get, isTransient, post } from "./api.js";
import {
  card,
  checkbox,
  fold,
  form,
  muted,
  selectField,
  stack,
  textField,
  toggle,
} from "./controls.js";
import { h } from "./dom.js";
import { duration, grouped, radixName, seconds, size } from "./format.js";
import { receipt } from "./job-actions.js";
import {
  OptionError,
  algorithmNames,
  draft,
  draftField,
  ifOffered,
  jobRequest,
  verifierNames,
} from "./job-request.js";
import { explain, failure, problem } from "./notices.js";
import { query } from "./queries.js";
import { TYPING, readingOf, valueField } from "./value-field.js";

/** @type {[string, string][]} */
const RADICES = [10, 16, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13, 14, 15].map((radix) => [
  String(radix),
  radixName(radix)
    .replace(/^./, (first) => first.toUpperCase())
    .replace("-", " "),
]);
const ABOUT_FAR =
  "Up to 32 hex digits of π, without the earlier ones. Position 1 is the first after the point.";

export function submitCard() {
  /** @type {(signal: AbortSignal) => Promise<Algorithm[]>} */
  const load = async (signal) => (await get("algorithms", {}, signal)).algorithms;
  const catalogue = query("algorithms", "", load);
  const { value: isFar, set } = draftField("isFar");
  const kinds = h(
    "div",
    { class: "toggles" },
    toggle("First digits", !isFar, () => set(false)),
    toggle("Far digits", isFar, () => set(true)),
  );
  const content = catalogue.data ? submitForm(catalogue.data) : muted("Loading the algorithms…");
  return card("New job", kinds, failure(catalogue), content);
}

/** @param {Algorithm[]} algorithms */
function submitForm(algorithms) {
  const typed = draft().value;
  const reading = readingOf(typed.value, algorithms);
  // Each request has an action of its own, so an edit clears the last one's notice.
  const submit = action(
    `submit ${JSON.stringify({ ...typed, showsOptions: false })}`,
    async (requestId) => {
      try {
        // The algorithms on offer follow the value, so this waits until that has been read.
        const read = typed.isFar ? undefined : await reading.settled;
        const hasChoice = !typed.isFar && (typed.algorithm || typed.verifyWith);
        if (hasChoice && isTransient(reading.error)) throw reading.error;
        /** @type {{job: Job}} */
        const { job } = await post("jobs", { ...jobRequest(typed, read), requestId });
        return job;
      } catch (error) {
        if (error instanceof OptionError) draftField("showsOptions").set(true);
        throw error;
      }
    },
  );
  return form(
    submit.start,
    { class: "submit stack" },
    typed.isFar ? farFields() : firstFields(algorithms, reading),
    options(typed, reading.data),
    h("button", { class: "primary", "aria-disabled": submit.isBusy && "true" }, "Submit job"),
    !submit.error && (typed.isFar || reading.data) && estimate(typed, reading.data),
    problem(submit.error),
    receipt(submit.result),
  );
}

/**
 * @param {string} none what no choice is called
 * @param {string[]} names
 * @returns {[string, string][]}
 */
const choices = (none, names) => [
  ["", none],
  ...names.map((name) => /** @type {[string, string]} */ ([name, name])),
];

/**
 * @param {Algorithm[]} algorithms
 * @param {Reply<Reading>} reading
 */
function firstFields(algorithms, reading) {
  const [offers, names] = [reading.data?.offers ?? [], algorithmNames(reading.data)];
  const value = ifOffered(draft().value.algorithm, names);
  const set = (/** @type {string} */ algorithm) =>
    draft().set({ ...draft().value, algorithm, algorithmArguments: "" });
  const fastest = offers.find((offer) => offer.isDefault);
  const offer = offers.find((one) => one.name === value) ?? fastest;
  const placeholder = value && /\((.*)\)/.exec(offer?.example ?? "")?.[1];
  const limit = offer?.maxDigits ? ` Up to ${grouped(offer.maxDigits)} decimals here.` : "";
  return h(
    "div",
    { key: "first", class: "stack" },
    h(
      "div",
      { class: "pair wide-first" },
      textField("Digits", draftField("digits")),
      selectField("Base", draftField("radix"), RADICES),
    ),
    valueField(algorithms, reading),
    selectField(
      "Algorithm",
      { value, set },
      choices(fastest ? `Fastest (${fastest.name})` : "Fastest", names),
    ),
    placeholder &&
      textField("Algorithm's arguments", draftField("algorithmArguments"), { placeholder }),
    offer &&
      h(
        "div",
        { class: "about" },
        h("p", {}, offer.description),
        h("p", {}, `Convergence: ${offer.convergence}.${limit}`),
      ),
  );
}

const farFields = () =>
  stack(
    h(
      "div",
      { class: "pair wide-first" },
      textField("From position", draftField("position")),
      textField("Hex digits", draftField("farDigits"), { inputmode: "numeric" }),
    ),
    checkbox("Check by a second sum", draftField("checksFar")),
    h("p", { class: "about" }, ABOUT_FAR),
  );

/**
 * @param {Draft} typed
 * @param {Reading} [reading]
 */
function options(typed, reading) {
  const names = verifierNames(reading);
  const verifier = { ...draftField("verifyWith"), value: ifOffered(typed.verifyWith, names) };
  return fold(
    "More options",
    draftField("showsOptions"),
    stack(
      !typed.isFar && selectField("Verify with", verifier, choices("Nothing more", names)),
      h(
        "div",
        { class: "pair" },
        textField("Priority", draftField("priority"), { placeholder: "0" }),
        textField("Timeout in seconds", draftField("timeout"), {
          placeholder: "none",
          inputmode: "numeric",
        }),
      ),
      textField("Labels", draftField("labels"), { placeholder: "team=physics, run=7" }),
      checkbox("Run even if the cache could answer", draftField("recompute")),
    ),
  );
}

/**
 * @param {Draft} typed
 * @param {Reading} [reading]
 */
function estimate(typed, reading) {
  if (!(typed.isFar ? typed.position && typed.farDigits : typed.digits)) return undefined;
  /** @type {(signal: AbortSignal) => Promise<{estimate: {time?: string, memoryBytes?: string, swapBytes?: string}, cached?: boolean}>} */
  const load = async (signal) => {
    const { estimate, cached } = await post(
      "jobs",
      { ...jobRequest(typed, reading), validateOnly: true },
      signal,
    );
    return { estimate, cached };
  };
  const { data, error } = query("estimate", typed, load, { delay: TYPING, follows: ["end"] });
  if (!data)
    return (
      error !== undefined &&
      !isTransient(error) &&
      h("p", { class: "muted refused" }, explain(error))
    );
  const time = duration(Number(seconds(data.estimate.time).toPrecision(2)));
  const { memoryBytes = 0, swapBytes } = data.estimate;
  const swap = swapBytes ? ` with ${size(Number(swapBytes))} of swap` : "";
  const cost = `${time} and ${size(Number(memoryBytes))}${swap}`;
  return muted(
    data.cached
      ? `Cached. Computing it would take about ${cost}.`
      : `About ${cost}, unless it is cached.`,
  );
}
