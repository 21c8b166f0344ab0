// The timing diagram: a grid with a row for each signal and a column for each instant.

/** @import { Signal } from "../api/types.js" */
/** @import { Bench } from "./bench.js" */
/** @import { Instant } from "./run.js" */
import { byId, fill, h, onPress, scrollTo, setUsable } from "../ui/dom.js";
import { exact } from "../ui/format.js";
import { portsOf, spelled, valueOf } from "./values.js";

/** @typedef {{signal: Signal, side: "inputs" | "outputs"}} Row */
/** @typedef {"high" | "low" | "unknown"} Level */

/** How many instants are drawn at once. */
const PAGE = 100;

export class Diagram {
  #scroller = byId("diagram-scroller", HTMLElement);
  #table = byId("diagram", HTMLTableElement);
  #earlier = onPress("earlier", () => this.#turnTo(this.#first - PAGE));
  #later = onPress("later", () => this.#turnTo(this.#first + PAGE));
  /** @type {Row[]} */
  #rows = [];
  /** @type {Instant[]} */
  #instants = [];
  #first = 0;
  /** The cell that Tab stops at. Row 0 is that of the instants' numbers. */
  #cursor = { row: 0, instant: 0 };
  #bench;

  /** @param {Bench} bench @param {() => void} onPick called when the user selects a cell */
  constructor(bench, onPick) {
    this.#bench = bench;
    bench.on("run", () => this.#showRun());
    bench.on("selection", () => this.#showSelection());
    /** @type {(row: number, instant: number) => void} */
    const pick = (row, instant) => {
      this.#cursor = { row, instant };
      bench.select(instant, this.#rows[row - 1]?.signal.name);
      onPick();
    };
    this.#table.addEventListener("click", ({ target }) => {
      const cell = target instanceof Element ? target.closest("[data-instant]") : null;
      if (!(cell instanceof HTMLElement && cell.parentElement instanceof HTMLTableRowElement))
        return;
      pick(cell.parentElement.rowIndex, Number(cell.dataset.instant));
    });
    this.#table.addEventListener("keydown", (event) => {
      const to = this.#destination(event);
      if (!to) return;
      event.preventDefault();
      pick(clamp(to.row, this.#rows.length), clamp(to.instant, this.#instants.length - 1));
    });
  }

  /** @param {KeyboardEvent} event */
  #destination({ key, altKey, ctrlKey, metaKey }) {
    if (altKey || ctrlKey || metaKey) return undefined;
    const { row, instant } = this.#cursor;
    const toRow = { ArrowUp: row - 1, ArrowDown: row + 1, Enter: row, " ": row }[key];
    if (toRow !== undefined) return { row: toRow, instant };
    const steps = { ArrowLeft: -1, ArrowRight: 1, PageUp: -20, PageDown: 20 };
    const step = { ...steps, Home: -Infinity, End: Infinity }[key];
    return step === undefined ? undefined : { row, instant: instant + step };
  }

  #showRun() {
    const { loaded, run } = this.#bench;
    const sides = /** @type {const} */ (["inputs", "outputs"]);
    this.#rows = sides.flatMap((side) =>
      loaded ? portsOf(loaded, side).map((signal) => ({ signal, side })) : [],
    );
    this.#instants = run?.instants ?? [];
    this.#cursor = { row: clamp(this.#cursor.row, this.#rows.length), instant: Infinity };
    this.#turnTo(Infinity);
    this.#scroller.scrollLeft = this.#scroller.scrollWidth;
  }

  #showSelection() {
    const { selection } = this.#bench;
    if (!selection) return this.#highlight();
    const { instant, signal } = selection;
    const isOnRow = this.#rows[this.#cursor.row - 1]?.signal.name === signal;
    const row = this.#rows.findLastIndex((row) => row.signal.name === signal) + 1;
    this.#cursor = { row: isOnRow ? this.#cursor.row : row, instant };
    if (instant < this.#first || instant >= this.#first + PAGE) this.#turnTo(instant - PAGE / 2);
    else this.#highlight();
    const [cell, corner] = [this.#cursorCell(), this.#table.rows[0]?.cells[0]];
    const margin = { left: corner?.offsetWidth, top: this.#cursor.row && corner?.offsetHeight };
    if (cell) scrollTo(this.#scroller, cell, margin);
  }

  /** @param {number} first */
  #turnTo(first) {
    const total = this.#instants.length;
    this.#first = clamp(first, total - PAGE);
    const end = Math.min(this.#first + PAGE, total);
    this.#cursor.instant = Math.max(this.#first, Math.min(this.#cursor.instant, end - 1));
    const hadFocus = this.#table.contains(document.activeElement);
    const shown = this.#instants.slice(this.#first, end);
    const rows = this.#rows.map((row, at) => this.#row(row, this.#rows[at - 1], shown));
    fill(this.#table, [h("thead", {}, this.#numbers(shown)), h("tbody", {}, ...rows)]);
    this.#highlight(hadFocus);
    byId("diagram-hint", HTMLElement).hidden = total > 0 || !this.#rows.length;
    byId("pages", HTMLElement).hidden = total <= PAGE;
    byId("page", HTMLElement).textContent = `${exact(this.#first)}–${exact(end - 1)}`;
    setUsable(this.#earlier, this.#first > 0);
    setUsable(this.#later, end < total);
  }

  /** @param {Instant[]} shown */
  #numbers(shown) {
    const cells = shown.map(({ error }, at) => {
      const number = this.#first + at;
      const ariaLabel = `Instant ${number}${error ? `: ${error.code}` : ""}`;
      const cell = h("th", { scope: "col", ariaLabel, title: ariaLabel }, String(number));
      return this.#placed(cell, at, Boolean(error));
    });
    return h(
      "tr",
      {},
      h("th", "name", "Instant"),
      ...cells,
      h("td", { className: "rest", ariaHidden: "true" }),
    );
  }

  /** @param {Row} row @param {Row | undefined} above @param {Instant[]} shown */
  #row(row, above, shown) {
    const { signal, side } = row;
    const cells = shown.map((instant, at) => {
      const [level, previous] = [levelOf(row, instant), this.#instants[this.#first + at - 1]];
      const value = valueOf(
        (side === "inputs" ? instant.given : instant.reaction)?.values,
        signal.name,
      );
      const text = value === undefined ? "" : spelled(value, signal.type);
      const isEdge = level !== (previous ? levelOf(row, previous) : "low");
      const status = { high: "present", low: "absent", unknown: "no result" }[level];
      const ariaLabel = `${signal.name} in instant ${this.#first + at}: ${text || status}`;
      const className = `${level}${isEdge ? " edge" : ""}${text ? " valued" : ""}`;
      const cell = h("td", { className, ariaLabel, title: ariaLabel }, h("div", "wave", text));
      return this.#placed(cell, at, Boolean(instant.error));
    });
    const direction = side === "inputs" ? "in" : "out";
    const label = h(
      "div",
      {},
      h("span", "side", direction),
      h("span", { title: signal.name }, signal.name),
    );
    const name = h("th", { scope: "row", className: "name" }, label);
    const className = above && above.side !== side ? `${side} divided` : side;
    return h("tr", className, name, ...cells, h("td", { className: "rest", ariaHidden: "true" }));
  }

  /** @param {HTMLElement} cell @param {number} at @param {boolean} hasFailed */
  #placed(cell, at, hasFailed) {
    cell.dataset.instant = String(this.#first + at);
    cell.tabIndex = -1;
    cell.classList.toggle("failed", hasFailed);
    return cell;
  }

  #cursorCell() {
    if (!this.#instants.length) return undefined;
    return this.#table.rows[this.#cursor.row]?.cells[this.#cursor.instant - this.#first + 1];
  }

  #highlight(takesFocus = this.#table.contains(document.activeElement)) {
    for (const cell of this.#table.querySelectorAll(".column, [tabindex='0']")) {
      cell.classList.remove("column");
      cell.setAttribute("tabindex", "-1");
      cell.ariaSelected = null;
    }
    const { selection } = this.#bench;
    const column = this.#table.querySelectorAll(`[data-instant="${selection?.instant}"]`);
    for (const cell of column) cell.classList.add("column");
    const cell = this.#cursorCell();
    if (!cell) return;
    cell.tabIndex = 0;
    if (selection?.instant === this.#cursor.instant) cell.ariaSelected = "true";
    if (takesFocus) cell.focus({ preventScroll: true });
  }
}

/** @param {Row} row @param {Instant} instant @returns {Level} */
function levelOf({ signal, side }, { given, reaction }) {
  const present = side === "inputs" ? given.inputs : reaction?.outputs;
  if (!present) return "unknown";
  return present.includes(signal.name) ? "high" : "low";
}

/** Between 0 and `most`, or 0 if that is negative. @param {number} number @param {number} most */
function clamp(number, most) {
  return Math.max(0, Math.min(number, most));
}
