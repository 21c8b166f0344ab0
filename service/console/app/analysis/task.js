// A long request about the program, and the place where its result appears.

/** @import { Program } from "../api/types.js" */
/** @import { Bench } from "../session/bench.js" */
/** @import { Child } from "../ui/dom.js" */
import { button, byId, fill, h } from "../ui/dom.js";
import { hint, prose } from "../ui/format.js";
import { describe } from "../ui/notice.js";

export class Task {
  #running = new AbortController();
  #body;
  #bench;
  #idle;

  /** A change of the program cancels it. @param {string} id @param {Bench} bench @param {string} idle */
  constructor(id, bench, idle) {
    this.#body = byId(id, HTMLElement);
    this.#bench = bench;
    this.#idle = idle;
    bench.on("program", () => this.#cancel());
    this.#cancel();
  }

  /** @param {string} doing @param {(program: Program, signal: AbortSignal) => Promise<Child[]>} work */
  async run(doing, work) {
    const program = await this.#bench.settled();
    this.#cancel();
    if (!program)
      return this.#show([h("p", "callout warn", "This needs a program that compiles.")]);
    const { signal } = (this.#running = new AbortController());
    this.#show([
      h(
        "p",
        "facts",
        h("span", "spinner"),
        doing,
        button("Cancel", () => this.#cancel()),
      ),
    ]);
    const result = await work(program, signal).catch((error) => [
      h("p", "callout bad", prose(describe(error))),
    ]);
    if (!signal.aborted) this.#show(result);
  }

  #cancel() {
    this.#running.abort();
    this.#show([hint(this.#idle)]);
  }

  /** @param {Child[]} content */
  #show(content) {
    if (this.#body.contains(document.activeElement)) this.#body.focus();
    fill(this.#body, content);
  }
}
