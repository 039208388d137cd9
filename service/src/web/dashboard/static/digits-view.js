// Browses the cached digits of one value.

/** @import { Cached } from "./types.js" */
import { actionButton, download } from "./actions.js";
import { go, replace } from "./address.js";
import { list } from "./api.js";
import { form, select, stack } from "./controls.js";
import { countsCard } from "./digit-counts.js";
import { downloadsCard } from "./digit-downloads.js";
import { searchCard, searchOf } from "./digit-search.js";
import { digitsLink, pageOf, sheetCard } from "./digit-sheet.js";
import { h } from "./dom.js";
import { saveValue } from "./download.js";
import { title } from "./format.js";
import { empty, failure, problem } from "./notices.js";
import { query } from "./queries.js";
import { cell, state } from "./store.js";

/** The list to choose from has at most so many values. Any other opens by its address. */
const MOST_LISTED = 1000;

/**
 * What is cached, of all values or of one in any spelling.
 * @param {string} [value]
 */
function cachedValues(value) {
  /** @type {(signal: AbortSignal) => Promise<Cached[]>} */
  const load = async (signal) => (await list("values", { value }, signal, MOST_LISTED)).items;
  return query(value ? "one value" : "all values", value ?? "", load, { follows: ["time", "end"] });
}

export function digitsView() {
  const [value, radix] = ["value", "radix"].map(
    (name) => state.query.get(name)?.trim() || undefined,
  );
  const all = cachedValues();
  const reply = value ? cachedValues(value) : all;
  const suitable = reply.data?.filter((one) => !radix || one.radix === Number(radix)) ?? [];
  const rank = (/** @type {Cached} */ one) =>
    Number(one.value !== "pi") + 2 * Number(one.radix !== 10);
  const [cached] = suitable.sort((a, b) => rank(a) - rank(b));
  if (!cached)
    return [h("h1", {}, "Digits"), failure(reply), reply.data && all.data && nothing(all.data)];
  // The address names what was picked for it, so the page stays with that when other values come.
  if (!value || !radix) replace(digitsLink(cached, Object.fromEntries(state.query)));
  return [failure(reply), browser(cached, all.data ?? [])];
}

/** @param {Cached[]} all */
function nothing(all) {
  const notice = all.length
    ? empty("These digits are not cached", h("a", { href: "#/digits" }, "See what is cached"))
    : empty(
        "No digits are cached yet",
        state.access?.writes && h("a", { href: "#/" }, "Submit a job to compute some"),
      );
  return h("div", { class: "card" }, notice);
}

/**
 * @param {Cached} listed
 * @param {Cached[]} all
 */
function browser(listed, all) {
  const search = searchOf(listed);
  // A search may learn before the list does that the cache has grown.
  const total = Math.max(Number(listed.digits), (search?.isCurrent && search.data?.available) || 0);
  const cached = { ...listed, digits: String(total) };
  const page = pageOf(total, search?.data);
  const saving = download(digitsLink(cached), () => saveValue(cached));
  return [
    h(
      "div",
      { class: "heading" },
      h("h1", {}, title(cached)),
      h(
        "div",
        { class: "actions" },
        all.length > 1 && picker(cached, all),
        actionButton("Download digits", saving),
      ),
    ),
    problem(saving.error),
    h(
      "div",
      { class: "columns side-last" },
      sheetCard(cached, page, search),
      stack(searchCard(cached, search), countsCard(cached, page), downloadsCard(cached, page)),
    ),
  ];
}

/**
 * @param {Cached} cached
 * @param {Cached[]} all
 */
function picker(cached, all) {
  const options = new Map([...all, cached].map((one) => [digitsLink(one), title(one)]));
  const picked = cell(`picked at ${digitsLink(cached)}`, "");
  const value = options.has(picked.value) ? picked.value : digitsLink(cached);
  function open() {
    picked.set("");
    go(value);
  }
  return form(
    open,
    { class: "inline" },
    select("Cached value", { ...picked, value }, [...options]),
    h("button", {}, "Open"),
  );
}
