// The routes that the console uses.

/** @import * as T from "./types.js" */
/** @import { Options } from "./client.js" */
import { json, request } from "./client.js";

/** @returns {Promise<{examples: T.Example[]}>} */
export const listExamples = () => json("GET", "v1/examples");

/** @returns {Promise<T.Stats>} */
export const stats = () => json("GET", "v1/stats");

/** @type {(program: T.NewProgram) => Promise<T.Program>} */
export const createProgram = ({ source, options }) =>
  json(
    "POST",
    `v1/programs?${new URLSearchParams(options)}`,
    new Blob([source], { type: "text/plain; charset=utf-8" }),
  );

/** @type {(id: string, options?: Options) => Promise<unknown>} */
export const deleteProgram = (id, options) =>
  request("DELETE", `v1/programs/${id}`, undefined, options);

/** @type {(program: string, trace: T.Inputs[], signal?: string) => Promise<T.Explanation>} */
export const explain = (program, trace, signal) =>
  json("POST", `v1/programs/${program}/explain`, { trace, signal });

/** @type {(program: string, never: string | undefined, signal: AbortSignal) => Promise<T.Proof>} */
export const check = (program, never, signal) =>
  json("POST", `v1/programs/${program}/check`, { never }, { signal });

/**
 * @param {string} program @param {Blob} trace
 * @param {Record<string, string>} query @param {AbortSignal} signal
 */
export const replay = (program, trace, query, signal) =>
  request("POST", `v1/programs/${program}/replay?${new URLSearchParams(query)}`, trace, { signal });

/** @type {(program: string, id: string) => Promise<unknown>} */
export const createSession = (program, id) => json("POST", "v1/sessions", { program, id });

/** @type {(session: string, id: string) => Promise<unknown>} */
export const fork = (session, id) => json("POST", `v1/sessions/${session}/fork`, { id });

/** @type {(session: string) => Promise<unknown>} */
export const reset = (session) => json("POST", `v1/sessions/${session}/reset`);

/** @type {(ids: string[], options?: Options) => Promise<unknown>} */
export const deleteSessions = (ids, options) => json("POST", "v1/bulk/delete", { ids }, options);

/** @type {(session: string) => Promise<T.State>} */
export const state = (session) => json("GET", `v1/sessions/${session}/state`);

/** @type {(session: string) => Promise<{snapshot: string}>} */
export const snapshot = (session) => json("GET", `v1/sessions/${session}/snapshot`);

/** @type {(session: string, snapshot: string) => Promise<unknown>} */
export const restore = (session, snapshot) =>
  json("PUT", `v1/sessions/${session}/snapshot`, { snapshot });

/**
 * @param {(T.Inputs & {session: string, instant: number})[]} reactions
 * @returns {Promise<{results: (T.Reaction | {error: T.Problem})[]}>}
 */
export const react = (reactions) => json("POST", "v1/react", { reactions });
