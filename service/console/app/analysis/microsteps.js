// Stepping through the microsteps of the selected instant.

/** @import { Explanation, Microstep } from "../api/types.js" */
/** @import { Editor } from "../source/editor.js" */
import { byId, fill, h, onPress, scrollTo, setUsable } from "../ui/dom.js";
import { badge, exact } from "../ui/format.js";

/** How many steps are listed on each side of the current one. */
const AROUND = 100;

export class Microsteps {
  #panel = byId("microsteps", HTMLElement);
  #list = byId("microstep-list", HTMLElement);
  #slider = byId("microstep", HTMLInputElement);
  #showsAll = byId("all-microsteps", HTMLInputElement);
  #previous = onPress("microstep-previous", () => this.#goTo(this.#at - 1));
  #next = onPress("microstep-next", () => this.#goTo(this.#at + 1));
  /** @type {Microstep[]} */
  #all = [];
  /** Those of all that are listed. @type {Microstep[]} */
  #steps = [];
  #at = 0;
  #instant = 0;
  #editor;

  /** @param {Editor} editor */
  constructor(editor) {
    this.#editor = editor;
    this.#slider.addEventListener("input", () => this.#goTo(this.#slider.valueAsNumber - 1));
    this.#showsAll.addEventListener("change", () => this.#filter());
  }

  /** @param {Explanation | undefined} explanation @param {number} instant */
  show(explanation, instant) {
    [this.#all, this.#steps, this.#instant] = [explanation?.microsteps ?? [], [], instant];
    const none = "Select an instant in the diagram to step through it.";
    byId("microstep-note", HTMLElement).textContent = explanation
      ? explanation.microsteps_note
      : none;
    byId("microstep-bar", HTMLElement).hidden = !this.#all.length;
    this.#filter();
  }

  /** Shows the current step in the source, if this panel is open. */
  point() {
    if (this.#panel.hidden) return;
    this.#editor.point(this.#steps[this.#at]?.place);
    const current = this.#list.querySelector("[aria-current]");
    if (current) scrollTo(this.#list, current, { top: 28, bottom: 28 });
  }

  #filter() {
    const current = this.#steps[this.#at];
    const isListed = (/** @type {Microstep} */ step) =>
      this.#showsAll.checked || step.executed || step.signals.length > 0;
    this.#steps = this.#all.filter(isListed);
    this.#slider.max = String(this.#steps.length);
    this.#goTo(current ? Math.max(this.#steps.indexOf(current), 0) : 0);
  }

  /** @param {number} at */
  #goTo(at) {
    const steps = this.#steps;
    this.#at = at;
    this.#slider.value = String(at + 1);
    setUsable(this.#previous, at > 0);
    setUsable(this.#next, at + 1 < steps.length);
    const position = `${exact(Math.min(at + 1, steps.length))} of ${exact(steps.length)}`;
    byId("microstep-position", HTMLElement).textContent =
      `Instant ${exact(this.#instant)} · ${position}`;
    this.#slider.ariaValueText = `${position}: ${steps[at]?.rule ?? ""}`;
    const first = Math.max(at - AROUND, 0);
    fill(
      this.#list,
      steps.slice(first, at + AROUND).map((step, n) => this.#row(step, first + n)),
    );
    const decided = steps.slice(0, at + 1).flatMap(decisions);
    fill(
      byId("decided", HTMLElement),
      steps.length
        ? ["Decided so far", ...(decided.length ? decided : [badge("plain", "nothing")])]
        : [],
    );
    this.point();
  }

  /** @param {Microstep} step @param {number} at */
  #row(step, at) {
    const { rule, effect, executed, place } = step;
    const className = `row${at > this.#at ? " ahead" : ""}${executed ? "" : " idle"}`;
    return h(
      "li",
      { className, ariaCurrent: at === this.#at ? "step" : null, onclick: () => this.#goTo(at) },
      h("span", "number", String(at + 1)),
      h("b", "rule", rule),
      h("span", "effect", effect),
      h("span", "excerpt", place && this.#editor.excerpt(place)),
      ...decisions(step),
      place && h("span", "where", `${place.line}:${place.column}`),
    );
  }
}

/** @param {Microstep} step */
function decisions({ signals }) {
  return signals.map(({ signal, present }) =>
    present ? badge("good", `${signal} present`) : badge("plain", `${signal} absent`),
  );
}
