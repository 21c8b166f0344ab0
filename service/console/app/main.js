// Puts the panels together.

/** @import { Load } from "./analysis/proof.js" */
import { ExplainPanel } from "./analysis/explain.js";
import { Microsteps } from "./analysis/microsteps.js";
import { offerProofs } from "./analysis/proof.js";
import { ReplayPanel } from "./analysis/replay.js";
import { offerKeyChange } from "./api/key.js";
import { LiveView } from "./live/view.js";
import { Bench } from "./session/bench.js";
import { Diagram } from "./session/diagram.js";
import { SessionPanel } from "./session/panel.js";
import { Editor } from "./source/editor.js";
import { SourcePanel } from "./source/panel.js";
import { byId, onPress } from "./ui/dom.js";
import { acceptChoices, acceptDrops } from "./ui/drop.js";
import { clearNotice, report } from "./ui/notice.js";
import { listenForShortcuts } from "./ui/shortcuts.js";
import { Tabs } from "./ui/tabs.js";
import { offerThemes } from "./ui/theme.js";

const [views, tools] = [new Tabs("views"), new Tabs("tools")];
const [editor, bench, live] = [new Editor(), new Bench(), new LiveView()];
const source = new SourcePanel(editor, bench);
const microsteps = new Microsteps(editor);
const replay = new ReplayPanel(editor, bench, load);
new SessionPanel(editor, bench);
new Diagram(bench, showExplanation);
new ExplainPanel(editor, bench, microsteps);
offerProofs(bench, (...trace) => load(...trace).then(showExplanation));

function showExplanation() {
  if (tools.shown !== "microsteps") tools.show("explain");
}

/** @type {Load} */
async function load(name, trace, signal) {
  await bench.load(name, trace, signal);
  byId("diagram", HTMLElement)
    .querySelector(/** @type {"td"} */ ("[tabindex='0']"))
    ?.focus();
}

/** Programs are opened, and then a trace is replayed. @param {File[]} files */
async function receive(files) {
  const programs = files.filter(({ name }) => /\.strl$/i.test(name));
  const [trace, ...more] = files.filter((file) => !programs.includes(file));
  if (more.length) return report("Drop one trace file at a time.");
  views.show("workbench");
  if (programs.length) await source.open(programs);
  if (!trace) return;
  tools.show("replay");
  await replay.replay(trace);
}

acceptDrops(receive);
acceptChoices("choose-trace", receive);
const exampleTrace = onPress("example-trace", () => {
  const { name, trace = "" } = source.example ?? {};
  replay.replay(new File([trace], `${name}.eso`));
});
bench.on("program", () => (exampleTrace.hidden = !source.example?.trace));

/** @type {unknown} */
let shownFailure;
bench.on("run", () => {
  const given = bench.run?.failed?.given;
  if (given && given !== shownFailure) showExplanation();
  shownFailure = given;
});
tools.onChange = () => {
  editor.point(undefined);
  microsteps.point();
  replay.mark();
};

// The live view alone creates nothing on the service, so a read-only key serves it.
let isStarted = false;
views.onChange = () => {
  const view = views.shown;
  history.replaceState(null, "", view === "live" ? "#live" : location.pathname + location.search);
  if (view === "live") return void live.poll();
  if (!isStarted) source.start();
  isStarted = true;
};
const showAddressedView = () => views.show(location.hash === "#live" ? "live" : "workbench");
addEventListener("hashchange", showAddressedView);
addEventListener("pagehide", () => bench.release());
addEventListener("pageshow", ({ persisted }) => persisted && isStarted && source.start());
offerKeyChange(() => {
  clearNotice();
  if (isStarted) source.start();
});
offerThemes();
listenForShortcuts();
showAddressedView();
