// The line that reports a request that failed.

import { hasCode } from "../api/client.js";
import { byId, onPress } from "./dom.js";

const notice = byId("notice", HTMLElement);
onPress("dismiss", clearNotice);

/** @param {unknown} error */
export function describe(error) {
  if (hasCode(error, "unauthenticated")) return "This service needs an API key.";
  if (hasCode(error, "forbidden"))
    return "This key only reads. Running a program needs a full key.";
  return error instanceof Error ? error.message : String(error);
}

/** @param {unknown} error */
export function report(error) {
  byId("notice-text", HTMLElement).textContent = describe(error);
  notice.hidden = false;
}

export function clearNotice() {
  notice.hidden = true;
}
