// What a user does with the console, and sees of it.

/** @import { Page } from "playwright-core" */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

/** Waits until `read` gives, or matches, what is expected. @param {() => Promise<unknown>} read @param {unknown} expected */
export async function eventually(read, expected) {
  for (const deadline = Date.now() + 20_000; ; await sleep(25)) {
    const actual = await read();
    try {
      if (expected instanceof RegExp) return assert.match(String(actual), expected);
      return assert.deepEqual(actual, expected);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

export class Console {
  base = "";

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
  }

  /** @param {string} base */
  async visit(base, fragment = "") {
    this.base = base;
    await this.page.goto(base + fragment);
  }

  /** Visits, and waits for a program to run. @param {string} base @param {string} [example] */
  async open(base, example) {
    await this.visit(base);
    await this.idle();
    if (example) await this.pick(example);
  }

  idle() {
    return eventually(() => this.page.getAttribute("#workbench", "aria-busy"), "false");
  }

  /** @param {string} example */
  async pick(example) {
    await this.page.selectOption("#example", example);
    await this.idle();
  }

  /** @param {string} text */
  async write(text) {
    await this.page.fill("#source", text);
    await this.idle();
  }

  /** @param {string} name @param {"button" | "tab" | "radio"} [role] */
  async press(name, role = "button") {
    await this.page.getByRole(role, { name, exact: true }).click();
    await this.idle();
  }

  /** @param {string[]} keys */
  async keys(...keys) {
    for (const key of keys) await this.page.keyboard.press(key);
    await this.idle();
  }

  /** Presses Tab until a control has the focus. @param {string} selector */
  async tabTo(selector) {
    for (let presses = 0; presses < 40; presses++) {
      if (await this.page.locator(`${selector}:focus`).count()) return;
      await this.page.keyboard.press("Tab");
    }
    assert.fail(`Tab does not reach ${selector}`);
  }

  /** @param {string} name @param {string | Uint8Array} content */
  async drop(name, content) {
    const file = { name, bytes: [...Buffer.from(content)] };
    await this.page.evaluate(({ name, bytes }) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
      for (const type of ["dragover", "drop"]) {
        document.body.dispatchEvent(
          new DragEvent(type, { dataTransfer, bubbles: true, cancelable: true }),
        );
      }
    }, file);
  }

  /** Waits for the text of what is visible: a list for each match, or a pattern for all. @param {string} selector @param {string[] | RegExp} expected */
  sees(selector, expected) {
    const matches = this.page.locator(selector).filter({ visible: true });
    return eventually(() => matches.allTextContents(), expected);
  }

  /** Waits for the marks of a kind in the source, each as `line: text`. @param {string} kind @param {string[]} expected */
  seesMarks(kind, expected) {
    const read = () =>
      this.page.evaluate((kind) => {
        return [...document.querySelectorAll("#lines .line")].flatMap((line, at) => {
          const pieces = [...line.querySelectorAll(`.mark-${kind}`)].map((one) => one.textContent);
          return pieces.length ? [`${at + 1}: ${pieces.join("")}`] : [];
        });
      }, kind);
    return eventually(read, expected);
  }

  /** Waits for rows of the diagram: `#` present, `_` absent, `?` failed, or the value. @param {Record<string, string>} expected */
  seesWaves(expected) {
    const read = () =>
      this.page.evaluate((names) => {
        const rows = [...document.querySelectorAll("#diagram tbody tr")];
        const waves = names.map((name) => {
          const row = rows.find((row) => row.querySelector(`th [title="${name}"]`));
          const cells = [...(row?.querySelectorAll("[data-instant]") ?? [])];
          const level = (/** @type {Element} */ cell) =>
            cell.matches(".high") ? "#" : cell.matches(".low") ? "_" : "?";
          return [name, row && cells.map((cell) => cell.textContent || level(cell)).join(" ")];
        });
        return JSON.stringify(waves);
      }, Object.keys(expected));
    return eventually(async () => Object.fromEntries(JSON.parse(await read())), expected);
  }

  /** @param {string} signal @param {number} instant */
  select(signal, instant) {
    return this.page.locator(`#diagram [aria-label^="${signal} in instant ${instant}:"]`).click();
  }
}
