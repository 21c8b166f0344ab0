// A text and its marks, as lines to draw.

/** @import { Place } from "../api/types.js" */
/** @import { Span } from "./tokens.js" */
import { h } from "../ui/dom.js";
import { tokensByLine } from "./tokens.js";

/**
 * @typedef {object} Mark
 * @property {"error" | "warning" | "pause" | "cycle" | "focus" | "unreached"} kind
 * @property {Place} place
 * @property {string} [note] written at the end of the line
 */

/** @typedef {{text: string, spans: Span[], classes: string[], note?: string}} Line */

/**
 * A statement of several lines is marked on its first, and by a bar beside the others.
 * @param {string} source @param {Mark[]} marks @returns {Line[]}
 */
export function layOut(source, marks) {
  const tokens = tokensByLine(source);
  /** @type {Line[]} */
  const lines = source
    .split("\n")
    .map((text, at) => ({ text, spans: tokens[at] ?? [], classes: [] }));
  for (const { kind, place, note } of marks) {
    const line = lines[place.line - 1];
    if (!line) continue;
    const start = offsetOf(line.text, place.column);
    const end =
      place.end_line > place.line ? line.text.length : offsetOf(line.text, place.end_column);
    // What is missing has an empty place, which may lie just past the line.
    if (start === line.text.length) line.text += " ";
    line.spans.push({ start, end: Math.max(end, start + 1), kind: `mark-${kind}` });
    line.classes.push(`has-${kind}`);
    line.note ??= note;
    if (kind !== "focus") continue;
    for (const rest of lines.slice(place.line, place.end_line)) rest.classes.push("in-focus");
  }
  return lines;
}

/** @param {Line} line */
export function draw({ text, spans, classes, note }) {
  const cuts = [...new Set([0, text.length, ...spans.flatMap(({ start, end }) => [start, end])])];
  cuts.sort((a, b) => a - b);
  const code = h("span", "code");
  for (const [at, to] of cuts.slice(1).entries()) {
    const from = cuts[at] ?? 0;
    const kinds = spans
      .filter(({ start, end }) => start <= from && to <= end)
      .map(({ kind }) => kind);
    const piece = text.slice(from, to);
    code.append(kinds.length ? h("span", [...new Set(kinds)].join(" "), piece) : piece);
  }
  return h("div", ["line", ...new Set(classes)].join(" "), code, note && h("span", "note", note));
}

/** Columns count characters, and JavaScript counts UTF-16 units. @param {string} line @param {number} column */
export function offsetOf(line, column) {
  return [...line].slice(0, column - 1).join("").length;
}
