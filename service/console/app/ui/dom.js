// Building elements. Strings only ever become text nodes.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]> | string} [properties] or only the class
 * @param {Child[]} children
 */
export function h(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, typeof properties === "string" ? { className: properties } : properties);
  fill(element, children);
  return element;
}

/** @param {Element} parent @param {Child[]} children */
export function fill(parent, children) {
  const fragment = document.createDocumentFragment();
  for (const child of children) if (child) fragment.append(child);
  parent.replaceChildren(fragment);
}

/**
 * @template {Element} Kind
 * @param {string} id @param {new () => Kind} kind
 */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no ${kind.name} #${id}`);
  return element;
}

/** @param {string} label @param {() => unknown} onclick @param {string} [className] */
export function button(label, onclick, className = "") {
  return h("button", { type: "button", className, onclick }, label);
}

/** Unlike `disabled`, this leaves the keyboard's focus where it is. @param {Element} control @param {boolean} usable */
export function setUsable(control, usable) {
  control.ariaDisabled = String(!usable);
}

/** @param {string} id @param {() => unknown} action */
export function onPress(id, action) {
  const control = byId(id, HTMLButtonElement);
  control.addEventListener("click", () => control.ariaDisabled !== "true" && action());
  return control;
}

/**
 * Scrolls `scroller`, and not the page, until `target` is in view.
 * @param {Element} scroller @param {Element} target
 * @param {{top?: number, bottom?: number, left?: number}} [margin] what sticky parts cover
 */
export function scrollTo(scroller, target, { top = 0, bottom = 0, left = 0 } = {}) {
  const [frame, box] = [scroller.getBoundingClientRect(), target.getBoundingClientRect()];
  /** @type {(before: number, after: number) => number} */
  const shift = (before, after) => (before < 0 ? before : Math.max(0, Math.min(before, after)));
  scroller.scrollBy(
    shift(box.left - frame.left - left, box.right - frame.left - scroller.clientWidth),
    shift(box.top - frame.top - top, box.bottom + bottom - frame.top - scroller.clientHeight),
  );
}
