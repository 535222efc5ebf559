// How much of each limit is used.

import { $, el, empty, show } from "./dom.js";
import { amount, count, joined, text, units, words } from "./format.js";

const GAUGES_SHOWN = 50;
const MEASURES = { buy: "bought", sell: "sold" };

/** Returns how many limits are reached. */
export function showLimits(rows) {
  const gauges = rows.map((row) => ({ ...row, percent: percentUsed(row) }));
  // The fullest come first, in steps, so that gauges do not keep changing places.
  const rank = (row) => (row.symbol ? Math.floor(row.percent / 10) : Number.MAX_SAFE_INTEGER);
  gauges.sort((a, b) => level(b) - level(a) || rank(b) - rank(a));
  show(
    $("#limits .body"),
    gauges.length ? gauges.slice(0, GAUGES_SHOWN).map(gauge) : empty("No limits are set."),
    gauges.length > GAUGES_SHOWN && el("p", "more", `${GAUGES_SHOWN} of ${count(gauges.length)}, the fullest first.`),
  );
  return gauges.filter((row) => level(row) === 2).length;
}

function percentUsed(row) {
  const [used, limit] = [units(row.used), units(row.limit)];
  return limit ? Number((used * 100n) / limit) : used ? 100 : 0;
}

const level = (row) => (row.percent >= 70) + (row.percent >= 100);

function gauge(row) {
  const tone = ["good", "warn", "bad"][level(row)];
  const name = joined(text(row.firm), row.symbol && text(row.symbol), MEASURES[row.measure] ?? words(row.measure));
  // Cents of a large amount would only push the line out of its gauge.
  const figure = (value) => amount(units(value)).replace(/\.00$|(?<=,\d{3})\.\d\d$/, "");
  const width = Math.min(row.percent, 100);
  return el(
    "div",
    "gauge",
    el("p", "strong", el("span", "", name), el("span", tone, `${count(row.percent)}%`)),
    el(
      "div",
      { class: `track ${tone}`, role: "meter", "aria-label": name, "aria-valuenow": width },
      el("div", { style: `width: ${width}%` }),
    ),
    el("p", "muted", `${figure(row.used)} of ${figure(row.limit)} ${row.symbol ? "shares" : text(row.currency)}`),
  );
}
