import assert from "node:assert/strict";
import { OPEN, scenario } from "./harness.js";

const MARKUP = "</textarea><img src=x onerror=alert(1)><i id=injected>";

const PROGRAM = `% ${MARKUP}
module Strings:
input Say : string, constructor;
output Said : string, toString;
loop
  present Say then emit Said(?Say) else emit Said("<i id=injected>") end;
  present constructor then emit toString end
each tick
end module`;

scenario(
  "program text, names and values are shown as text",
  { refusals: [422] },
  async (ui, page) => {
    /** @param {string} selector */
    const showsLiterally = async (selector) => {
      await ui.sees(selector, /<i id=injected>/);
      assert.equal(await page.locator("#injected, main img").count(), 0);
    };
    await ui.open(OPEN);
    await ui.write(`module M: output O; "${MARKUP}" end module`);
    await showsLiterally("#lines");
    await ui.write(PROGRAM);
    await ui.sees(".comment", [`% ${MARKUP}`]);

    await page.getByLabel("Value of Say").fill(MARKUP);
    await ui.keys("Enter", "Escape", "2", "s");
    await ui.seesWaves({
      Said: `"${MARKUP}" "<i id=injected>"`,
      constructor: "_ #",
      toString: "_ #",
    });
    await showsLiterally("#held");
    await ui.select("Said", 0);
    await showsLiterally(".chain");

    // Signals are identifiers, but files and traces may be called anything.
    const record = { trace: MARKUP, inputs: [], outputs: ["Said"], values: { Said: MARKUP } };
    await ui.drop("<i id=injected>.jsonl", JSON.stringify(record));
    await showsLiterally("#summary h3");
    await showsLiterally("#summary .callout b");
    await showsLiterally("#summary .callout .prose");
    await ui.press("Show in diagram");
    await showsLiterally("#runs");
    await ui.press("Options");
    await page.fill("#main-module", "<i id=injected>");
    await showsLiterally("#problems");

    // The policy is in force: even a slip in the console could not make markup of a string.
    const other = await page.context().newPage();
    await other.goto(`${OPEN}#live`);
    await assert.rejects(
      other.evaluate((text) => (document.body.innerHTML = text), MARKUP),
      /TrustedHTML/,
    );
  },
);
