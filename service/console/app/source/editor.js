// A text area with invisible text, over a coloured copy of that text. The browser does the editing.

/** @import { Place } from "../api/types.js" */
/** @import { Mark } from "./lines.js" */
import { byId, scrollTo } from "../ui/dom.js";
import { draw, layOut, offsetOf } from "./lines.js";

export class Editor {
  onEdit = () => {};
  #scroller = byId("editor", HTMLElement);
  #area = byId("source", HTMLTextAreaElement);
  #copy = byId("lines", HTMLElement);
  /** @type {Map<string, Mark[]>} */
  #layers = new Map();
  /** What each line shows now. @type {string[]} */
  #drawn = [];

  constructor() {
    this.#area.addEventListener("input", () => {
      this.#changed();
      this.onEdit();
    });
    this.#area.addEventListener("keydown", (event) => this.#keepIndent(event));
    // A caret past the edge scrolls the text area before its copy has grown.
    this.#area.addEventListener("scroll", () => {
      this.#scroller.scrollBy(this.#area.scrollLeft, this.#area.scrollTop);
      this.#area.scrollTo(0, 0);
    });
  }

  get text() {
    return this.#area.value;
  }

  set text(text) {
    this.#area.value = text;
    this.#area.setSelectionRange(0, 0);
    this.#changed();
    this.#scroller.scrollTo(0, 0);
  }

  /** Replaces one owner's marks. An edit removes all marks. @param {string} layer @param {Mark[]} marks */
  mark(layer, marks) {
    if (!marks.length && !this.#layers.get(layer)?.length) return;
    this.#layers.set(layer, marks);
    this.#draw();
  }

  /** Marks one place and brings it into view. @param {Place | null | undefined} place */
  point(place) {
    this.mark("focus", place ? [{ kind: "focus", place }] : []);
    if (place) this.reveal(place);
  }

  /** @param {Place} place */
  reveal(place) {
    const line = this.#copy.children[place.line - 1];
    const target = line?.querySelector("[class*=mark-]") ?? line;
    if (target) scrollTo(this.#scroller, target, { top: 40, bottom: 60, left: 80 });
  }

  /** Puts the caret at a place. @param {Place} place */
  edit(place) {
    const lines = this.text.split("\n");
    const before = lines.slice(0, place.line - 1).reduce((sum, line) => sum + line.length + 1, 0);
    const at = before + offsetOf(lines[place.line - 1] ?? "", place.column);
    this.#area.setSelectionRange(at, at);
    this.#area.focus({ preventScroll: true });
    this.reveal(place);
  }

  /** The first line of what stands at a place. @param {Place} place */
  excerpt(place) {
    const line = [...(this.#copy.children[place.line - 1]?.firstChild?.textContent ?? "")];
    const end = place.end_line > place.line ? undefined : place.end_column - 1;
    return line.slice(place.column - 1, end).join("");
  }

  #changed() {
    this.#layers.clear();
    this.#draw();
  }

  /** Touches only the lines that differ, so that typing in a long program stays quick. */
  #draw() {
    const lines = layOut(this.text, [...this.#layers.values()].flat());
    const [wanted, drawn] = [lines.map((line) => JSON.stringify(line)), this.#drawn];
    const elements = [...this.#copy.children];
    const shared = Math.min(wanted.length, drawn.length);
    let tail = 0;
    while (tail < shared && wanted.at(-1 - tail) === drawn.at(-1 - tail)) tail++;
    const added = document.createDocumentFragment();
    for (const [at, line] of lines.slice(0, lines.length - tail).entries()) {
      if (at >= drawn.length - tail) added.append(draw(line));
      else if (wanted[at] !== drawn[at]) elements[at]?.replaceWith(draw(line));
    }
    for (const spare of elements.slice(lines.length - tail, drawn.length - tail)) spare.remove();
    this.#copy.insertBefore(added, elements[drawn.length - tail] ?? null);
    this.#drawn = wanted;
  }

  /** @param {KeyboardEvent} event */
  #keepIndent(event) {
    if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.isComposing) return;
    const before = this.text.slice(0, this.#area.selectionStart);
    const indent = /^[ \t]+/.exec(before.slice(before.lastIndexOf("\n") + 1));
    // No other way of inserting text can be undone.
    if (indent && document.execCommand("insertText", false, `\n${indent[0]}`))
      event.preventDefault();
  }
}
