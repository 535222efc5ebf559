// The latest fills, and the adjustments that people have made to fills.

import { get } from "./api.js";
import { $, el, empty, pill, show, showUnlessPointedAt, spacer, tab, table } from "./dom.js";
import { count, joined, price, side, SIDE, storyLink, SYMBOL, text, time, TIME } from "./format.js";
import { orderQuery } from "./orders.js";

const MOST_SHOWN = 100;
const MOST_ADJUSTMENTS = 1000;
const KINDS = { fill: "manual fill", break: "break", correct: "correction" };

let chosen = "executions";
let latest = null;

/** The route and the filters of what is shown. */
export const fillExport = () => [chosen, chosen === "executions" ? fillQuery() : {}];

function fillQuery() {
  const { search, session } = orderQuery();
  return { search, session };
}

export async function refreshFills(view, isCurrent) {
  const query = { ...view, ...fillQuery(), reverse: true, limit: MOST_SHOWN };
  const [fills, adjustments] = await Promise.all([
    get("executions", query),
    get("adjustments", { ...view, reverse: true, limit: MOST_ADJUSTMENTS }),
  ]);
  if (!isCurrent()) return;
  latest = { query, fills: fills.data, adjustments };
  draw();
}

function draw() {
  const { data, more } = latest.adjustments;
  const badge = el("span", `count ${data.length ? "warn" : "muted"}`, `${count(data.length)}${more ? "+" : ""}`);
  show($("#fill-tabs"), tab("executions", chosen === "executions", "Latest fills"), tab("adjustments", chosen === "adjustments", "Adjustments", badge));
  const content = chosen === "executions" ? fillTable(latest.fills, data) : data.length ? data.map(adjustment) : empty("Nobody has adjusted this day.");
  showUnlessPointedAt($("#fills .body"), { ...latest.query, chosen }, content);
}

function fillTable(rows, adjustments) {
  const key = (row) => JSON.stringify([row.session, row.venue_session, row.order_id, row.exec_id]);
  const adjusted = new Set(adjustments.map(key));
  const origin = (row) =>
    row.source === "manual"
      ? el("a", { href: storyLink(row, row.order_id).hash }, pill("warn", "manual"), " ", el("span", "token", text(row.exec_id)))
      : [adjusted.has(key(row)) && [pill("warn", "adjusted"), " "], storyLink(row, row.order_id)];
  const columns = [
    TIME,
    SYMBOL,
    SIDE,
    { title: "Shares", number: true, cell: (row) => count(row.quantity) },
    { title: "Price", number: true, cell: (row) => price(row.price) },
    { title: "Order", cell: origin },
  ];
  return rows.length ? table(columns, rows, { rowClass: (row) => row.status }) : empty("No fills.");
}

function adjustment(row) {
  const terms = el("span", "strong", side(row.side), ` ${count(row.quantity)} ${text(row.symbol)} at ${price(row.price)}`);
  return el(
    "article",
    "notice",
    el("header", "", pill("warn", KINDS[row.kind] ?? row.kind), terms, spacer(), time(row.time, 0, row.day)),
    el("p", "", el("span", "strong", text(row.by)), `: ${text(row.reason)}`),
    el("p", "muted", storyLink(row, row.order_id), " · ", text(joined(`match ${row.exec_id}`, row.firm, row.session))),
  );
}

$("#fill-tabs").addEventListener("click", ({ target }) => {
  chosen = target.closest("button")?.value ?? chosen;
  draw();
});
