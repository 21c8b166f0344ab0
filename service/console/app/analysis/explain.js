// Why the selected signal is present or absent in the selected instant, or why that instant fails.

/** @import { Chain, Explanation } from "../api/types.js" */
/** @import { Bench } from "../session/bench.js" */
/** @import { Editor } from "../source/editor.js" */
/** @import { Mark } from "../source/lines.js" */
/** @import { Microsteps } from "./microsteps.js" */
import { explain } from "../api/routes.js";
import { placeLink } from "../source/place-link.js";
import { byId, fill, h, onPress } from "../ui/dom.js";
import { badge, exact, hint, prose } from "../ui/format.js";
import { describe } from "../ui/notice.js";

export class ExplainPanel {
  #body = byId("explanation", HTMLElement);
  #signal = byId("explained-signal", HTMLSelectElement);
  /** Only the reply to the latest request is shown. */
  #requests = 0;
  #editor;
  #bench;
  #microsteps;

  /** @param {Editor} editor @param {Bench} bench @param {Microsteps} microsteps */
  constructor(editor, bench, microsteps) {
    this.#editor = editor;
    this.#bench = bench;
    this.#microsteps = microsteps;
    bench.on("program", () => {
      const names = [...new Set(bench.program?.signals.map(({ name }) => name))];
      fill(this.#signal, [new Option("No signal", ""), ...names.map((name) => new Option(name))]);
    });
    bench.on("selection", () => this.#update());
    this.#signal.addEventListener("change", () => {
      if (bench.selection) bench.select(bench.selection.instant, this.#signal.value || undefined);
    });
    onPress("fork-here", () => {
      byId("step", HTMLElement).focus();
      bench.fork(bench.selection?.instant);
    });
    this.#update();
  }

  async #update() {
    const { program, run, selection } = this.#bench;
    const request = ++this.#requests;
    byId("explain-bar", HTMLElement).hidden = !(program && selection);
    if (!program || !run || !selection) {
      return this.#clear(
        hint("Select a signal in the diagram to see why it is present or absent."),
      );
    }
    const { instant, signal } = selection;
    byId("explained-instant", HTMLElement).textContent = `Instant ${exact(instant)}`;
    this.#signal.value = signal ?? "";
    this.#body.ariaBusy = "true";
    try {
      const explanation = await explain(program.id, run.trace.slice(0, instant + 1), signal);
      if (request === this.#requests) this.#show(explanation, instant);
    } catch (error) {
      if (request === this.#requests) this.#clear(h("p", "callout bad", describe(error)));
    }
  }

  /** @param {Node} instead */
  #clear(instead) {
    this.#body.ariaBusy = null;
    fill(this.#body, [instead]);
    this.#editor.mark("failure", []);
    this.#editor.point(undefined);
    this.#microsteps.show(undefined, 0);
  }

  /** @param {Explanation} explanation @param {number} instant */
  #show(explanation, instant) {
    const { chains, outputs, error } = explanation;
    const emitted = outputs.length
      ? outputs.map((output) => h("code", {}, output))
      : [badge("plain", "none")];
    this.#body.ariaBusy = null;
    fill(this.#body, [
      ...this.#failure(explanation),
      ...chains.map((chain, at) => this.#chain(chain, chains.length > 1 ? at + 1 : undefined)),
      !error && h("p", "facts", "Outputs", ...emitted),
    ]);
    const marks = failureMarks(explanation);
    this.#editor.point(undefined);
    this.#editor.mark("failure", marks);
    if (marks[0]) this.#editor.reveal(marks[0].place);
    this.#microsteps.show(explanation, instant);
  }

  /** @param {Explanation} explanation */
  #failure({ error, cycle }) {
    if (!error) return [];
    const links = cycle.map(({ text, place }, at) =>
      h(
        "li",
        {},
        placeLink(this.#editor, place, h("span", "ordinal", String(at + 1)), prose(text)),
      ),
    );
    return [
      h("p", "callout bad", h("b", {}, error.code), prose(error.message)),
      links.length > 0 && h("h3", {}, "The cycle"),
      links.length > 0 && h("ol", { id: "cycle", className: "rows" }, ...links),
    ];
  }

  /** @param {Chain} chain @param {number | undefined} incarnation */
  #chain({ signal, status, causes }, incarnation) {
    const tone = /** @type {const} */ ({ present: "good", absent: "plain", unknown: "bad" })[
      status
    ];
    const rows = causes.map(({ depth, text, place }) => {
      const row = h("li", depth ? "reason" : "", placeLink(this.#editor, place, prose(text)));
      row.style.setProperty("--depth", String(Math.min(depth, 12)));
      return row;
    });
    const which = incarnation ? h("span", "muted", `incarnation ${incarnation}`) : undefined;
    const title = h("h3", {}, h("code", {}, signal), badge(tone, status), which);
    return h("div", "chain", title, h("ul", "rows", ...rows));
  }
}

/** The links of a cycle bear their numbers in the list. @param {Explanation} explanation @returns {Mark[]} */
function failureMarks({ error, cycle }) {
  if (!cycle.length)
    return error?.places.map((place) => ({ kind: "error", place, note: error.code })) ?? [];
  return cycle.flatMap(({ place }) => {
    if (!place) return [];
    const numbers = cycle.flatMap((link, at) => (link.place?.line === place.line ? [at + 1] : []));
    return [{ kind: "cycle", place, note: `cycle ${numbers.join(", ")}` }];
  });
}
