import assert from "node:assert/strict";
import { OPEN, scenario } from "./harness.js";

const ECHO = "module Echo:\ninput A;\noutput Out;\nevery immediate A do emit Out end\nend module\n";

scenario(
  "programs are picked, written and opened, with errors at their place",
  { refusals: [422] },
  async (ui, page) => {
    await ui.open(OPEN, "crossing");
    await ui.sees("#program-status", /Compiled.*Crossing/);
    await ui.sees(".line:nth-child(3) .keyword", ["module"]);
    assert.match(await page.inputValue("#source"), /^% A controller/);

    // The face is one character to the service, and two units to JavaScript.
    await ui.write(ECHO.replace("emit Out", "%{ 😀 }% emit Outt"));
    await ui.seesMarks("error", ["4: Outt"]);
    await ui.sees("#problems li", /Outt.*Out.*4:35/);
    await ui.sees(".has-error .note", /Outt/);
    assert.equal(await page.getAttribute("#step", "aria-disabled"), "true");
    await page.click("#problems button");
    await ui.keys("Delete", "Delete", "Delete", "Delete", "O", "u", "t");
    await ui.sees("#program-status", /Compiled.*Echo/);
    await ui.seesMarks("error", []);

    // An edit keeps the history, and shows what the new text makes of it.
    await ui.keys("Escape", "1", "s", "s");
    await ui.seesWaves({ A: "# _", Out: "# _" });
    await ui.write(ECHO.replace("immediate A", "immediate [not A]"));
    await ui.seesWaves({ A: "# _", Out: "_ #" });

    // The coloured copy follows lines that come and go.
    await page.focus("#source");
    await ui.keys("Control+Home", "Space", "Enter", "Enter", "ArrowDown", "Home", "Backspace");
    const text = await page.inputValue("#source");
    assert.match(text, /^ \n \n module Echo:input A;\n/);
    assert.deepEqual(await page.locator(".line .code").allTextContents(), text.split("\n"));

    await ui.pick("abro");
    await ui.write(ECHO);
    await ui.pick("/earlier-draft");
    assert.equal(await page.inputValue("#source"), text);

    // Only part of a long text is drawn, wherever the view goes.
    await ui.drop("long.strl", `${"%\n".repeat(2000)}${ECHO.replace("emit Out", "emit Far")}`);
    await ui.sees("#problems .where", ["2004:27"]);
    await ui.seesMarks("error", []);
    await page.click("#problems button");
    await ui.sees(".mark-error", ["Far"]);
    const { x, y } = (await page.locator(".mark-error").boundingBox()) ?? assert.fail();
    await page.mouse.dblclick(x + 5, y + 5);
    await page.keyboard.type("Out");
    await ui.sees("#program-status", /Compiled.*Echo/);

    const needsN =
      "% café\r\nmodule Late:\r\nconstant N : integer;\r\noutput O : integer;\r\nemit O(N)\r\n.";
    await ui.drop("late.strl", Buffer.from(`\ufeff${needsN}`, "utf16le"));
    await ui.sees(".comment", ["% café"]);
    await ui.sees("#problems", /N/);
    await ui.press("Options");
    await page.fill("#constants", "N = 7");
    await ui.keys("Control+Enter");
    await ui.seesWaves({ O: "7" });
    await ui.sees("#session-status", /terminated/);
  },
);
