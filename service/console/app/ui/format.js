// Numbers and sentences, for people.

import { h } from "./dom.js";

const whole = new Intl.NumberFormat("en");
const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/** @param {number} number */
export const exact = (number) => whole.format(number);

/** @param {number} number */
export const compact = (number) => short.format(number);

/** @param {number} count @param {string} noun @param {string} [nouns] */
export const counted = (count, noun, nouns = `${noun}s`) =>
  `${exact(count)} ${count === 1 ? noun : nouns}`;

/** @param {number | undefined} micros */
export function duration(micros) {
  if (micros === undefined) return "–";
  if (micros < 999.5) return `${compact(micros)} µs`;
  return micros < 999_500 ? `${compact(micros / 1e3)} ms` : `${compact(micros / 1e6)} s`;
}

/** A message of the service, with what it puts in backquotes set as code. @param {string} text */
export function prose(text) {
  const parts = text.split(/`([^`\n]+)`/);
  return h("span", "prose", ...parts.map((part, at) => (at % 2 ? h("code", {}, part) : part)));
}

/** @param {"good" | "bad" | "warn" | "plain"} tone @param {string} text */
export const badge = (tone, text) => h("span", `badge ${tone}`, text);

/** What a panel says while it has nothing to show. @param {string} text */
export const hint = (text) => h("p", "hint", text);
