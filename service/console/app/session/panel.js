// Stepping a session, and showing where it stands.

/** @import { Editor } from "../source/editor.js" */
/** @import { Bench } from "./bench.js" */
import { byId, fill, h, onPress, setUsable } from "../ui/dom.js";
import { badge, exact } from "../ui/format.js";
import { pressByArrows } from "../ui/tabs.js";
import { InputControls } from "./inputs.js";
import { portsOf, spelled } from "./values.js";

export class SessionPanel {
  #inputs = new InputControls(() => this.#stepButton.click());
  #stepButton = onPress("step", () => this.#step());
  #back = onPress("back", () => this.#bench.back((given) => this.#inputs.write(given)));
  #fork = onPress("fork", () => this.#bench.fork());
  #reset = onPress("reset", () => this.#bench.reset());
  #close = onPress("close-run", () => {
    this.#stepButton.focus();
    this.#bench.closeRun();
  });
  #runs = byId("runs", HTMLElement);
  #editor;
  #bench;

  /** @param {Editor} editor @param {Bench} bench */
  constructor(editor, bench) {
    this.#editor = editor;
    this.#bench = bench;
    pressByArrows(this.#runs);
    bench.on("run", () => {
      this.#showControls();
      this.#showRuns();
      this.#showState();
    });
    bench.on("busy", () => this.#showControls());
  }

  #step() {
    const given = this.#inputs.read();
    if (!given) return;
    if (!byId("hold", HTMLInputElement).checked) this.#inputs.write({ inputs: [] });
    this.#bench.step(given);
  }

  #showControls() {
    const { loaded, program, run, runs, isCompiling, isBusy } = this.#bench;
    // What is pressed while the text compiles waits for it.
    const canRun = Boolean(program ?? (isCompiling && loaded));
    const hasPast = canRun && (isBusy || Boolean(run?.instants.length));
    for (const control of [this.#stepButton, this.#fork, this.#close]) setUsable(control, canRun);
    for (const control of [this.#back, this.#reset]) setUsable(control, hasPast);
    this.#close.hidden = runs.length < 2;
    byId("session", HTMLElement).classList.toggle("stale", !canRun);
    byId("workbench", HTMLElement).ariaBusy = String(isBusy);
    if (!loaded) return;
    this.#inputs.show(portsOf(loaded, "inputs"));
    const relations = loaded.relations.map((relation) => h("code", {}, relation));
    fill(byId("relations", HTMLElement), relations.length ? ["Relations", ...relations] : []);
  }

  #showRuns() {
    const hadFocus = this.#runs.contains(document.activeElement);
    const buttons = this.#bench.runs.map((run) => {
      const isShown = run === this.#bench.run;
      const state = { role: "radio", ariaChecked: String(isShown), tabIndex: isShown ? 0 : -1 };
      const onclick = () => this.#bench.switchTo(run);
      return h("button", { type: "button", title: run.id, onclick, ...state }, run.name);
    });
    fill(this.#runs, buttons);
    if (hadFocus) buttons.find(({ tabIndex }) => tabIndex === 0)?.focus();
  }

  #showState() {
    const { program, run } = this.#bench;
    const pauses = (program && run?.state?.pauses) ?? [];
    this.#editor.mark(
      "pauses",
      pauses.map((place) => ({ kind: "pause", place })),
    );
    this.#editor.revealAny(pauses);
    const held = (run?.state?.values ?? []).map(({ name, value }) =>
      h("code", {}, `${name} = ${spelled(value)}`),
    );
    fill(byId("held", HTMLElement), held.length ? ["Values", ...held] : []);
    const error = run?.failed?.error;
    const status = run && [
      error && badge("bad", error.code),
      run.state?.status === "terminated" && badge("plain", "terminated"),
      h("span", "muted", `Next instant: ${exact(run.done.length)}`),
    ];
    fill(byId("session-status", HTMLElement), status ?? []);
  }
}
