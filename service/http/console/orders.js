// The order search.

import { get } from "./api.js";
import { $, el, empty, showUnlessPointedAt, table } from "./dom.js";
import { average, count, price, SIDE, status, storyLink, SYMBOL, text, TIME } from "./format.js";

const MOST_SHOWN = 100;
const MOST_READ = 600;
const COLUMNS = [
  TIME,
  SYMBOL,
  SIDE,
  { title: "Size", number: true, cell: (row) => count(row.quantity) },
  { title: "Price", number: true, cell: (row) => price(row.price, row.side ? "market" : undefined) },
  { title: "Open", number: true, cell: (row) => count(row.open) },
  { title: "Executed", number: true, cell: (row) => count(row.executed) },
  { title: "Avg price", number: true, cell: (row) => average(row.avg_price) },
  { title: "Status", cell: (row) => status(row.status) },
  { title: "Order", cell: (row) => [storyLink(row, row.order_id), row.replaces > 0 && replaces(row)] },
  { title: "Session", cell: (row) => text(row.session) },
];
const FIRM = { title: "Firm", cell: (row) => text(row.firm) };
const CLIENT_ID = { title: "ClOrdID", cell: (row) => row.client_order_id && el("span", "token", text(row.client_order_id)) };

export const orderQuery = () => Object.fromEntries([...new FormData($("#order-search"))].map(([name, value]) => [name, value.trim()]));

export async function refreshOrders(view, sessions, isCurrent) {
  const query = { ...view, ...orderQuery(), reverse: true };
  // Orders are listed port by port, so each port is asked and the answers are sorted together.
  const ports = query.session ? [query.session] : sessions;
  const limit = Math.min(MOST_SHOWN, Math.ceil(MOST_READ / ports.length));
  const pages = await Promise.all(ports.map((session) => get("orders", { ...query, session, limit })));
  if (!isCurrent()) return;
  // Past the end of one port's page, the list would lack that port's orders.
  const ends = pages.filter((page) => page.more).map((page) => page.data.map((row) => row.time).sort()[0]);
  const read = pages.flatMap((page) => page.data).sort((a, b) => (a.time < b.time) - (a.time > b.time));
  const rows = read.filter((row) => ends.every((end) => row.time >= end)).slice(0, MOST_SHOWN);
  const columns = rows.some((row) => row.client_order_id) ? [...COLUMNS.toSpliced(-1, 0, CLIENT_ID), { ...FIRM, minor: true }] : [...COLUMNS, FIRM];
  showUnlessPointedAt($("#orders .body"), query, [
    rows.length ? table(columns, rows) : empty("No orders match."),
    (read.length > rows.length || ends.length > 0) && el("p", "more", `The newest ${rows.length}. Search to find others.`),
  ]);
}

function replaces(row) {
  return el("span", { class: "muted", title: `Replaced; now ${text(row.tokens.at(-1))}` }, ` +${count(row.replaces)}`);
}
