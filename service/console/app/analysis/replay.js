// Replaying a trace file: its first difference, its first failure and its coverage.

/** @import { Coverage, Finding, Place, Program, Summary } from "../api/types.js" */
/** @import { Bench } from "../session/bench.js" */
/** @import { Editor } from "../source/editor.js" */
/** @import { Load } from "./proof.js" */
import { placeLink } from "../source/place-link.js";
import { button, byId, h } from "../ui/dom.js";
import { counted, exact, prose } from "../ui/format.js";
import { report } from "../ui/notice.js";
import { Task } from "./task.js";
import { inputsUpTo, summarise } from "./trace-file.js";

const MAX_LOADED_INSTANTS = 100_000;
const MAX_LISTED_PLACES = 200;

export class ReplayPanel {
  /** @type {Place[]} */
  #unreached = [];
  #task;
  #editor;
  #load;

  /** @param {Editor} editor @param {Bench} bench @param {Load} load */
  constructor(editor, bench, load) {
    this.#editor = editor;
    this.#load = load;
    const idle = "Drop a trace file anywhere: .esi, .eso, JSON Lines, CSV, TSV, .tv or packed.";
    this.#task = new Task("summary", bench, idle);
    bench.on("program", () => this.#setUnreached([]));
  }

  /** @param {File} file */
  replay(file) {
    this.#setUnreached([]);
    return this.#task.run(`Replaying ${file.name}…`, async (program, signal) => {
      const summary = await summarise(program, file, signal);
      const { coverage, first_difference, first_failure, differing, failed } = summary;
      if (coverage) this.#setUnreached([...coverage.unreached_pauses, ...coverage.unreached_emits]);
      const size = `${counted(summary.traces, "trace")} · ${counted(summary.reactions, "reaction")}`;
      const counts = Object.entries(summary.outputs).map(([name, count]) =>
        h("code", {}, `${name} × ${exact(count)}`),
      );
      return [
        h("h3", {}, file.name, h("span", "muted", size)),
        ...summary.warnings.map((warning) => h("p", "callout warn", prose(warning))),
        first_difference
          ? this.#finding("First difference", first_difference, differing, program, file)
          : agreement(summary),
        first_failure && this.#finding("First failure", first_failure, failed, program, file),
        coverage && this.#coverage(coverage),
        counts.length > 0 && h("p", "facts", "Outputs", ...counts),
      ];
    });
  }

  /** Marks what was never reached in the source, while this panel is open. */
  mark() {
    const places = byId("replay", HTMLElement).hidden ? [] : this.#unreached;
    this.#editor.mark(
      "coverage",
      places.map((place) => ({ kind: "unreached", place, note: "never reached" })),
    );
  }

  /** @param {Place[]} places */
  #setUnreached(places) {
    this.#unreached = places;
    this.mark();
  }

  /** @param {string} title @param {Finding} finding @param {number} traces @param {Program} program @param {File} file */
  #finding(title, finding, traces, program, file) {
    const { trace, name, instant, line, detail } = finding;
    const where = `trace ${name ?? trace}, instant ${instant}${line ? `, line ${line}` : ""}`;
    const others = traces > 1 && h("span", "muted", `and in ${counted(traces - 1, "more trace")}`);
    const load = () =>
      inputsUpTo(program, file, finding).then((inputs) => this.#load(file.name, inputs), report);
    const text = h("div", "grow", h("b", {}, `${title}: ${where}`), prose(detail), others);
    return h(
      "div",
      "callout bad split",
      text,
      instant < MAX_LOADED_INSTANTS && button("Show in diagram", load),
    );
  }

  /** @param {Coverage} coverage */
  #coverage({ pauses, emits, unreached_pauses, unreached_emits }) {
    const places = [...unreached_pauses, ...unreached_emits];
    places.sort((a, b) => a.line - b.line || a.column - b.column);
    const rows = places.slice(0, MAX_LISTED_PLACES).map((place) => {
      const excerpt = h("code", {}, this.#editor.excerpt(place));
      return h(
        "li",
        {},
        placeLink(this.#editor, place, h("span", "muted", "never reached"), excerpt),
      );
    });
    const more = places.length - rows.length;
    return h(
      "div",
      { id: "coverage" },
      h(
        "div",
        "meters",
        meter("Pauses", pauses, unreached_pauses),
        meter("Emits", emits, unreached_emits),
      ),
      h("ul", "rows", ...rows),
      more > 0 && h("p", "hint", `${exact(more)} more are marked in the source.`),
    );
  }
}

/** @param {Summary} summary */
function agreement({ compared }) {
  if (!compared) return h("p", "callout plain", "The file states no outputs to compare with.");
  const detail = `${counted(compared, "reaction is", "reactions are")} as the file expects.`;
  return h("p", "callout good", h("b", {}, "No difference"), detail);
}

/** @param {string} what @param {number} total @param {Place[]} unreached */
function meter(what, total, unreached) {
  const reached = total - unreached.length;
  const label = h(
    "span",
    {},
    `${what} reached: `,
    h("b", {}, `${exact(reached)} of ${exact(total)}`),
  );
  return h("label", {}, label, h("progress", { max: total || 1, value: total ? reached : 1 }));
}
