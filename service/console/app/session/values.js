// Values, between what is typed or shown and what the API carries.

/** @import { Program, Signal, Type, Value, Values } from "../api/types.js" */

const NOT_FINITE = ["Infinity", "-Infinity", "NaN"];

/** @param {string} text @param {Type} type @returns {{value: Value} | {expected: string}} */
export function parseValue(text, type) {
  if (type === "string") return { value: text };
  const word = text.trim();
  if (type === "boolean") return { value: word === "true" };
  const value = Number(word);
  if (type === "integer") {
    const fits = /^[+-]?\d+$/.test(word) && (value | 0) === value;
    return fits ? { value: value | 0 } : { expected: "a 32-bit integer" };
  }
  if (NOT_FINITE.includes(word)) return { value: word };
  const isNumber = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(word) && Number.isFinite(value);
  return isNumber ? { value } : { expected: "a number, such as 2.5" };
}

/** As it would be typed. @param {Value} value */
export function plain(value) {
  return Object.is(value, -0) ? "-0" : String(value);
}

/** With quotes around a string. @param {Value} value @param {Type} [type] if it is known */
export function spelled(value, type) {
  const isString = type
    ? type === "string"
    : typeof value === "string" && !NOT_FINITE.includes(value);
  return isString ? `"${value}"` : plain(value);
}

/** A signal may be called `constructor`. @param {Values | undefined} values @param {string} name */
export function valueOf(values, name) {
  return values && Object.hasOwn(values, name) ? values[name] : undefined;
}

/** @param {Program} program @param {"inputs" | "outputs"} side @returns {Signal[]} */
export function portsOf(program, side) {
  const ports = program.signals.filter(({ direction }) => direction !== "local");
  const byName = new Map(ports.map((port) => [port.name, port]));
  return program[side].flatMap((name) => byName.get(name) ?? []);
}
