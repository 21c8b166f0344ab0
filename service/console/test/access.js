import assert from "node:assert/strict";
import { FULL_KEY, LOCKED, OPEN, READ_KEY, scenario } from "./harness.js";
import { startProxy } from "./proxy.js";

scenario(
  "a key is asked for, and kept for the tab",
  { refusals: [401, 403, 404] },
  async (ui, page) => {
    /** @param {string} key */
    const enter = async (key) => {
      await page.fill("#key", key);
      await page.keyboard.press("Enter");
    };
    await ui.visit(LOCKED);
    await ui.sees("#key-reason", /needs a key/);
    await page.keyboard.press("Escape");
    await ui.sees("#notice", /needs an API key/);
    await page.click("#change-key");
    await enter("not-the-key");
    await ui.sees("#key-reason", /does not know that key/);
    await enter(READ_KEY);
    await ui.sees("#notice", /only reads/);
    await ui.press("Live", "tab");
    await ui.sees("#live-status", /Ready/);

    await ui.press("Workbench", "tab");
    await ui.press("API key");
    await enter(FULL_KEY);
    await ui.sees("#program-status", /Compiled/);
    await ui.sees("#notice", []);
    await page.reload();
    await ui.sees("#program-status", /Compiled/);
    const kept = await page.evaluate(
      () => JSON.stringify(localStorage) + location.href + document.cookie,
    );
    assert.ok(!kept.includes(FULL_KEY));
  },
);

scenario("the keyboard alone works it, behind a proxy's prefix", {}, async (ui, page) => {
  await ui.open(await startProxy(OPEN, "/tools/lockstep/"));
  await ui.tabTo("#example");
  await ui.keys("d");
  await ui.sees("#program-status", /Doorway/);
  await ui.tabTo("#source");
  await ui.tabTo("#inputs button");
  await ui.keys("Space", "Control+Enter", "s");
  await ui.seesWaves({ Left: "# _", GoLeft: "# _" });

  await ui.keys("d", "ArrowLeft", "ArrowDown", "ArrowDown", "ArrowDown", "ArrowDown");
  await ui.sees(".chain", /GoLeft is present/);
  await ui.tabTo("#tools button");
  await ui.keys("ArrowRight", "]", "]", "[");
  await ui.sees("[aria-current] .number", ["2"]);
  await ui.keys("ArrowRight");
  await ui.tabTo("#prove");
  await ui.keys("Enter");
  await ui.sees("#verdict b", ["Refuted"]);
  await ui.keys("Tab", "Enter");
  await ui.sees("#diagram .failed:focus", ["1"]);
  await ui.tabTo("#runs button");
  await ui.keys("ArrowLeft", "f");
  await ui.sees("#runs [aria-checked=true]:focus", ["Fork"]);

  await ui.keys("?");
  await ui.sees("dialog h2", ["Shortcuts"]);
  await ui.keys("Escape", "e", "%", "s");
  assert.match(await page.inputValue("#source"), /^%s%/);
  await ui.seesWaves({ Left: "# _" });
});

const phone = { viewport: { width: 360, height: 700 }, colorScheme: /** @type {const} */ ("dark") };

scenario("it suits light, dark and a narrow window", { context: phone }, async (ui, page) => {
  const isDark = () =>
    page.evaluate(() => {
      const { color, backgroundColor } = getComputedStyle(document.body);
      const [text = 0, ground = 0] = [color, backgroundColor].map((rgb) => Number(/\d+/.exec(rgb)));
      return Math.abs(text - ground) > 150 ? ground < text : "too faint";
    });
  const overflowing = () =>
    page.$$eval("html, main, .card, .bar, .top", (all) =>
      all.filter((one) => one.scrollWidth > one.clientWidth).map((one) => one.id || one.tagName),
    );
  await ui.open(OPEN, "thermostat");
  assert.equal(await isDark(), true);
  await ui.press("Switch to the light theme");
  assert.equal(await isDark(), false);
  await ui.keys("s");
  await ui.keys("d", "Enter");
  await ui.sees("#explanation", /Outputs/);
  assert.deepEqual(await overflowing(), []);
  await ui.press("Live", "tab");
  await ui.sees("#programs", /Thermostat/);
  assert.deepEqual(await overflowing(), []);
});
