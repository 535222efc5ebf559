// The order search, and the latest fills.

import { get } from "./api.js";
import { $, el, empty, show, table } from "./dom.js";
import { average, count, price, side, status, storyLink, text, time } from "./format.js";

const MOST_SHOWN = 100;
const form = $("#order-search");
const SYMBOL = { title: "Symbol", cell: (row) => el("span", "strong", text(row.symbol)) };
const SIDE = { title: "Side", cell: (row) => side(row.side) };
const ORDER_COLUMNS = [
  { title: "Order", cell: (row) => [storyLink(row, row.order_id), row.replaces > 0 && replaces(row)] },
  { title: "Session", cell: (row) => text(row.session) },
  { title: "Firm", cell: (row) => text(row.firm) },
  SYMBOL,
  SIDE,
  { title: "Price", number: true, cell: (row) => price(row.price, row.side ? "market" : undefined) },
  { title: "Open", number: true, cell: (row) => count(row.open) },
  { title: "Executed", number: true, cell: (row) => count(row.executed) },
  { title: "Avg price", number: true, cell: (row) => average(row.avg_price) },
  { title: "Status", cell: (row) => status(row.status) },
];
const FILL_COLUMNS = [
  { title: "Time", cell: (row) => time(row.time) },
  SYMBOL,
  SIDE,
  { title: "Shares", number: true, cell: (row) => count(row.quantity) },
  { title: "Price", number: true, cell: (row) => price(row.price) },
  { title: "Order", cell: (row) => storyLink(row, row.order_id) },
];

export const orderQuery = () => Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim()]));

export async function refreshOrders(day, sessions, isCurrent) {
  const query = { day, ...orderQuery(), reverse: true };
  // Orders are listed port by port, so each port is asked for its share and the answers are dealt together.
  const ports = query.session ? [query.session] : sessions;
  const limit = query.search ? MOST_SHOWN : Math.ceil(MOST_SHOWN / ports.length);
  const pages = await Promise.all(ports.map((session) => get("orders", { ...query, session, limit })));
  const dealt = pages.flatMap((page) => page.data.map((row, rank) => ({ row, rank }))).sort((a, b) => a.rank - b.rank);
  const rows = dealt.slice(0, MOST_SHOWN).map(({ row }) => row);
  const more = dealt.length > rows.length || pages.some((page) => page.more);
  if (!isCurrent()) return;
  showUnlessPointedAt($("#orders .body"), query, [
    rows.length ? table(ORDER_COLUMNS, rows) : empty("No orders match."),
    more && el("p", "more", `The newest ${rows.length}. Search to find others.`),
  ]);
}

export function fillQuery() {
  const { search, session } = orderQuery();
  return { search, session };
}

export async function refreshFills(day, isCurrent) {
  const query = { day, ...fillQuery(), reverse: true, limit: MOST_SHOWN };
  const rows = (await get("executions", query)).data;
  const fills = rows.length ? table(FILL_COLUMNS, rows, { rowClass: (row) => row.status }) : empty("No fills.");
  if (isCurrent()) showUnlessPointedAt($("#fills .body"), query, fills);
}

function replaces(row) {
  return el("span", { class: "muted", title: `Replaced; now ${text(row.tokens.at(-1))}` }, ` +${count(row.replaces)}`);
}

// Rows hold still while the pointer moves over them, or a click could land on another order.
const HOLD_MS = 3000;
const holds = new Map();

function showUnlessPointedAt(body, query, content) {
  const hold = holds.get(body);
  const asked = JSON.stringify(query);
  if (hold.asked === asked && body.matches(":hover") && performance.now() < hold.until) return;
  hold.asked = asked;
  show(body, content);
}

for (const body of [$("#orders .body"), $("#fills .body")]) {
  holds.set(body, { asked: null, until: 0 });
  body.addEventListener("pointermove", () => (holds.get(body).until = performance.now() + HOLD_MS));
}
