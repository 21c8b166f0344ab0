// A tab list: one stop for the Tab key, arrows within.

import { byId } from "./dom.js";

export class Tabs {
  onChange = () => {};
  #tabs;

  /** @param {string} id of the list, whose tabs name their panels in `aria-controls` */
  constructor(id) {
    const list = byId(id, HTMLElement);
    this.#tabs = [...list.querySelectorAll("button")];
    for (const tab of this.#tabs) tab.addEventListener("click", () => this.show(panelOf(tab)));
    pressByArrows(list);
  }

  get shown() {
    return this.#tabs.filter((tab) => tab.ariaSelected === "true").map(panelOf)[0];
  }

  /** @param {string} id of a panel */
  show(id) {
    for (const tab of this.#tabs) {
      const isShown = panelOf(tab) === id;
      tab.ariaSelected = String(isShown);
      tab.tabIndex = isShown ? 0 : -1;
      byId(panelOf(tab), HTMLElement).hidden = !isShown;
    }
    this.onChange();
  }
}

/** Left, Right, Home and End press another of the list's buttons. @param {HTMLElement} list */
export function pressByArrows(list) {
  list.addEventListener("keydown", (event) => {
    const all = [...list.querySelectorAll("button")];
    const at = all.findIndex((tab) => tab === event.target);
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (to === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    const tab = all.at(to % all.length);
    tab?.focus();
    tab?.click();
  });
}

/** @param {Element} tab */
function panelOf(tab) {
  return tab.getAttribute("aria-controls") ?? "";
}
