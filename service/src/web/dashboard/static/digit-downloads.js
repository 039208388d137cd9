// Saves a range of digits.

/** @import { Cached } from "./types.js" */
/** @import { Page } from "./digit-sheet.js" */
import { actionButton, download } from "./actions.js";
import { card, form, textField } from "./controls.js";
import { mistakeIn } from "./digit-sheet.js";
import { h } from "./dom.js";
import { saveRange } from "./download.js";
import { grouped, parseCount } from "./format.js";
import { problem } from "./notices.js";
import { cell } from "./store.js";

/**
 * @param {Cached} cached
 * @param {Page} page
 */
export function downloadsCard(cached, page) {
  const [from, to] = [cell("first to save", ""), cell("last to save", "")];
  const range = download(`${from.value} to ${to.value}`, async () => {
    const texts = [from.value.trim() || "1", to.value.trim() || cached.digits];
    const mistake = texts.map((text) => mistakeIn(text, Number(cached.digits))).find(Boolean);
    if (mistake) throw mistake;
    const [first = 0, last = 0] = texts.map((text) => Number(parseCount(text)));
    if (last < first) throw new Error("The range ends before it begins.");
    await saveRange(cached, first, last - first + 1);
  });
  const thisPage = download("the page", () => saveRange(cached, page.start, page.count));
  return card(
    "Download",
    undefined,
    form(
      range.start,
      { class: "stack" },
      h(
        "div",
        { class: "pair" },
        textField("From", from, { placeholder: "1" }),
        textField("To", to, { placeholder: grouped(cached.digits) }),
      ),
      h(
        "div",
        { class: "actions" },
        h("button", { "aria-disabled": range.isBusy && "true" }, "Download range"),
        actionButton("Download this page", thisPage),
      ),
    ),
    problem(range.error ?? thisPage.error),
  );
}
