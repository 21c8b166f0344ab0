// The inputs of the next instant: a toggle for each, and a field for its value.

/** @import { Inputs, Signal, Values } from "../api/types.js" */
import { byId, fill, h } from "../ui/dom.js";
import { hint } from "../ui/format.js";
import { parseValue, plain, valueOf } from "./values.js";

class InputControl {
  /** @param {Signal} signal @param {number} position @param {() => void} onEnter */
  constructor(signal, position, onEnter) {
    this.signal = signal;
    const { name, type } = signal;
    const onclick = () => (this.isOn = !this.isOn);
    this.toggle = h("button", { type: "button", ariaPressed: "false", onclick }, name);
    if (position <= 9) this.toggle.title = `Key ${position}`;
    if (type === "boolean") this.field = h("select", {}, new Option("true"), new Option("false"));
    else if (type) this.field = h("input", { type: "text", placeholder: type, spellcheck: false });
    this.element = h("div", "input", this.toggle, this.field);
    /** @type {HTMLElement | undefined} */
    const field = this.field;
    if (!field) return;
    field.ariaLabel = `Value of ${name}`;
    field.oninput = () => {
      field.ariaInvalid = null;
      this.isOn = true;
    };
    field.onkeydown = ({ key, ctrlKey, metaKey, isComposing }) => {
      if (key !== "Enter" || ctrlKey || metaKey || isComposing || type === "boolean") return;
      this.isOn = true;
      onEnter();
    };
  }

  get isOn() {
    return this.toggle.ariaPressed === "true";
  }

  set isOn(isOn) {
    this.toggle.ariaPressed = String(isOn);
  }
}

export class InputControls {
  /** @type {InputControl[]} */
  #controls = [];
  #shown = "";
  #error = byId("input-error", HTMLElement);
  #onEnter;

  /** @param {() => void} onEnter */
  constructor(onEnter) {
    this.#onEnter = onEnter;
  }

  /** Keeps what is typed unless the inputs are others. @param {Signal[]} signals */
  show(signals) {
    if (this.#shown === JSON.stringify(signals)) return;
    this.#shown = JSON.stringify(signals);
    this.#error.textContent = "";
    this.#controls = signals.map((signal, at) => new InputControl(signal, at + 1, this.#onEnter));
    const elements = this.#controls.map(({ element }) => element);
    fill(
      byId("inputs", HTMLElement),
      elements.length ? elements : [hint("The program has no inputs.")],
    );
  }

  /** Nothing if a value is wrong; that is then said. @returns {Inputs | undefined} */
  read() {
    const on = this.#controls.filter(({ isOn }) => isOn);
    /** @type {Values} */
    const values = {};
    this.#error.textContent = "";
    for (const { signal, field } of on) {
      if (!signal.type || !field) continue;
      const parsed = parseValue(field.value, signal.type);
      if ("expected" in parsed) {
        this.#error.textContent = `${signal.name} needs ${parsed.expected}.`;
        field.ariaInvalid = "true";
        field.focus();
        return undefined;
      }
      values[signal.name] = parsed.value;
    }
    return { inputs: on.map(({ signal }) => signal.name), values };
  }

  /** @param {Inputs} given */
  write({ inputs, values }) {
    for (const control of this.#controls) {
      control.isOn = inputs.includes(control.signal.name);
      const value = valueOf(values, control.signal.name);
      if (control.field && value !== undefined) control.field.value = plain(value);
    }
  }
}
