// Light or dark: the system's choice, unless the user makes another.

import { onPress } from "./dom.js";
import { forBrowser } from "./storage.js";

export function offerThemes() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const systemTheme = () => (system.matches ? "dark" : "light");
  let chosen = forBrowser.get("theme") ?? "";
  const other = () => ((chosen || systemTheme()) === "dark" ? "light" : "dark");
  const toggle = onPress("theme", () => {
    chosen = other() === systemTheme() ? "" : other();
    forBrowser.set("theme", chosen);
    apply();
  });
  function apply() {
    document.documentElement.style.colorScheme = chosen;
    toggle.ariaLabel = toggle.title = `Switch to the ${other()} theme`;
  }
  system.addEventListener("change", apply);
  apply();
}
