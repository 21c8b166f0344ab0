// Files dropped anywhere on the page.

import { byId } from "./dom.js";

/** @param {(files: File[]) => void} receive */
export function acceptDrops(receive) {
  const cover = byId("drop-cover", HTMLElement);
  /** @param {DragEvent} event */
  const hasFiles = (event) => event.dataTransfer?.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    cover.hidden = false;
  });
  cover.addEventListener("dragleave", () => (cover.hidden = true));
  document.addEventListener("drop", (event) => {
    cover.hidden = true;
    if (!hasFiles(event)) return;
    event.preventDefault();
    receive([...(event.dataTransfer?.files ?? [])]);
  });
}

/** Makes a button open a file chooser. @param {string} id @param {(files: File[]) => void} receive */
export function acceptChoices(id, receive) {
  const chooser = byId(`${id}-chooser`, HTMLInputElement);
  byId(id, HTMLButtonElement).addEventListener("click", () => chooser.click());
  chooser.addEventListener("change", () => {
    const files = [...(chooser.files ?? [])];
    // The same file may be chosen again once it is mended.
    chooser.value = "";
    if (files.length) receive(files);
  });
}
