// Enough of Esterel's lexical rules to colour it.

/** @typedef {{start: number, end: number, kind: string}} Span in UTF-16 units of one line */

const KEYWORDS = new Set(
  `abort and await call case combine constant copymodule do each else elsif emit end every exec exit
  function halt handle if immediate in input inputoutput loop mod module not nothing or output pause
  positive pre present procedure relation repeat return run sensor signal suspend sustain task then
  timeout times trap type upto var watching weak when with`.split(/\s+/),
);
const TYPES = new Set(["boolean", "integer", "float", "double", "string"]);
const LITERALS = new Set(["true", "false", "tick"]);
const TOKEN = /%\{[^]*?(?:\}%|$)|%[^\n]*|"[^"\n]*"?|[A-Za-z]\w*|\.?\d[\w.]*|\|\|/g;

/** The coloured spans of each line. @param {string} text @returns {Span[][]} */
export function tokensByLine(text) {
  const lines = text.split("\n");
  /** @type {Span[][]} */
  const spans = lines.map(() => []);
  let [line, lineStart] = [0, 0];
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    const kind = kindOf(token);
    if (!kind) continue;
    for (;;) {
      const length = lines[line]?.length ?? Infinity;
      const [start, end] = [Math.max(index - lineStart, 0), index + token.length - lineStart];
      if (start < length) spans[line]?.push({ start, end: Math.min(end, length), kind });
      if (end <= length) break;
      [line, lineStart] = [line + 1, lineStart + length + 1];
    }
  }
  return spans;
}

/** @param {string} token */
function kindOf(token) {
  if (token.startsWith("%")) return "comment";
  if (token.startsWith('"')) return "string";
  if (token === "||" || KEYWORDS.has(token)) return "keyword";
  if (LITERALS.has(token) || /^[.\d]/.test(token)) return "literal";
  return TYPES.has(token) ? "type" : undefined;
}
