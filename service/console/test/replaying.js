import { OPEN, scenario } from "./harness.js";

scenario(
  "a dropped trace shows its first difference and its coverage",
  { refusals: [400, 422] },
  async (ui, page) => {
    await ui.open(OPEN, "abro");
    await ui.drop("short.esi", ";\nA;\n");
    await ui.sees("#summary", /1 trace · 2 reactions.*states no outputs.*Emits reached: 0 of 1/);
    await ui.sees(".has-unreached .code", /emit O/);
    await ui.press("Replay the example's trace");
    await ui.sees("#summary", /No difference.*Emits reached: 1 of 1/);
    await ui.seesMarks("unreached", []);

    await ui.drop("typo.esi", "A;\nQ;\n");
    await ui.sees("#summary .bad", /line 2.*Q/);

    const rows = [
      "trace;A;B;R;O",
      "fine;0;0;0;0",
      "off;0;0;0;0",
      "off;1;0;0;0",
      "off;0;1;0;0",
      "off;0;0;1;0",
    ];
    const file = {
      name: "bench.csv",
      mimeType: "application/vnd.ms-excel",
      buffer: Buffer.from(rows.join("\r\n")),
    };
    await page.setInputFiles("#choose-trace-chooser", file);
    await ui.sees("#summary b", /First difference: trace off, instant 2, line 5/);
    await ui.press("Show in diagram");
    await ui.seesWaves({ A: "_ # _", B: "_ _ #", O: "_ _ #" });

    // More than a batch of reactions and a page of the diagram, with no snapshot to step back to.
    await ui.drop("long.eso", `;A;${";".repeat(600)}\nB\n% Output:\n;`);
    await ui.sees("#summary b", /instant 602/);
    await ui.press("Show in diagram");
    await ui.sees("#page", ["503–602"]);
    await ui.keys("b", "s");
    await ui.select("O", 602);
    await ui.sees("#diagram [aria-selected=true].high", [""]);
    await ui.keys("Home");
    await ui.sees("#page", ["0–99"]);
  },
);
