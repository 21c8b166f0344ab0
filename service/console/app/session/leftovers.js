// Deleting the sessions and programs that the console no longer needs.
//
// Each is noted in the browser's storage until it is gone, so what a closing page could not finish
// is finished by the next visit.

import { ApiError } from "../api/client.js";
import { deleteProgram, deleteSessions } from "../api/routes.js";
import { forBrowser } from "../ui/storage.js";

const background = { background: true };

/** @param {string[]} sessions @param {string[]} programs */
export async function discard(sessions, programs) {
  note("sessions", sessions, true);
  note("programs", programs, true);
  // A session whose deletion is still under way would keep its program in use.
  if (programs.length) sessions = noted("sessions");
  if (sessions.length && !(await isSettled(deleteSessions(sessions, background)))) return;
  note("sessions", sessions, false);
  for (const id of programs) {
    if (await isSettled(deleteProgram(id, background))) note("programs", [id], false);
  }
}

/** @param {string} inUse the program that this page runs, and will delete itself */
export function discardLeftovers(inUse) {
  note("programs", [inUse], false);
  return discard(noted("sessions"), noted("programs"));
}

/** A program that another tab is using is left to that tab. @param {Promise<unknown>} deletion */
function isSettled(deletion) {
  const isFinal = (/** @type {unknown} */ error) =>
    error instanceof ApiError && [404, 409].includes(error.status);
  return deletion.then(() => true, isFinal);
}

/** @param {"sessions" | "programs"} kind @returns {string[]} */
function noted(kind) {
  return forBrowser.get(`leftover-${kind}`)?.split(" ") ?? [];
}

/** @param {"sessions" | "programs"} kind @param {string[]} ids @param {boolean} isLeft */
function note(kind, ids, isLeft) {
  const others = noted(kind).filter((id) => !ids.includes(id));
  forBrowser.set(`leftover-${kind}`, (isLeft ? [...others, ...ids] : others).join(" "));
}
