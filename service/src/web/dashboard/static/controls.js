// The controls and boxes that views are made of.

/** @import { Child, Prop } from "./dom.js" */
/** @import { Cell } from "./store.js" */
import { h } from "./dom.js";

/** @typedef {Record<string, Prop>} Props */

/**
 * A button without `onclick` is shown as off. `disabled` would throw the focus away.
 * @param {Child} text
 * @param {(() => unknown) | false | undefined} onclick
 * @param {Props} [props]
 */
export const button = (text, onclick, props = {}) =>
  h(
    "button",
    { type: "button", onclick: onclick || null, "aria-disabled": !onclick && "true", ...props },
    text,
  );

/**
 * @param {Child} text
 * @param {boolean} isPressed
 * @param {() => unknown} onclick
 * @param {Props} [props]
 */
export const toggle = (text, isPressed, onclick, props = {}) =>
  button(text, onclick, { "aria-pressed": String(isPressed), ...props });

/**
 * The page checks the fields itself, since the browser says nothing of one that is folded away.
 * @param {() => unknown} submit
 * @param {Props} props
 * @param {...Child} children
 */
export function form(submit, props, ...children) {
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    submit();
  };
  return h("form", { novalidate: true, onsubmit, ...props }, children);
}

/** @param {Cell<string>} text */
const bound = ({ value, set }) => ({
  value,
  oninput: (/** @type {{target: HTMLInputElement}} */ { target }) => set(target.value),
});

/**
 * @param {string} title
 * @param {Cell<string>} text
 * @param {Props} [props]
 */
export function textField(title, text, props = {}) {
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  const input = h("input", { "aria-label": title, ...plain, ...bound(text), ...props });
  return h("label", { class: "field" }, h("span", {}, title), input);
}

/**
 * @param {string} name
 * @param {Cell<string>} choice
 * @param {[string, string][]} options each with its value and its text
 */
export const select = (name, choice, options) =>
  h(
    "select",
    { "aria-label": name, ...bound(choice) },
    options.map(([value, text]) => h("option", { key: value, value }, text)),
  );

/** @type {typeof select} */
export const selectField = (title, choice, options) =>
  h("label", { class: "field" }, h("span", {}, title), select(title, choice, options));

/**
 * @param {Child} title
 * @param {Cell<boolean>} choice
 * @param {Props} [props]
 */
export function checkbox(title, { value, set }, props = {}) {
  const oninput = (/** @type {{target: HTMLInputElement}} */ { target }) => set(target.checked);
  const box = h("input", { type: "checkbox", checked: value, oninput, ...props });
  return h("label", { class: "check" }, box, title);
}

/**
 * @param {string} title
 * @param {Cell<boolean>} isOpen
 * @param {...Child} children
 */
export function fold(title, { value, set }, ...children) {
  const ontoggle = (/** @type {{target: HTMLDetailsElement}} */ { target }) => set(target.open);
  return h("details", { open: value, ontoggle }, h("summary", {}, title), children);
}

/**
 * @param {string} title
 * @param {Child} corner stands beside the title
 * @param {...Child} children
 */
export const card = (title, corner, ...children) =>
  h(
    "section",
    { class: "card", "aria-label": title },
    h("div", { class: "card-top" }, h("h2", {}, title), corner),
    children,
  );

/** @param {...Child} children */
export const stack = (...children) => h("div", { class: "stack" }, children);

/** @param {...Child} children */
export const muted = (...children) => h("p", { class: "muted" }, children);

/**
 * A filled share of a track.
 * @param {number} share from 0 to 1
 */
export const bar = (share) => h("span", { class: "bar", "--share": share });

/**
 * @param {string[]} headings
 * @param {Child[][]} rows
 * @param {string} kind
 */
export function table(headings, rows, kind) {
  const head = h(
    "tr",
    {},
    headings.map((text) => h("th", { scope: "col" }, text)),
  );
  const body = rows.map((cells) =>
    h(
      "tr",
      {},
      cells.map((cell) => h("td", {}, cell)),
    ),
  );
  return h("table", { class: kind }, h("thead", {}, head), h("tbody", {}, body));
}
