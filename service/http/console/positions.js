// Positions, with realized P&L added up for each currency.

import { $, el, empty, pill, show, table } from "./dom.js";
import { average, count, profit, text, units } from "./format.js";

const MOST_SHOWN = 200;
const shares = (title, field) => ({ title, sort: field, number: true, cell: (row) => count(row[field]) });
const COLUMNS = [
  { title: "Symbol", sort: "symbol", cell: (row) => el("span", "strong", text(row.symbol)) },
  { title: "Firm", sort: "firm", cell: (row) => text(row.firm) },
  { ...shares("Net", "net"), cell: (row) => el("span", "strong", count(row.net)) },
  { title: "Avg cost", number: true, cell: (row) => average(row.avg_cost) },
  { title: "Realized", sort: "profit", number: true, cell: (row) => profit(row.profit) },
  shares("Bought", "bought"),
  shares("Sold", "sold"),
  shares("Open buy", "open_buy"),
  shares("Open sell", "open_sell"),
];
const CURRENCY = { title: "", cell: (row) => el("span", "muted", text(row.currency)) };

let positions = [];
let truncated = false;
let sorted = { by: "symbol", direction: "ascending" };

export function showPositions({ data, more }) {
  positions = data.map((row) => ({ ...row, profit: units(row.realized) }));
  truncated = more;
  draw();
}

function draw() {
  const wanted = $("#position-filter").value.trim().toUpperCase();
  const rows = positions.filter((row) => `${row.symbol} ${row.firm ?? ""}`.toUpperCase().includes(wanted));
  const sign = sorted.direction === "ascending" ? 1 : -1;
  const key = (row) => row[sorted.by] ?? "";
  rows.sort((a, b) => sign * ((key(a) > key(b)) - (key(a) < key(b))));
  const columns = positions.every((row) => row.currency === "USD") ? COLUMNS : [...COLUMNS, CURRENCY];
  show(
    $("#positions .body"),
    rows.length ? table(columns, rows.slice(0, MOST_SHOWN), { sorted }) : empty("No positions."),
    rows.length > MOST_SHOWN && el("p", "more", `${MOST_SHOWN} of ${count(rows.length)}. Filter or sort to see others.`),
  );
  show($("#realized"), totals(rows), (truncated || rows.some((row) => !row.complete)) && pill("warn", "incomplete"));
}

function totals(rows) {
  const byCurrency = new Map();
  // Books without a currency may each have another one, so they are never added up.
  for (const row of rows.filter((each) => each.currency)) {
    byCurrency.set(row.currency, (byCurrency.get(row.currency) ?? 0n) + row.profit);
  }
  const sums = [...byCurrency].map(([currency, sum]) => el("span", "strong", profit(sum), ` ${text(currency)}`));
  return sums.length ? [el("span", "muted", "Realized"), sums] : [];
}

$("#position-filter").addEventListener("input", draw);
$("#positions .body").addEventListener("click", ({ target }) => {
  const by = target.dataset.sort;
  if (!by) return;
  sorted = { by, direction: sorted.by === by && sorted.direction === "descending" ? "ascending" : "descending" };
  draw();
});
