import assert from "node:assert/strict";
import { eventually } from "./console.js";
import { OPEN, api, scenario } from "./harness.js";

scenario("the live view follows the service", {}, async (ui, page) => {
  const source = "module Watched: output O; sustain O end module";
  const { id: program } = await api("POST", "v1/programs", { source, deadline_micros: 1 });
  const { ids } = await api("POST", "v1/bulk/sessions", { program, count: 3 });
  await ui.visit(OPEN, "#live");
  const cells = "#programs tr:has-text('Watched') td";
  await ui.sees(cells, ["3", "0", "0", "–", "–", "–", "1 µs", "0", "0"]);

  let sent = 0;
  const react = async () => {
    await api("POST", `v1/sessions/${ids[0]}/react`, { inputs: [], validate: true });
    sent++;
    const rates = `.tile:has-text('per second') .figure, ${cells}:nth-of-type(2)`;
    return page.locator(rates).allTextContents();
  };
  await eventually(react, /[1-9].*,.*[1-9]/);
  const time = String.raw`[\d.]+ (µs|ms|s)`;
  await ui.sees(
    cells,
    new RegExp(`^3,[\\d.]+,${sent},${time},${time},${time},1 µs,${sent},${sent}$`),
  );
  await ui.sees(".tile:has-text('Deadline misses') .alarm", [String(sent)]);
  await ui.sees(".tile:has-text('Mismatches') .figure", ["0"]);
  await ui.sees(".tile:has-text('Validated') .figure", /[1-9]/);
  await ui.sees(".tile:has-text('Sessions') .figure", [
    String((await api("GET", "v1/stats")).sessions),
  ]);
  assert.match(String(await page.getAttribute("#chart-line", "points")), /,100 .*,(?!100)/);

  await api("PATCH", `v1/programs/${program}`, { suspect: true });
  await ui.sees("#programs .badge", ["suspect"]);
});
