// The program: where its text comes from, and what the compiler says of it.

/** @import { Diagnostic, Example, NewProgram } from "../api/types.js" */
/** @import { Bench } from "../session/bench.js" */
/** @import { Editor } from "./editor.js" */
import { listExamples } from "../api/routes.js";
import { button, byId, fill, h, onPress } from "../ui/dom.js";
import { acceptChoices } from "../ui/drop.js";
import { badge, counted, prose } from "../ui/format.js";
import { report } from "../ui/notice.js";
import { forBrowser } from "../ui/storage.js";
import { decode } from "./decode.js";
import { placeLink } from "./place-link.js";

/** The name is part of a program's id, so the console never deletes a program of another client. */
const FILE_NAME = "console.strl";

/** The user's own texts: their values in the list of examples, and their names in storage. */
const [DRAFT, EARLIER_DRAFT] = ["/draft", "/earlier-draft"];

export class SourcePanel {
  #picker = byId("example", HTMLSelectElement);
  #main = byId("main-module", HTMLInputElement);
  #constants = byId("constants", HTMLInputElement);
  /** @type {Example[]} */
  #examples = [];
  #drafts = new Map([DRAFT, EARLIER_DRAFT].map((name) => [name, forBrowser.get(name) ?? ""]));
  #editor;
  #bench;

  /** @param {Editor} editor @param {Bench} bench */
  constructor(editor, bench) {
    this.#editor = editor;
    this.#bench = bench;
    editor.onEdit = () => {
      this.#keepAsDraft(this.#picker.value !== DRAFT);
      bench.edit(this.#program());
    };
    for (const option of [this.#main, this.#constants]) {
      option.addEventListener("input", () => bench.edit(this.#program()));
    }
    this.#picker.addEventListener("change", () => this.#showPicked());
    acceptChoices("open", (files) => this.open(files));
    const options = byId("options", HTMLElement);
    const toggle = onPress("show-options", () => {
      options.hidden = !options.hidden;
      toggle.ariaExpanded = String(!options.hidden);
    });
    bench.on("program", () => this.#showOutcome());
    this.#offerEarlierDraft();
    editor.text = this.#drafts.get(DRAFT) ?? "";
  }

  /** The example whose text is in the editor. */
  get example() {
    return this.#examples.find(({ name }) => name === this.#picker.value);
  }

  /** Fetches the examples, and shows the draft or else the first of them. */
  async start() {
    if (this.#examples.length) return this.#bench.edit(this.#program());
    await listExamples().then(({ examples }) => (this.#examples = examples), report);
    const options = this.#examples.map(({ name }) => new Option(name, name));
    fill(byId("examples", HTMLOptGroupElement), options);
    this.#picker.value = this.#drafts.get(DRAFT) ? DRAFT : (this.#examples[0]?.name ?? DRAFT);
    this.#showPicked();
  }

  /** Several files become one text. @param {File[]} files */
  async open(files) {
    try {
      this.#editor.text = (await Promise.all(files.map(decode))).join("\n");
    } catch (error) {
      return report(error);
    }
    this.#keepAsDraft(true);
    this.#startAfresh();
  }

  /** @param {boolean} isAnother than the draft so far, which is then kept too */
  #keepAsDraft(isAnother) {
    const draft = this.#drafts.get(DRAFT);
    if (isAnother && draft) this.#keep(EARLIER_DRAFT, draft);
    this.#keep(DRAFT, this.#editor.text);
    this.#picker.value = DRAFT;
  }

  /** @param {string} name @param {string} text */
  #keep(name, text) {
    this.#drafts.set(name, text);
    forBrowser.set(name, text);
    this.#offerEarlierDraft();
  }

  #offerEarlierDraft() {
    byId("earlier-draft", HTMLOptionElement).hidden = !this.#drafts.get(EARLIER_DRAFT);
  }

  #showPicked() {
    this.#editor.text = this.example?.source ?? this.#drafts.get(this.#picker.value) ?? "";
    this.#startAfresh();
  }

  #startAfresh() {
    this.#main.value = this.#constants.value = "";
    this.#bench.open(this.#program());
  }

  /** @returns {NewProgram | undefined} */
  #program() {
    const source = this.#editor.text;
    if (!source.trim()) return undefined;
    const pairs = this.#constants.value.match(/(?:"[^"]*"|[^,])+/g) ?? [];
    /** @type {[string, string][]} */
    const options = [["name", FILE_NAME]];
    if (this.#main.value.trim()) options.push(["main", this.#main.value.trim()]);
    for (const pair of pairs.filter((pair) => pair.trim())) {
      options.push(["const", pair.trim().replace(/\s*=\s*/, "=")]);
    }
    return { source, options };
  }

  #showOutcome() {
    const { diagnostics } = this.#bench;
    fill(byId("program-status", HTMLElement), this.#status());
    fill(
      byId("problems", HTMLElement),
      diagnostics.map((one) => this.#problem(one)),
    );
    const marks = diagnostics.flatMap(({ severity, place, message }) =>
      place ? [{ kind: severity, place, note: message.replaceAll("`", "") }] : [],
    );
    this.#editor.mark("diagnostics", marks);
  }

  #status() {
    const { program, diagnostics, isCompiling } = this.#bench;
    if (isCompiling) return [badge("plain", "Compiling…")];
    if (program) {
      const size = `${counted(program.gates, "gate")} · ${counted(program.state_bits, "state bit")}`;
      return [badge("good", "Compiled"), h("b", {}, program.name), h("span", "muted", size)];
    }
    const errors = diagnostics.filter(({ severity }) => severity === "error").length;
    if (errors) return [badge("bad", counted(errors, "error"))];
    const retry = this.#program() && button("Try again", () => this.start());
    return [badge("plain", "No program"), retry];
  }

  /** @param {Diagnostic} diagnostic */
  #problem({ severity, message, hint, place }) {
    const text = h("span", "grow", prose(message), hint && h("span", "advice", prose(hint)));
    const tone = badge(severity === "error" ? "bad" : "warn", severity);
    return h("li", {}, placeLink(this.#editor, place, tone, text));
  }
}
