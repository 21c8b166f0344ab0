// The keys of the whole page. Each presses or focuses a control that Tab reaches too.

import { byId, onPress } from "./dom.js";

const PRESSES = new Map([
  ["s", "#step"],
  ["b", "#back"],
  ["f", "#fork"],
  ["[", "#microstep-previous"],
  ["]", "#microstep-next"],
  ["?", "#help"],
]);

const FOCUSES = new Map([
  ["e", "#source"],
  ["d", "#diagram [tabindex='0']"],
]);

export function listenForShortcuts() {
  onPress("help", () => byId("help-dialog", HTMLDialogElement).showModal());
  document.addEventListener("keydown", (event) => {
    if (event.isComposing || document.querySelector("dialog[open]")) return;
    const action = actionOf(event);
    if (!action) return;
    event.preventDefault();
    action();
  });
}

/** @param {KeyboardEvent} event */
function actionOf(event) {
  const { key, target } = event;
  // AltGr, which types brackets on many layouts, reports itself as Ctrl and Alt.
  const isCommand = event.metaKey || (event.ctrlKey && !event.altKey);
  if (isCommand) return key === "Enter" ? press(visible("#step")) : undefined;
  if (target instanceof Element && target.matches("textarea, select, input[type=text]")) {
    return key === "Escape" ? focus(visible("#step")) : undefined;
  }
  if (event.altKey && /^\w$/.test(key)) return undefined;
  if (/^[1-9]$/.test(key)) return press(visible(`#inputs > :nth-child(${key}) > button`));
  return press(visible(PRESSES.get(key))) ?? focus(visible(FOCUSES.get(key)));
}

/** @param {HTMLElement} [control] */
const press = (control) => control && (() => control.click());

/** @param {HTMLElement} [control] */
const focus = (control) => control && (() => control.focus());

/** @param {string} [selector] */
function visible(selector) {
  const control = selector && document.querySelector(selector);
  return control instanceof HTMLElement && control.offsetParent ? control : undefined;
}
