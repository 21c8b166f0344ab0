// The API key, and the dialog that asks for it. The key lasts as long as the tab.

import { byId } from "../ui/dom.js";
import { forTab } from "../ui/storage.js";

const dialog = byId("key-dialog", HTMLDialogElement);
const field = byId("key", HTMLInputElement);
const reason = byId("key-reason", HTMLElement);
const button = byId("change-key", HTMLButtonElement);

let key = forTab.get("key") ?? "";
/** After a refusal to give a key, only the button opens the dialog again. */
let declined = false;
/** @type {Promise<boolean> | undefined} */
let asking;

export function currentKey() {
  return key;
}

/** Resolves to whether there is a new key to try. @param {string} refused */
export async function askForKey(refused) {
  button.hidden = false;
  if (refused !== key) return true;
  if (declined && !asking) return false;
  return ask(refused ? "The service does not know that key." : "This service needs a key.");
}

/** @param {() => void} onChange */
export function offerKeyChange(onChange) {
  button.hidden = !key;
  button.addEventListener("click", async () => {
    if (await ask("Enter another key, or none to forget the present one.")) onChange();
  });
}

/** @param {string} why @returns {Promise<boolean>} */
function ask(why) {
  return (asking ??= new Promise((resolve) => {
    reason.textContent = why;
    dialog.returnValue = "";
    dialog.onclose = () => {
      declined = dialog.returnValue !== "use";
      if (!declined) forTab.set("key", (key = field.value.trim()));
      field.value = "";
      asking = undefined;
      resolve(!declined);
    };
    dialog.showModal();
  }));
}
