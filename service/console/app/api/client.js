// One request to the service: its address, its key and its errors.

/** @import { Problem } from "./types.js" */
import { askForKey, currentKey } from "./key.js";

export class ApiError extends Error {
  /** @param {number} status 0 if there was no reply @param {Problem} problem */
  constructor(status, problem) {
    super(problem.detail);
    this.status = status;
    this.problem = problem;
  }
}

/**
 * @typedef {object} Options
 * @property {AbortSignal} [signal]
 * @property {boolean} [background] Outlives the page, and never asks for a key.
 */

/**
 * Paths are relative to the page, so a proxy may put the service under any prefix.
 * @param {string} method @param {string} path @param {unknown} [body] a Blob, or anything JSON
 * @param {Options} [options]
 */
export async function request(method, path, body, { signal, background = false } = {}) {
  const isJson = body !== undefined && !(body instanceof Blob);
  const content = isJson ? JSON.stringify(body, keepNegativeZero) : body;
  for (;;) {
    const key = currentKey();
    const headers = new Headers();
    if (isJson) headers.set("content-type", "application/json");
    if (key) headers.set("authorization", `Bearer ${key}`);
    const init = { method, headers, body: content, signal, keepalive: background };
    const response = await fetch(path, { ...init, cache: "no-store" }).catch((error) => {
      const detail = "The service cannot be reached.";
      throw signal?.aborted ? error : new ApiError(0, { code: "unreachable", detail });
    });
    if (response.ok) return response;
    const error = new ApiError(response.status, await problemOf(response));
    if (response.status !== 401 || background || !(await askForKey(key))) throw error;
  }
}

/** @param {Parameters<typeof request>} call @returns {Promise<any>} */
export async function json(...call) {
  return (await request(...call)).json();
}

/** @param {unknown} error @param {string} code */
export function hasCode(error, code) {
  return error instanceof ApiError && error.problem.code === code;
}

/** A proxy's error page is no problem document. @param {Response} response */
async function problemOf(response) {
  const reply = await response.json().catch(() => undefined);
  if (typeof reply?.detail === "string") return /** @type {Problem} */ (reply);
  return { code: "http", detail: `The service answered with status ${response.status}.` };
}

/** `JSON.stringify` alone writes -0 as 0. @param {string} _key @param {unknown} value */
function keepNegativeZero(_key, value) {
  const { rawJSON } = /** @type {{rawJSON?: (text: string) => unknown}} */ (JSON);
  return Object.is(value, -0) && rawJSON ? rawJSON("-0.0") : value;
}
