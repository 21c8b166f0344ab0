import assert from "node:assert/strict";
import { OPEN, scenario } from "./harness.js";

scenario("signals are explained, and a counterexample leads to its cycle", {}, async (ui, page) => {
  await ui.open(OPEN, "abro");
  await ui.keys("Escape", "s", "1", "s", "2", "s");
  await ui.select("O", 1);
  await ui.sees(".chain", /O is absent.*B is absent/);
  await ui.select("O", 2);
  await ui.sees(".chain", /O is present because emit O at line 8 ran.*B is present/);
  await page.hover(".chain button");
  await ui.seesMarks("focus", ["8: emit O"]);

  await ui.press("Microsteps", "tab");
  await ui.sees("#microstep-position", /Instant 2 · 1 of \d+/);
  assert.doesNotMatch(await page.innerText("#decided"), /O present/);
  await ui.press("Next");
  await ui.sees("[aria-current] .number", ["2"]);
  await page.click("#microstep-list li:has-text('O present')");
  await ui.seesMarks("focus", ["8: emit O"]);
  await ui.sees("#decided", /O present/);
  await ui.press("Previous");
  assert.doesNotMatch(await page.innerText("#decided"), /O present/);
  const essential = await page.locator("#microstep-list li").count();
  await page.check("#all-microsteps");
  assert.ok((await page.locator("#microstep-list li").count()) > essential);

  await ui.press("Proof", "tab");
  await ui.press("Prove");
  await ui.sees("#verdict b", ["Proved"]);
  await page.selectOption("#claim", "O");
  await ui.press("Prove");
  await ui.press("Load counterexample");
  await ui.seesWaves({ A: "_ #", B: "_ #", O: "_ #" });
  await ui.sees(".chain", /O is present/);

  await ui.pick("doorway");
  await ui.press("Proof", "tab");
  await ui.press("Prove");
  await ui.sees("#verdict b", ["Refuted"]);
  await ui.press("Load counterexample");
  await ui.seesWaves({ GoLeft: "_ ?" });
  await ui.sees("#session-status", /non-constructive/);
  await ui.sees("#cycle li", /waits for the status of GoRight.*GoRight may still be emitted/);
  await ui.sees(".has-cycle .note", ["cycle 1, 4", "cycle 2, 3"]);

  // The same instant by hand, and then without Right.
  await ui.keys("b");
  await ui.seesMarks("cycle", []);
  await ui.keys("s");
  await ui.sees(".has-cycle .code", /Left and not GoRight.*Right and not GoLeft/);
  await ui.keys("b", "2", "s");
  await ui.seesWaves({ GoLeft: "_ #" });
  await ui.seesMarks("cycle", []);
});
