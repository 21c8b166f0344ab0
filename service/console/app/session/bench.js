// The state that the panels share: a program, its runs, and the instant that is looked at.
//
// Changes go through one queue, so that quick keys act in the order in which they were pressed.

/** @import { Diagnostic, Inputs, NewProgram, Program } from "../api/types.js" */
import { ApiError, hasCode } from "../api/client.js";
import { createProgram } from "../api/routes.js";
import { clearNotice, report } from "../ui/notice.js";
import { discard, discardLeftovers } from "./leftovers.js";
import { Run } from "./run.js";
import { portsOf } from "./values.js";

/** @typedef {{instant: number, signal?: string}} Selection */
/** @typedef {"program" | "run" | "selection" | "busy"} Topic */

const TYPING_PAUSE_MILLIS = 400;

/** The service has lost the session, or the reply to a request that changed it. */
const OUT_OF_STEP = ["session-not-found", "program-not-found", "instant-conflict"];

export class Bench {
  /** @type {Diagnostic[]} */
  diagnostics = [];
  /** @type {Run[]} */
  runs = [];
  /** @type {Run | undefined} */
  run;
  /** @type {Selection | undefined} */
  selection;
  /** What the runs are of. It stays while the text has errors. @type {Program | undefined} */
  loaded;
  /** @type {NewProgram | undefined} */
  #source;
  /** @type {"edited" | "refused" | "loaded"} */
  #stage = "refused";
  #keepsRuns = false;
  #events = new EventTarget();
  #queue = Promise.resolve();
  #waiting = 0;
  #timer = 0;

  /** The program, if it is that of the editor's text. */
  get program() {
    return this.#stage === "loaded" ? this.loaded : undefined;
  }

  get isCompiling() {
    return this.#stage === "edited";
  }

  get isBusy() {
    return this.#waiting > 0 || this.isCompiling;
  }

  /** @param {Topic} topic @param {() => void} listener */
  on(topic, listener) {
    this.#events.addEventListener(topic, listener);
  }

  /** Another program, with no history. @param {NewProgram | undefined} source */
  open(source) {
    this.#keepsRuns = false;
    this.edit(source, 0);
  }

  /** The runs are repeated on the new text, if it has their inputs. @param {NewProgram | undefined} source */
  edit(source, delay = TYPING_PAUSE_MILLIS) {
    [this.#source, this.#stage, this.diagnostics] = [source, "edited", []];
    clearTimeout(this.#timer);
    this.#timer = window.setTimeout(() => this.settled(), delay);
    this.#tell("program", "run", "selection", "busy");
  }

  /** The program, once all that was asked for is done. */
  async settled() {
    await this.#enqueue(async () => {});
    return this.program;
  }

  /** @param {Inputs} given */
  step(given) {
    return this.#change(async (run) => {
      await run.react([given]);
      if (run.failed) this.#look(run.done.length);
    });
  }

  /** Undoes the last instant. @param {(given: Inputs) => void} undone receives its inputs */
  back(undone) {
    // At once where the instant is known, so that the next key already acts on those inputs.
    const known = this.isBusy ? undefined : this.run?.instants.at(-1);
    if (known) undone(known.given);
    return this.#change(async (run) => {
      const last = run.instants.at(-1);
      if (!last) return;
      await run.rewind(run.instants.length - 1);
      if (!known) undone(last.given);
    });
  }

  reset() {
    return this.#change((run) => run.rewind(0));
  }

  /** @param {number} [length] how many instants the fork keeps; all by default */
  fork(length) {
    return this.#change(async (run) => {
      await this.#add("Fork", async (fork) => {
        await run.forkInto(fork);
        if (length !== undefined) await fork.rewind(length);
      });
    });
  }

  /** Runs a trace in a new session and selects its end. @param {string} name @param {Inputs[]} trace @param {string} [signal] */
  load(name, trace, signal) {
    return this.#change(async () => {
      const run = await this.#add(name, (run) => run.start(trace));
      this.#look(run.instants.length - 1, signal);
    });
  }

  /** @param {Run} run */
  switchTo(run) {
    [this.run, this.selection] = [run, undefined];
    this.#tell("run", "selection");
  }

  closeRun() {
    return this.#change(async (run) => {
      if (this.runs.length < 2) return;
      const at = this.runs.indexOf(run);
      this.runs.splice(at, 1);
      [this.run, this.selection] = [this.runs[Math.max(at - 1, 0)], undefined];
      await discard([run.id], []);
    });
  }

  /** @param {number} instant @param {string} [signal] */
  select(instant, signal) {
    this.#look(instant, signal);
    this.#tell("selection");
  }

  /** Gives up all that the service holds for this page. A later action makes it again. */
  release() {
    return discard(idsOf(this.runs), this.loaded ? [this.loaded.id] : []);
  }

  #selected() {
    return this.selection && this.run?.instants[this.selection.instant];
  }

  /** @param {number} instant @param {string} [signal] */
  #look(instant, signal) {
    this.selection = { instant, signal };
  }

  /** @param {string} name @param {(run: Run) => Promise<void>} create */
  async #add(name, create) {
    let unique = name;
    for (let n = 2; this.runs.some((run) => run.name === unique); n++) unique = `${name} ${n}`;
    const run = new Run(this.loaded?.id ?? "", unique);
    await orDiscard(create(run), [run], []);
    this.runs.push(run);
    [this.run, this.selection] = [run, undefined];
    return run;
  }

  /** @param {(run: Run) => Promise<void>} action */
  #change(action) {
    const act = async () => this.program && this.run && action(this.run);
    return this.#enqueue(async () => {
      const selected = this.selection;
      const before = this.#selected();
      await act().catch(async (error) => {
        if (!OUT_OF_STEP.some((code) => hasCode(error, code))) throw error;
        await this.#compile();
        await act();
      });
      const isUndone = this.selection === selected && this.#selected() !== before;
      if (isUndone || !this.#selected()) this.selection = undefined;
      this.#tell("run");
      if (this.selection !== selected) this.#tell("selection");
    });
  }

  /** @param {() => Promise<void>} task */
  #enqueue(task) {
    this.#waiting++;
    this.#tell("busy");
    const perform = async () => {
      if (this.isCompiling) await this.#compile();
      await task();
    };
    return (this.#queue = this.#queue
      .then(perform)
      .catch(report)
      .finally(() => {
        this.#waiting--;
        this.#tell("busy");
      }));
  }

  async #compile() {
    const source = this.#source;
    /** @type {Diagnostic[]} */
    let diagnostics = [];
    let isLoaded = false;
    try {
      if (!source) return;
      const program = await createProgram(source);
      await this.#moveRunsTo(program);
      [isLoaded, diagnostics] = [true, program.warnings];
      clearNotice();
    } catch (error) {
      if (!(error instanceof ApiError) || ![400, 413, 422].includes(error.status)) throw error;
      diagnostics = error.problem.diagnostics ?? [{ severity: "error", message: error.message }];
    } finally {
      // Otherwise the text has changed again, and its turn is to come.
      if (source === this.#source) {
        [this.#stage, this.diagnostics] = [isLoaded ? "loaded" : "refused", diagnostics];
        this.#tell("program", "run", "selection");
      }
    }
  }

  /** @param {Program} program */
  async #moveRunsTo(program) {
    const [previous, old] = [this.loaded, this.runs];
    const kept = this.#keepsRuns && previous ? old.filter(fitsInputs(previous, program)) : [];
    const runs = (kept.length ? kept : [{ name: "Main" }]).map(
      ({ name }) => new Run(program.id, name),
    );
    const isNew = previous?.id !== program.id;
    this.#keepsRuns = true;
    const started = runs.map((run, at) => run.start(kept[at]?.trace ?? []));
    await orDiscard(Promise.all(started), runs, isNew ? [program.id] : []);
    const run = runs.find(({ name }) => name === this.run?.name) ?? runs[0];
    [this.loaded, this.runs, this.run, this.selection] = [program, runs, run, undefined];
    if (run?.failed) this.#look(run.done.length);
    if (previous) await discard(idsOf(old), isNew ? [previous.id] : []);
    else await discardLeftovers(program.id);
  }

  /** @param {Topic[]} topics */
  #tell(...topics) {
    for (const topic of topics) this.#events.dispatchEvent(new Event(topic));
  }
}

/** @param {Run[]} runs */
function idsOf(runs) {
  return runs.map(({ id }) => id);
}

/** Leaves nothing of work that fails half way. @param {Promise<unknown>} work @param {Run[]} runs @param {string[]} programs */
function orDiscard(work, runs, programs) {
  return work.catch(async (error) => {
    await discard(idsOf(runs), programs);
    throw error;
  });
}

/** Whether each input that a run has used keeps its type. @param {Program} before @param {Program} after */
function fitsInputs(before, after) {
  const types = new Map(portsOf(after, "inputs").map(({ name, type }) => [name, type]));
  const same = portsOf(before, "inputs").filter(
    ({ name, type }) => types.has(name) && types.get(name) === type,
  );
  const names = new Set(same.map(({ name }) => name));
  return (/** @type {Run} */ run) =>
    run.trace.every(({ inputs }) => inputs.every((name) => names.has(name)));
}
