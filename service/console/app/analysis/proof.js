// Proving the program constructive, or a signal never emitted.

/** @import { Inputs, Proof } from "../api/types.js" */
/** @import { Bench } from "../session/bench.js" */
import { check } from "../api/routes.js";
import { button, byId, fill, h, onPress } from "../ui/dom.js";
import { counted, prose } from "../ui/format.js";
import { Task } from "./task.js";

/** @typedef {(name: string, trace: Inputs[], signal?: string) => Promise<void>} Load */

const VERDICTS = {
  proved: { tone: "good", title: "Proved" },
  refuted: { tone: "bad", title: "Refuted" },
  unknown: { tone: "warn", title: "Unknown" },
};

/** @param {Bench} bench @param {Load} load */
export function offerProofs(bench, load) {
  const claim = byId("claim", HTMLSelectElement);
  const idle = "A proof covers every reachable state, under all inputs that the relations allow.";
  const task = new Task("verdict", bench, idle);
  bench.on("program", () => {
    if (!bench.program) return;
    const emitted = bench.program.signals.filter(
      ({ direction }) => !["input", "sensor"].includes(direction),
    );
    const options = [...new Set(emitted.map(({ name }) => name))].map(
      (name) => new Option(`${name} is never emitted`, name, false, name === claim.value),
    );
    fill(claim, [new Option("Every reaction is constructive", ""), ...options]);
  });
  onPress("prove", () => {
    const never = claim.value || undefined;
    task.run("Proving…", async (program, signal) => {
      const proof = await check(program.id, never, signal);
      const { tone, title } = VERDICTS[proof.verdict];
      const verdict = h("p", `callout ${tone}`, h("b", {}, title), prose(proof.detail));
      return [verdict, ...counterexampleOf(proof, (trace) => load("Counterexample", trace, never))];
    });
  });
}

/** @param {Proof} proof @param {(trace: Inputs[]) => unknown} load */
function counterexampleOf({ counterexample }, load) {
  if (!counterexample) return [];
  const { trace, esi, rests_on_data } = counterexample;
  const doubt =
    "This trace takes tests of data as free, and does not break the claim when it is run.";
  return [
    rests_on_data && h("p", "callout warn", doubt),
    h(
      "h3",
      {},
      h("span", "grow", `A shortest counterexample: ${counted(trace.length, "instant")}`),
      button("Load counterexample", () => load(trace), "primary"),
    ),
    h("pre", {}, esi),
  ];
}
