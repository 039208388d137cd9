// Which jobs the first page lists: the counts by state, the fields, and their place in the address.

/** @import { Filter, Queue } from "./types.js" */
import { go } from "./address.js";
import { queryString } from "./api.js";
import { button, checkbox, fold, form, textField, toggle } from "./controls.js";
import { h } from "./dom.js";
import { grouped } from "./format.js";
import { cell, state } from "./store.js";

const STATES = /** @type {const} */ (["queued", "running", "succeeded", "failed", "cancelled"]);

/** @param {Filter} filter */
export function filterLink({ states, labels, hideCached, ...texts }) {
  const cached = hideCached ? "hide" : undefined;
  return `#/${queryString({ state: states, ...texts, label: labels, cached })}`;
}

/** @returns {Filter} */
export const readFilter = ({ query } = state) => ({
  states: STATES.filter((one) => query.getAll("state").includes(one)),
  value: query.get("value") || undefined,
  algorithm: query.get("algorithm") || undefined,
  labels: query.getAll("label").filter(Boolean),
  client: query.get("client") || undefined,
  id: query.get("id") || undefined,
  hideCached: query.get("cached") === "hide",
});

/** @param {Filter} filter */
export const isEmpty = (filter) => filterLink(filter) === "#/";

const FIELDS = /** @type {const} */ ([
  ["value", "Value", "sqrt(2)"],
  ["algorithm", "Algorithm", "chudnovsky"],
  ["labels", "Labels", "team=physics"],
  ["client", "Client", ""],
  ["id", "Id", "or its end"],
]);

/**
 * @param {Filter} filter
 * @param {Queue | undefined} counts
 * @param {boolean} isRoomy whether the fields may show although none is in use
 */
export function filtersCard(filter, counts, isRoomy) {
  const shown = { ...filter, labels: filter.labels?.join(", ") };
  // What is typed belongs to the address that it was typed at.
  const draft = cell("filter", { address: "", texts: shown });
  const texts = draft.value.address === filterLink(filter) ? draft.value.texts : shown;
  const field = (/** @type {(typeof FIELDS)[number]} */ [name, title, placeholder]) => {
    const set = (/** @type {string} */ text) =>
      draft.set({ address: filterLink(filter), texts: { ...texts, [name]: text } });
    const props = { placeholder, "aria-label": `Filter by ${name}` };
    return textField(title, { value: texts[name] ?? "", set }, props);
  };
  /** @param {Filter} next */
  function show(next) {
    draft.set({ address: "", texts });
    go(filterLink(next));
  }
  /** @param {Filter} [change] */
  function apply(change) {
    const [value, algorithm, labels, client, id] = FIELDS.map(
      ([name]) => texts[name]?.trim() || undefined,
    );
    // A label's value may hold a comma or a space, so one that came with the address stays as it is.
    const pairs = labels === shown.labels ? filter.labels : labels && splitLabels(labels);
    show({ ...filter, value, algorithm, labels: pairs || [], client, id, ...change });
  }
  const hideCached = {
    value: Boolean(filter.hideCached),
    set: (/** @type {boolean} */ hideCached) => apply({ hideCached }),
  };
  const hasTexts = !isEmpty({ ...filter, states: [], hideCached: false });
  return h(
    "section",
    { class: "card filters", "aria-label": "Filters", tabindex: -1 },
    stateToggles(filter.states ?? [], counts, (states) => apply({ states })),
    fold(
      "Filter by",
      cell(`the filters are open ${hasTexts}`, isRoomy || hasTexts),
      form(apply, {}, FIELDS.map(field), h("button", {}, "Apply")),
    ),
    h(
      "div",
      { class: "heading" },
      checkbox("Hide cache hits", hideCached),
      !isEmpty(filter) && button("Clear filters", () => show({})),
    ),
  );
}

/** The form drops the spaces around a label's key and its value, and so does this. */
const splitLabels = (/** @type {string} */ text) =>
  text.split(/\s*,\s*(?=[^,=]+=)/).map((pair) => pair.replace(/\s*=\s*/, "="));

/**
 * @param {string[]} chosen
 * @param {Queue | undefined} counts
 * @param {(states: string[]) => void} choose
 */
function stateToggles(chosen, counts, choose) {
  const toggles = STATES.map((name) => {
    const text = [h("strong", {}, counts ? grouped(counts[name]) : "–"), " ", h("span", {}, name)];
    const next = STATES.filter((one) => chosen.includes(one) !== (one === name));
    return toggle(text, chosen.includes(name), () => choose(next), { class: name });
  });
  return h("div", { class: "states", role: "group", "aria-label": "All jobs by state" }, toggles);
}
