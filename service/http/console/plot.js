// Draws lines over time. Floats only place things here: figures are shown from their decimal strings.

import { svg } from "./dom.js";
import { clockOf, offsetOf } from "./zone.js";

const MARGIN = { top: 8, right: 12, bottom: 20, left: 50 };
const TICK_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600];
const PIXELS_PER_TIME = 72;
const PIXELS_PER_AMOUNT = 32;
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 });

/** Maps between a moment and a distance from the plot's left edge. */
export function timeScale(points, width) {
  const last = points.at(-1).moment;
  const first = Math.min(points[0].moment, last - 1000);
  const room = width - MARGIN.left - MARGIN.right;
  return {
    first,
    last,
    x: (moment) => MARGIN.left + ((moment - first) / (last - first)) * room,
    moment: (x) => first + ((x - MARGIN.left) / room) * (last - first),
  };
}

/** Each line is {name, amounts}, with an amount for each point. The first is shaded. */
export function plot(points, lines, { width, height, label, pointed, chosen }) {
  const time = timeScale(points, width);
  const [top, bottom, right] = [MARGIN.top, height - MARGIN.bottom, width - MARGIN.right];
  const levels = roundLevels(lines.flatMap((line) => line.amounts), (bottom - top) / PIXELS_PER_AMOUNT);
  const y = (amount) => bottom - ((amount - levels[0]) / (levels.at(-1) - levels[0])) * (bottom - top);
  const xs = points.map((point) => time.x(point.moment).toFixed(1));
  // In steps: a slope between two points would show figures that the books never had.
  const course = (line) => `${xs[0]},${y(line.amounts[0])}${line.amounts.map((amount, index) => `H${xs[index]}V${y(amount).toFixed(1)}`).join("")}`;
  const upright = (name, x) => svg("line", { class: name, x1: x, x2: x, y1: top, y2: bottom });
  const cut = chosen === null ? null : Math.min(Math.max(time.x(chosen), MARGIN.left), right);
  const dotted = pointed ?? points.length - 1;
  return svg(
    "svg",
    { width, height, role: "img", "aria-label": label },
    levels.map((level) => [
      svg("line", { class: level ? "grid" : "zero", x1: MARGIN.left, x2: right, y1: y(level), y2: y(level) }),
      svg("text", { x: MARGIN.left - 6, y: y(level) + 4, "text-anchor": "end" }, compact.format(level)),
    ]),
    roundTimes(time, (right - MARGIN.left) / PIXELS_PER_TIME)
      .filter(({ moment }) => time.x(moment) < width - 24)
      .map(({ moment, title }) => svg("text", { x: time.x(moment), y: height - 5, "text-anchor": "middle" }, title)),
    svg("path", { class: `area ${lines[0].name}`, d: `M${xs[0]},${y(0)}L${course(lines[0])}L${xs.at(-1)},${y(0)}Z` }),
    lines.toReversed().map((line) => svg("path", { class: `line ${line.name}`, d: `M${course(line)}` })),
    cut !== null && [svg("rect", { class: "later", x: cut, y: 0, width: width - cut, height: bottom + 2 }), upright("chosen", cut)],
    pointed !== null && upright("zero", xs[pointed]),
    lines.toReversed().map((line) => svg("circle", { class: line.name, cx: xs[dotted], cy: y(line.amounts[dotted]), r: 2.5 })),
  );
}

/** They take in zero and every amount. */
function roundLevels(amounts, most) {
  const [low, high] = [Math.min(0, ...amounts), Math.max(0, ...amounts)];
  if (low === high) return [-1, 0, 1];
  const least = (high - low) / Math.max(most, 2);
  const step = [1, 2, 2.5, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function roundTimes({ first, last }, most) {
  const least = (last - first) / Math.max(most, 1) / 1000;
  const step = (TICK_SECONDS.find((each) => each >= least) ?? Math.ceil(least / 43_200) * 43_200) * 1000;
  const offset = offsetOf(first);
  const times = [];
  for (let moment = Math.ceil((first + offset) / step) * step - offset; moment <= last; moment += step) {
    times.push({ moment, title: clockOf(moment).slice(0, step < 60_000 ? 8 : 5) });
  }
  return times;
}
