// The documents of the HTTP API, as far as the console reads them.

/**
 * @typedef {boolean | number | string} Value
 * @typedef {Record<string, Value>} Values
 * @typedef {"boolean" | "integer" | "float" | "double" | "string"} Type
 * @typedef {"running" | "terminated"} Status
 */

/**
 * Lines and columns count from 1, in characters; the end is exclusive.
 * @typedef {{line: number, column: number, end_line: number, end_column: number}} Place
 */

/**
 * @typedef {object} Diagnostic
 * @property {"error" | "warning"} severity
 * @property {string} message
 * @property {string} [hint]
 * @property {Place} [place]
 */

/** @typedef {{code: string, detail: string, diagnostics?: Diagnostic[]}} Problem */

/**
 * @typedef {object} Signal
 * @property {string} name
 * @property {"input" | "output" | "inputoutput" | "sensor" | "local"} direction
 * @property {Type} [type]
 */

/**
 * @typedef {object} NewProgram
 * @property {string} source
 * @property {[string, string][]} options as in the query
 */

/**
 * @typedef {object} Program
 * @property {string} id
 * @property {string} name
 * @property {string[]} inputs
 * @property {string[]} outputs
 * @property {Signal[]} signals
 * @property {string[]} relations
 * @property {number} state_bits
 * @property {number} gates
 * @property {Diagnostic[]} warnings
 */

/**
 * @typedef {{name: string, source: string, trace?: string}} Example
 * @typedef {{inputs: string[], values?: Values}} Inputs
 * @typedef {{outputs: string[], values?: Values}} Reaction
 * @typedef {{status: Status, pauses: Place[], values: {name: string, value: Value}[]}} State
 */

/**
 * @typedef {object} Microstep
 * @property {string} rule
 * @property {string} effect
 * @property {boolean} executed
 * @property {Place | null} place
 * @property {{signal: string, present: boolean}[]} signals
 */

/**
 * @typedef {{depth: number, text: string, place: Place | null}} Cause
 * @typedef {{signal: string, status: "present" | "absent" | "unknown", causes: Cause[]}} Chain
 * @typedef {{role: "test" | "read" | "emitter", text: string, place: Place | null}} Link
 */

/**
 * @typedef {object} Explanation
 * @property {string[]} outputs
 * @property {{code: string, message: string, places: Place[]} | null} error
 * @property {Microstep[]} microsteps
 * @property {string | null} microsteps_note
 * @property {Chain[]} chains
 * @property {Link[]} cycle
 */

/**
 * @typedef {object} Proof
 * @property {"proved" | "refuted" | "unknown"} verdict
 * @property {string} detail
 * @property {{trace: Inputs[], esi: string, rests_on_data: boolean}} [counterexample]
 */

/**
 * @typedef {{trace: number, name?: string, instant: number, line?: number, detail: string}} Finding
 * @typedef {{pauses: number, emits: number, unreached_pauses: Place[], unreached_emits: Place[]}} Coverage
 */

/**
 * @typedef {object} Summary
 * @property {number} traces
 * @property {number} reactions
 * @property {Record<string, number>} outputs
 * @property {number} failed
 * @property {Finding} [first_failure]
 * @property {number} compared
 * @property {number} differing
 * @property {Finding} [first_difference]
 * @property {Coverage} [coverage]
 * @property {string[]} warnings
 */

/**
 * @typedef {object} ProgramStats
 * @property {string} id
 * @property {string} name
 * @property {number} sessions
 * @property {number} reactions
 * @property {number} [deadline_micros]
 * @property {number} deadline_misses
 * @property {boolean} suspect
 * @property {number} validated
 * @property {{p50_micros: number, p99_micros: number, p999_micros: number}} [latency]
 */

/**
 * @typedef {object} Stats
 * @property {number} uptime_seconds
 * @property {boolean} ready
 * @property {number} sessions
 * @property {number} instances
 * @property {number} in_flight
 * @property {number} reactions
 * @property {{checked: number, mismatches: number, skipped: number, queued: number}} validation
 * @property {ProgramStats[]} programs
 */

export {};
