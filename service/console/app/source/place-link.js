/** @import { Place } from "../api/types.js" */
/** @import { Editor } from "./editor.js" */
import { h } from "../ui/dom.js";

/**
 * A row of a list that shows its place in the source while it is pointed at or focused, and puts the
 * caret there when it is pressed.
 * @param {Editor} editor @param {Place | null | undefined} place @param {Node[]} content
 */
export function placeLink(editor, place, ...content) {
  if (!place) return h("div", "row", ...content);
  const [show, hide] = [() => editor.point(place), () => editor.point(undefined)];
  const where = h("span", "where", `${place.line}:${place.column}`);
  // Not `mouseenter`: a row that appears under a resting mouse must not scroll the source.
  const events = { onmousemove: show, onfocus: show, onmouseleave: hide, onblur: hide };
  const onclick = () => editor.edit(place);
  return h("button", { type: "button", className: "row", onclick, ...events }, ...content, where);
}
