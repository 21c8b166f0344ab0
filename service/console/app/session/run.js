// One session of the service, and the history that the service does not keep.

/** @import { Inputs, Problem, Reaction, State } from "../api/types.js" */
import { ApiError } from "../api/client.js";
import * as api from "../api/routes.js";

/** @typedef {{given: Inputs, reaction?: Reaction, error?: Problem}} Instant */

const BATCH = 500;

/** The errors that are an instant's result, and not a fault of the request or of the service. */
const FAILURES = new Set([
  "non-constructive",
  "broken-relation",
  "division-by-zero",
  "emitted-twice",
  "uninitialised",
]);

export class Run {
  id = newSessionId();
  /** The reactions that took place. @type {Instant[]} */
  done = [];
  /** The attempt that followed them, which left the session as it was. @type {Instant | undefined} */
  failed;
  /** @type {State | undefined} */
  state;
  /** By the number of instants before them. @type {Map<number, string>} */
  #snapshots = new Map();

  /** @param {string} program @param {string} name */
  constructor(program, name) {
    this.program = program;
    this.name = name;
  }

  get instants() {
    return this.failed ? [...this.done, this.failed] : this.done;
  }

  get trace() {
    return this.instants.map(({ given }) => given);
  }

  /** Creates the session, and runs a trace as far as its first failure. @param {Inputs[]} trace */
  async start(trace) {
    await api.createSession(this.program, this.id);
    await this.react(trace);
  }

  /** @param {Inputs[]} trace */
  async react(trace) {
    const instants = await this.#send(trace, this.done.length);
    this.failed = instants.at(-1)?.error ? instants.pop() : undefined;
    this.done = this.done.concat(instants);
    await this.#observe();
  }

  /** Goes back to where `length` reactions had taken place. @param {number} length */
  async rewind(length) {
    await this.#seek(length);
    this.done = this.done.slice(0, length);
    this.failed = undefined;
    this.#snapshots = new Map([...this.#snapshots].filter(([at]) => at <= length));
    await this.#observe();
  }

  /** Makes a new run a copy of this one. @param {Run} copy */
  async forkInto(copy) {
    await api.fork(this.id, copy.id);
    [copy.done, copy.state, copy.#snapshots] = [this.done, this.state, new Map(this.#snapshots)];
  }

  /** Restores the nearest snapshot, and repeats the instants since. @param {number} length */
  async #seek(length) {
    let from = length;
    while (from > 0 && !this.#snapshots.has(from)) from--;
    const snapshot = this.#snapshots.get(from);
    await (snapshot ? api.restore(this.id, snapshot) : api.reset(this.id));
    await this.#send(this.trace.slice(from, length), from);
  }

  /**
   * Each reaction carries its number, so none that follows a failure takes place.
   * @param {Inputs[]} trace @param {number} first
   */
  async #send(trace, first) {
    /** @type {Instant[]} */
    const instants = [];
    for (let from = 0; from < trace.length; from += BATCH) {
      const batch = trace.slice(from, from + BATCH);
      const { results } = await api.react(
        batch.map((given, at) => ({ ...given, session: this.id, instant: first + from + at })),
      );
      for (const [at, given] of batch.entries()) {
        const result = results[at];
        if (!result || !("error" in result)) instants.push({ given, reaction: result });
        else if (FAILURES.has(result.error.code)) return [...instants, { given, ...result }];
        else throw new ApiError(200, result.error);
      }
    }
    return instants;
  }

  async #observe() {
    const [state, { snapshot }] = await Promise.all([api.state(this.id), api.snapshot(this.id)]);
    this.state = state;
    this.#snapshots.set(this.done.length, snapshot);
  }
}

/** `crypto.randomUUID` is missing from a page that is served over plain HTTP. */
function newSessionId() {
  const bytes = [...crypto.getRandomValues(new Uint8Array(10))];
  return `console-${bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}
