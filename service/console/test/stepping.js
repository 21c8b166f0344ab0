import assert from "node:assert/strict";
import { eventually } from "./console.js";
import { OPEN, api, scenario } from "./harness.js";

scenario("a session steps, steps back and forks", {}, async (ui, page) => {
  await ui.open(OPEN, "abro");
  await ui.press("Step");
  await ui.seesMarks("pause", ["7: await Aawait B"]);
  await ui.press("A");
  await ui.press("Step");
  await ui.seesMarks("pause", ["7: await B"]);

  await ui.press("Fork");
  await ui.sees("#runs button", ["Main", "Fork"]);
  await ui.keys("2", "s");
  await ui.seesWaves({ A: "_ # _", B: "_ _ #", O: "_ _ #" });
  await ui.press("Main", "radio");
  await ui.seesWaves({ O: "_ _" });
  await ui.seesMarks("pause", ["7: await B"]);

  // A is offered again, and the service has forgotten it: B alone no longer gives O.
  await ui.press("Step back");
  await ui.sees("#inputs [aria-pressed=true]", ["A"]);
  await ui.seesMarks("pause", ["7: await Aawait B"]);
  await ui.keys("1", "2", "s");
  await ui.seesWaves({ A: "_ _", B: "_ #", O: "_ _" });

  await ui.select("B", 1);
  await ui.press("Fork before this instant");
  await ui.sees("#runs [aria-checked=true]", ["Fork 2"]);
  await ui.seesWaves({ B: "_" });
  await ui.press("Close this session");
  await ui.press("Reset");
  await ui.seesWaves({ B: "" });
  await ui.seesMarks("pause", []);

  await ui.pick("thermostat");
  const temperature = page.getByLabel("Value of Temperature");
  await temperature.fill("warm");
  await ui.keys("Enter");
  await ui.sees("#input-error", /Temperature needs a number/);
  await temperature.fill("19.25");
  await ui.keys("Enter");
  await temperature.fill("21");
  await ui.keys("Enter");
  await ui.seesWaves({ Temperature: "19.25 21", Heat: "# _", Cycles: "1 _" });
  await ui.sees("#held", /cycles = 1/);
});

scenario(
  "lost sessions are made again, and none is left behind",
  { refusals: [404] },
  async (ui, page) => {
    /** @param {string} name @returns {Promise<{id: string, sessions: number}[]>} */
    const named = async (name) =>
      (await api("GET", "v1/stats")).programs.filter(
        (/** @type {{name: string}} */ one) => one.name === name,
      );
    const sessions = async () => (await named("Tidy")).map((program) => program.sessions);
    const tidy = "module Tidy:\ninput A;\noutput O;\nawait 2 A; emit O\nend module";
    await ui.open(OPEN);
    await ui.write(tidy);
    await ui.keys("Escape", "s", "1", "s", "f");
    assert.deepEqual(await sessions(), [2]);
    await ui.write(`${tidy}\n`);
    assert.deepEqual(await sessions(), [2]);

    await api("POST", "v1/bulk/delete", { program: (await named("Tidy"))[0]?.id });
    await ui.keys("Escape", "1", "s");
    await ui.seesWaves({ A: "_ # #", O: "_ _ #" });

    await ui.visit(OPEN, "healthz");
    await eventually(async () => (await sessions()).some(Boolean), false);
    await page.evaluate(() => localStorage.removeItem("lockstep:/:/draft"));
    await ui.open(OPEN);
    assert.deepEqual(await sessions(), []);
  },
);
