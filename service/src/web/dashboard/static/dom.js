// Describes elements, and brings the page in line with a description. Strings only ever become text
// nodes or attribute values, never markup.

/** @typedef {string | number | boolean | null | undefined | ((event: any) => unknown)} Prop */
/**
 * Beside attributes and `on…` handlers, the props may be `key`, which follows an item through a
 * list; `onmount`, which gets the new element; and custom properties of style, such as `--share`.
 * @typedef {{tag: string, props: Record<string, Prop>, children: Child[]}} Markup
 */
/** @typedef {Markup | string | false | null | undefined | Children} Child */
/** @typedef {Child[]} Children */

/**
 * @param {string} tag
 * @param {Record<string, Prop>} [props]
 * @param {...Child} children
 * @returns {Markup}
 */
export const h = (tag, props = {}, ...children) => ({ tag, props, children });

/** @type {WeakMap<Element, Markup>} */
const drawn = new WeakMap();
/** @type {WeakMap<Element, Map<string, Element | Text>>} */
const childrenByKey = new WeakMap();

/**
 * Makes `root` hold `children`. An element stays for as long as its place or its key does, so it
 * keeps the focus and is not taken from under the pointer.
 * @param {Element} root
 * @param {Child} children
 */
export function draw(root, children) {
  const focused = document.activeElement;
  const havens = [focused];
  while (havens.at(-1)) havens.push(havens.at(-1)?.parentElement?.closest("[tabindex]") ?? null);
  drawChildren(root, [children]);
  // Moving an element takes its focus away. If it is gone, the region around it gets the focus.
  const haven = havens.find((element) => element?.isConnected);
  if (document.activeElement === document.body && haven instanceof HTMLElement) {
    haven.focus({ preventScroll: true });
  }
}

/**
 * @param {Child[]} children
 * @param {string} path
 * @returns {[string, Markup | string][]}
 */
const withKeys = (children, path) =>
  children.flatMap((child, index) => {
    if (Array.isArray(child)) return withKeys(child, `${path}${index}.`);
    if (!child) return [];
    const key = typeof child === "string" ? index : `${child.tag} ${child.props.key ?? index}`;
    return [[path + key, child]];
  });

/**
 * @param {Element} parent
 * @param {Child[]} children
 */
function drawChildren(parent, children) {
  const [old, wanted] = [childrenByKey.get(parent), new Map(withKeys(children, ""))];
  old?.forEach((node, key) => wanted.has(key) || node.remove());
  const nodes = new Map();
  childrenByKey.set(parent, nodes);
  let next = parent.firstChild;
  for (const [key, child] of wanted) {
    const node = old?.get(key) ?? create(child, parent);
    nodes.set(key, node);
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    if (node instanceof Element && typeof child !== "string") drawElement(node, child);
    else if (node.nodeValue !== child) node.nodeValue = String(child);
  }
}

/**
 * @param {Markup | string} child
 * @param {Element} parent
 */
function create(child, parent) {
  if (typeof child === "string") return new Text();
  return child.tag === "svg" || parent instanceof SVGElement
    ? document.createElementNS("http://www.w3.org/2000/svg", child.tag)
    : document.createElement(child.tag);
}

/**
 * @param {Element} element
 * @param {Markup} markup
 */
function drawElement(element, markup) {
  const old = drawn.get(element);
  if (old === markup) return;
  drawn.set(element, markup);
  const { props, children } = markup;
  for (const name of Object.keys({ ...old?.props, ...props })) {
    if (props[name] !== old?.props[name]) setProp(element, name, props[name]);
  }
  drawChildren(element, children);
  // The user changes these, so they are compared with the element and not with the last markup.
  for (const name of ["value", "checked"].filter((name) => name in props)) {
    if (Reflect.get(element, name) !== props[name]) Reflect.set(element, name, props[name]);
  }
  if (!old && typeof props.onmount === "function") props.onmount(element);
}

/**
 * @param {Element} element
 * @param {string} name
 * @param {Prop} value
 */
function setProp(element, name, value) {
  if (["key", "onmount", "value", "checked"].includes(name)) return;
  if (name.startsWith("on")) Reflect.set(element, name, value);
  else if (name.startsWith("--")) Reflect.get(element, "style").setProperty(name, value);
  else if (value === false || value === undefined || value === null) element.removeAttribute(name);
  else element.setAttribute(name, value === true ? "" : String(value));
}

/**
 * Gives a function that builds markup for an object only when `version` has changed. Drawing skips
 * markup that it has seen, which keeps long lists cheap.
 */
export function markupCache() {
  /** @type {WeakMap<object, {version: string, markup: Markup}>} */
  const cache = new WeakMap();
  /** @type {(subject: object, version: unknown, build: () => Markup) => Markup} */
  return (subject, parts, build) => {
    const [known, version] = [cache.get(subject), JSON.stringify(parts)];
    const markup = known?.version === version ? known.markup : build();
    cache.set(subject, { version, markup });
    return markup;
  };
}
