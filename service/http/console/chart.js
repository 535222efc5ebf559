// The day's P&L and exposure, one currency at a time. It shows the whole day, so that any moment can be picked.

import { $, el, empty, pill, show, tab } from "./dom.js";
import { amount, counted, profit, text, units } from "./format.js";
import { plot, timeScale } from "./plot.js";
import { chosenMoment, goToMoment, setTradingHours, view } from "./view.js";
import { clockOf } from "./zone.js";

const AMOUNTS = ["realized", "unrealized", "long", "short", "gross"];
const total = (row) => row.realized + row.unrealized;
const line = (name, title, of = (row) => row[name]) => ({ name, title, of });
const FIGURES = [
  {
    node: $("#profit"),
    label: "P&L",
    format: profit,
    lines: [line("total", "P&L", total), line("realized", "Realized"), line("unrealized", "Unrealized")],
  },
  {
    node: $("#exposure"),
    label: "Exposure",
    format: amount,
    lines: [line("gross", "Gross exposure"), line("long", "Long"), line("short", "Short")],
  },
];

const UNREAD = [];
let wholeDay = UNREAD;
let positions = [];
let points = [];
let pointed = null;
let currency = localStorage.getItem("currency") ?? "USD";

export function showChart({ data }) {
  wholeDay = data.map((row) => ({ ...row, ...Object.fromEntries(AMOUNTS.map((name) => [name, units(row[name])])) }));
  draw();
  setTradingHours(points[0]?.moment, points.at(-1)?.moment);
}

/** The figures above the chart add up the very rows that the positions' panel shows, so that the two agree. */
export function showChartFigures({ data }) {
  positions = data;
  draw();
}

function sumOf(rows) {
  const sum = (amounts) => amounts.reduce((a, b) => a + b, 0n);
  const amounts = (name) => rows.map((row) => units(row[name] ?? "0"));
  const long = sum(amounts("market_value").filter((value) => value > 0n));
  const short = -sum(amounts("market_value").filter((value) => value < 0n));
  return {
    realized: sum(amounts("realized")),
    unrealized: sum(amounts("unrealized")),
    long,
    short,
    gross: long + short,
    unmarked: rows.filter((row) => row.net && row.mark === null).length,
    complete: rows.every((row) => row.complete),
  };
}

function draw() {
  const currencies = [...new Set(wholeDay.map((row) => row.currency))];
  const shown = currencies.includes(currency) ? currency : currencies[0];
  points = placed(wholeDay.filter((row) => row.currency === shown));
  if (pointed >= points.length) pointed = null;
  const row = pointed === null ? sumOf(positions.filter((each) => each.currency === shown)) : points[pointed].row;
  show($("#currencies"), currencies.map((each) => tab(each, each === shown, text(each))));
  show(
    $("#chart-notes"),
    pointed !== null && el("span", "strong", `At ${clockOf(Date.parse(row.time))}`),
    !row.complete && pill("warn", "incomplete"),
    row.unmarked > 0 && pill("warn", `${counted(row.unmarked, "position")} without a mark`),
  );
  $("#chart .body").hidden = !points.length;
  show($("#no-chart"), !points.length && wholeDay !== UNREAD && empty("No positions to chart."));
  if (points.length) FIGURES.forEach((figure) => drawFigure(figure, row, shown));
}

/** A manual fill may be entered days later. The last point keeps its place, lest it squeeze the others. */
function placed(rows) {
  const found = rows.map((row) => ({ row, moment: Date.parse(row.time) }));
  if (found.length > 2) found.at(-1).moment = Math.min(found.at(-1).moment, found.at(-2).moment + found[1].moment - found[0].moment);
  return found;
}

function drawFigure({ node, label, format, lines }, row, shown) {
  const legend = (each) => el("div", each.name, el("span", "muted", each.title), el("span", "figure", format(each.of(row))));
  show(node.querySelector("figcaption"), lines.map(legend));
  const area = node.querySelector(".plot");
  const drawn = lines.map(({ name, of }) => ({ name, amounts: points.map((point) => Number(of(point.row)) / 1e8) }));
  const size = { width: area.clientWidth, height: area.clientHeight };
  show(area, plot(points, drawn, { ...size, label: `${label} over ${view().day}, in ${text(shown)}`, pointed, chosen: chosenMoment() }));
}

function nearest({ currentTarget, clientX }) {
  const box = currentTarget.getBoundingClientRect();
  const moment = timeScale(points, box.width).moment(clientX - box.left);
  const distances = points.map((point) => Math.abs(point.moment - moment));
  return distances.indexOf(Math.min(...distances));
}

function pointAt(index) {
  if (index === pointed) return;
  pointed = index;
  draw();
}

for (const area of document.querySelectorAll(".plot")) {
  area.addEventListener("pointermove", (event) => pointAt(nearest(event)));
  area.addEventListener("pointerleave", () => pointAt(null));
  area.addEventListener("pointerup", (event) => {
    if (event.button !== 0) return;
    const index = nearest(event);
    document.activeElement.blur();
    goToMoment(index === points.length - 1 ? null : points[index].moment);
  });
}
// Drawing waits a frame, as it may itself change the size.
new ResizeObserver(() => points.length && requestAnimationFrame(draw)).observe($("#profit .plot"));
$("#currencies").addEventListener("click", ({ target }) => {
  currency = target.closest("button")?.value ?? currency;
  localStorage.setItem("currency", currency);
  draw();
});
