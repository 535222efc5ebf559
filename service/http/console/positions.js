// Positions with their marks, and P&L added up for each currency.

import { $, el, empty, pill, show, table } from "./dom.js";
import { amount, average, count, counted, price, profit, text, units, UNKNOWN } from "./format.js";

const MOST_SHOWN = 200;
const AMOUNTS = ["market_value", "unrealized", "realized"];
const MARK_SOURCES = { loaded: "loaded", last_fill: "last fill" };
const shares = (title, field) => ({ title, sort: field, number: true, cell: (row) => count(row[field]) });
const money = (title, field, format) => ({ title, sort: field, number: true, cell: (row) => (row[field] === null ? UNKNOWN : format(row[field])) });
const COLUMNS = [
  { title: "Symbol", sort: "symbol", cell: (row) => [el("span", "strong", text(row.symbol)), currencyNote(row)] },
  { title: "Firm", sort: "firm", cell: (row) => text(row.firm) },
  { ...shares("Net", "net"), cell: (row) => el("span", "strong", count(row.net)) },
  { title: "Avg cost", number: true, cell: (row) => average(row.avg_cost) },
  { title: "Mark", number: true, cell: mark },
  money("Market value", "market_value", amount),
  money("Unrealized", "unrealized", profit),
  money("Realized", "realized", profit),
  shares("Bought", "bought"),
  shares("Sold", "sold"),
  shares("Open buy", "open_buy"),
  shares("Open sell", "open_sell"),
];
const OPENING = { ...shares("Opening", "opening"), minor: true };

let positions = [];
let allInDollars = true;
let truncated = false;
let sorted = { by: "symbol", direction: "ascending" };

export function showPositions({ data, more }) {
  const exact = (row) => Object.fromEntries(AMOUNTS.map((field) => [field, row[field] && units(row[field])]));
  positions = data.map((row) => ({ ...row, ...exact(row) }));
  allInDollars = data.every((row) => row.currency === "USD");
  truncated = more;
  draw();
}

function currencyNote(row) {
  return !allInDollars && el("span", "note", ` ${row.currency ? text(row.currency) : "no currency"}`);
}

function mark(row) {
  if (row.mark === null) return row.net ? el("span", "warn", "no mark") : UNKNOWN;
  return [price(row.mark), " ", el("span", `note source ${row.mark_source}`, MARK_SOURCES[row.mark_source])];
}

function draw() {
  const wanted = $("#position-filter").value.trim().toUpperCase();
  const rows = positions.filter((row) => `${row.symbol} ${row.firm ?? ""}`.toUpperCase().includes(wanted));
  const sign = sorted.direction === "ascending" ? 1 : -1;
  const key = (row) => row[sorted.by] ?? "";
  rows.sort((a, b) => sign * ((key(a) > key(b)) - (key(a) < key(b))));
  const columns = positions.some((row) => row.opening) ? COLUMNS.toSpliced(-4, 0, OPENING) : COLUMNS;
  show(
    $("#positions .body"),
    rows.length ? table(columns, rows.slice(0, MOST_SHOWN), { sorted }) : empty("No positions."),
    rows.length > MOST_SHOWN && el("p", "more", `${MOST_SHOWN} of ${count(rows.length)}. Filter or sort to see others.`),
  );
  const unmarked = rows.filter((row) => row.net && row.mark === null).length;
  const unsummed = rows.filter((row) => !row.currency).length;
  show(
    $("#totals"),
    el("span", { id: "realized" }, totals(rows, "Realized", "realized")),
    el("span", { id: "unrealized" }, totals(rows, "Unrealized", "unrealized")),
    (truncated || rows.some((row) => !row.complete)) && pill("warn", "incomplete"),
    unmarked > 0 && pill("warn", `${count(unmarked)} without a mark`),
    unsummed > 0 && pill("warn", `${counted(unsummed, "position")} of no currency left out`),
  );
}

function totals(rows, title, field) {
  const byCurrency = new Map();
  // Positions without a currency may each have another one, so they are never added up.
  for (const row of rows.filter((each) => each.currency && each[field] !== null)) {
    byCurrency.set(row.currency, (byCurrency.get(row.currency) ?? 0n) + row[field]);
  }
  const sums = [...byCurrency.keys()].sort().map((currency) => el("span", "strong", profit(byCurrency.get(currency)), ` ${text(currency)}`));
  return sums.length ? [el("span", "muted", title), sums] : [];
}

$("#position-filter").addEventListener("input", draw);
$("#positions .body").addEventListener("click", ({ target }) => {
  const by = target.dataset.sort;
  if (!by) return;
  sorted = { by, direction: sorted.by === by && sorted.direction === "descending" ? "ascending" : "descending" };
  draw();
});
