// A trace file in any format. The service reads it, so the console knows none of them.

/** @import { Finding, Inputs, Program, Summary, Values } from "../api/types.js" */
import { replay } from "../api/routes.js";

const FORMATS = ["esi", "eso", "jsonl", "csv", "tsv", "tv"];

/** @param {Program} program @param {File} file @param {AbortSignal} signal @returns {Promise<Summary>} */
export async function summarise(program, file, signal) {
  return (await send(program, file, "summary", signal)).json();
}

/**
 * The inputs of the trace that a finding is in, up to and with its instant.
 * @param {Program} program @param {File} file @param {Finding} finding
 */
export async function inputsUpTo(program, file, finding) {
  const reading = new AbortController();
  const wanted = String(finding.name ?? finding.trace);
  /** @type {Inputs[]} */
  const trace = [];
  try {
    for await (const line of linesOf(await send(program, file, "jsonl", reading.signal))) {
      /** @type {{trace?: string | number, inputs?: string[], values?: Values}} */
      const { trace: name, inputs = [], values = {} } = JSON.parse(line);
      if (String(name) !== wanted) continue;
      const given = Object.entries(values).filter(([name]) => inputs.includes(name));
      trace.push({ inputs, values: Object.fromEntries(given) });
      if (trace.length > finding.instant) return trace;
    }
  } finally {
    reading.abort();
  }
  throw new Error(`${file.name} no longer has that instant.`);
}

/** @param {Program} program @param {File} file @param {string} output @param {AbortSignal} signal */
function send(program, file, output, signal) {
  const format = FORMATS.find((format) => file.name.toLowerCase().endsWith(`.${format}`));
  // A slice has no media type. The system's guess at one is often wrong.
  return replay(program.id, file.slice(), { output, ...(format && { format }) }, signal);
}

/** @param {Response} response */
async function* linesOf(response) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; (chunk = (await reader?.read())?.value) !== undefined;) {
    const lines = (rest + chunk).split("\n");
    rest = lines.pop() ?? "";
    yield* lines;
  }
}
