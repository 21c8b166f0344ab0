// The service's figures, fetched each second while they are in sight.

/** @import { ProgramStats, Stats } from "../api/types.js" */
/** @import { Point } from "./chart.js" */
import { stats } from "../api/routes.js";
import { byId, fill, h } from "../ui/dom.js";
import { badge, compact, counted, duration, exact } from "../ui/format.js";
import { describe } from "../ui/notice.js";
import { WINDOW_SECONDS, drawChart } from "./chart.js";

const PERIOD_MILLIS = 1000;

export class LiveView {
  #view = byId("live", HTMLElement);
  #status = byId("live-status", HTMLElement);
  /** @type {Stats | undefined} */
  #last;
  /** @type {Point[]} */
  #points = [];
  #isPolling = false;

  constructor() {
    document.addEventListener("visibilitychange", () => this.poll());
  }

  async poll() {
    if (this.#isPolling) return;
    this.#isPolling = true;
    while (!this.#view.hidden && !document.hidden) {
      try {
        this.#show(await stats());
        this.#view.classList.remove("stale");
      } catch (error) {
        fill(this.#status, [badge("bad", "No figures"), describe(error)]);
        this.#view.classList.add("stale");
      }
      await new Promise((resolve) => setTimeout(resolve, PERIOD_MILLIS));
    }
    // A rate over the time out of sight would not be the present one.
    [this.#isPolling, this.#last] = [false, undefined];
  }

  /** @param {Stats} now */
  #show(now) {
    const at = now.uptime_seconds;
    // Counters that fall belong to a service that has restarted, or to another node.
    const isSame =
      this.#last && this.#last.uptime_seconds < at && this.#last.reactions <= now.reactions;
    const last = isSame ? this.#last : undefined;
    /** @type {(count: number, before: number) => number | undefined} */
    const rateOf = (count, before) =>
      last && Math.max(count - before, 0) / (at - last.uptime_seconds);
    const rate = rateOf(now.reactions, last?.reactions ?? 0);
    this.#last = now;
    this.#points = this.#points.filter((point) => point.at < at && point.at >= at - WINDOW_SECONDS);
    if (rate !== undefined) this.#points.push({ at, rate });
    drawChart(this.#points);

    const readiness = now.ready ? badge("good", "Ready") : badge("bad", "Not ready");
    const facts = `Up ${uptime(at)} · ${counted(now.in_flight, "request")} in flight`;
    fill(this.#status, [readiness, h("span", "muted", facts)]);
    fill(byId("tiles", HTMLElement), tiles(now, rate));
    const before = new Map(last?.programs.map(({ id, reactions }) => [id, reactions]));
    const programs = now.programs.toSorted(
      (a, b) => a.name.localeCompare(b.name) || a.id.localeCompare(b.id),
    );
    const rows = programs.map((one) => row(one, rateOf(one.reactions, before.get(one.id) ?? 0)));
    const none = h("tr", {}, h("td", { colSpan: 10, className: "muted" }, "No program is loaded."));
    fill(byId("programs", HTMLElement), rows.length ? rows : [none]);
  }
}

/** @param {Stats} stats @param {number | undefined} rate */
function tiles({ reactions, sessions, instances, programs, validation }, rate) {
  const misses = programs.reduce((sum, program) => sum + program.deadline_misses, 0);
  const timed = programs.filter((program) => program.deadline_micros).length;
  const { checked, mismatches, skipped, queued } = validation;
  return [
    tile("Reactions per second", perSecond(rate), `${exact(reactions)} in all`),
    tile("Sessions", exact(sessions), counted(instances, "instance")),
    tile(
      "Deadline misses",
      exact(misses),
      `${counted(timed, "program")} with a deadline`,
      misses > 0,
    ),
    tile("Validated", exact(checked), `${exact(queued)} queued · ${exact(skipped)} skipped`),
    tile("Mismatches", exact(mismatches), "against the semantics", mismatches > 0),
  ];
}

/** @param {string} title @param {string} figure @param {string} detail */
function tile(title, figure, detail, isAlarming = false) {
  const className = isAlarming ? "figure alarm" : "figure";
  return h(
    "div",
    "card tile",
    h("dt", {}, title),
    h("dd", className, figure),
    h("dd", "muted", detail),
  );
}

/** @param {ProgramStats} program @param {number | undefined} rate */
function row(program, rate) {
  const { id, name, latency, deadline_misses, suspect } = program;
  const shortId = h("span", { className: "where", title: id }, id.slice(0, 8));
  const times = [
    latency?.p50_micros,
    latency?.p99_micros,
    latency?.p999_micros,
    program.deadline_micros,
  ];
  const figures = [
    exact(program.sessions),
    perSecond(rate),
    exact(program.reactions),
    ...times.map(duration),
  ];
  return h(
    "tr",
    {},
    h("th", { scope: "row" }, name, shortId, suspect && badge("bad", "suspect")),
    ...figures.map((figure) => h("td", {}, figure)),
    h("td", deadline_misses ? "alarm" : "", exact(deadline_misses)),
    h("td", {}, exact(program.validated)),
  );
}

/** @param {number | undefined} rate */
function perSecond(rate) {
  return rate === undefined ? "–" : compact(rate);
}

/** @param {number} seconds */
function uptime(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 120 ? `${minutes} min` : `${exact(Math.floor(minutes / 60))} h`;
}
