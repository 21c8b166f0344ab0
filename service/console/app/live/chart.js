// Throughput over the last minutes.

import { byId, fill, h } from "../ui/dom.js";
import { compact } from "../ui/format.js";

/** @typedef {{at: number, rate: number}} Point at a second of the service's uptime */

export const WINDOW_SECONDS = 120;

/** The picture is 100 by 100 units, stretched. @param {Point[]} points */
export function drawChart(points) {
  const top = roundUp(Math.max(1, ...points.map(({ rate }) => rate)));
  const now = points.at(-1)?.at ?? 0;
  const xs = points.map(({ at }) => 100 - (100 * (now - at)) / WINDOW_SECONDS);
  const line = points.map(({ rate }, n) => `${xs[n]},${100 - (100 * rate) / top}`).join(" ");
  byId("chart-line", SVGElement).setAttribute("points", line);
  byId("chart-area", SVGElement).setAttribute("points", `${xs[0] ?? 100},100 ${line} 100,100`);
  fill(
    byId("chart-scale", HTMLElement),
    [top, top / 2, 0].map((rate) => h("span", {}, compact(rate))),
  );
}

/** To 1, 2 or 5 times a power of ten. @param {number} number */
function roundUp(number) {
  const power = 10 ** Math.floor(Math.log10(number));
  return power * ([1, 2, 5].find((factor) => factor * power >= number) ?? 10);
}
