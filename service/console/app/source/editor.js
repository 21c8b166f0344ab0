// A text area with invisible text, over a coloured copy of that text. The browser does the editing.

/** @import { Place } from "../api/types.js" */
/** @import { Line, Mark } from "./lines.js" */
import { byId, fill, scrollTo } from "../ui/dom.js";
import { draw, layOut, offsetOf } from "./lines.js";

/** As in editor.css. */
const LINE_HEIGHT = 21;
/** Only the lines in view are drawn, and so many on each side, to keep a long program quick. */
const SPARE_LINES = 80;

export class Editor {
  onEdit = () => {};
  #scroller = byId("editor", HTMLElement);
  #area = byId("source", HTMLTextAreaElement);
  #copy = byId("lines", HTMLElement);
  /** @type {Map<string, Mark[]>} */
  #layers = new Map();
  /** @type {Line[]} */
  #lines = [];
  #firstDrawn = 0;

  constructor() {
    this.#area.addEventListener("input", () => {
      this.#changed();
      this.onEdit();
    });
    this.#area.addEventListener("keydown", (event) => this.#keepIndent(event));
    this.#scroller.addEventListener("scroll", () => {
      if (Math.abs(this.#firstToDraw() - this.#firstDrawn) > SPARE_LINES / 4) this.#draw();
    });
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
    this.#scroller.scrollTo(0, 0);
    this.#changed();
  }

  /** Replaces one owner's marks. An edit removes all marks. @param {string} layer @param {Mark[]} marks */
  mark(layer, marks) {
    if (!marks.length && !this.#layers.get(layer)?.length) return;
    this.#layers.set(layer, marks);
    this.#layOut();
  }

  /** Marks one place and brings it into view. @param {Place | null | undefined} place */
  point(place) {
    if (place && place === this.#layers.get("focus")?.[0]?.place) return;
    this.mark("focus", place ? [{ kind: "focus", place }] : []);
    if (place) this.reveal(place);
  }

  /** @param {Place} place */
  reveal(place) {
    if (!this.#isInView(place)) {
      this.#scroller.scrollTop = place.line * LINE_HEIGHT - this.#scroller.clientHeight / 3;
      this.#draw();
    }
    const line = this.#copy.children[place.line - 1 - this.#firstDrawn];
    const mark = line?.querySelector(".mark-focus") ?? line?.querySelector("[class*=mark-]");
    if (mark) scrollTo(this.#scroller, mark, { left: 80 });
  }

  /** Reveals the first of some places, unless one is in view or the user is typing. @param {Place[]} places */
  revealAny(places) {
    if (document.activeElement === this.#area || places.some((one) => this.#isInView(one))) return;
    if (places[0]) this.reveal(places[0]);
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
    const line = [...(this.#lines[place.line - 1]?.text ?? "")];
    const end = place.end_line > place.line ? undefined : place.end_column - 1;
    return line.slice(place.column - 1, end).join("");
  }

  /** @param {Place} place */
  #isInView({ line }) {
    const top = (line - 1) * LINE_HEIGHT - this.#scroller.scrollTop;
    return top >= 0 && top + 2 * LINE_HEIGHT <= this.#scroller.clientHeight;
  }

  #changed() {
    this.#layers.clear();
    this.#layOut();
  }

  #layOut() {
    this.#lines = layOut(this.text, [...this.#layers.values()].flat());
    const widest = this.#lines.reduce((most, { text }) => Math.max(most, text.length), 0);
    this.#copy.style.setProperty("--columns", String(widest));
    this.#copy.style.height = `${this.#lines.length * LINE_HEIGHT}px`;
    this.#draw();
  }

  #firstToDraw() {
    return Math.max(0, Math.floor(this.#scroller.scrollTop / LINE_HEIGHT) - SPARE_LINES);
  }

  #draw() {
    // Padding left from a longer text would hold the view past the end of this one.
    const first = (this.#firstDrawn = Math.min(this.#firstToDraw(), this.#lines.length - 1));
    const count = 2 * SPARE_LINES + Math.ceil(innerHeight / LINE_HEIGHT);
    this.#copy.style.paddingTop = `${first * LINE_HEIGHT}px`;
    this.#copy.style.counterReset = `line ${first}`;
    fill(this.#copy, this.#lines.slice(first, first + count).map(draw));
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
