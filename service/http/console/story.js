// One chain as a timeline. The page's address names it, so that a link can be passed to a colleague.

import { get } from "./api.js";
import { $, el, empty, pill, show, spacer } from "./dom.js";
import { average, count, joined, price, side, status, text, time, words } from "./format.js";
import { view } from "./view.js";

const MOST_EVENTS = 500;
const MOST_TOKENS = 12;
const BYTES_PER_LINE = 16;
const TONES = [
  [/rejected|broken|anomaly/, "bad"],
  [/executed/, "good"],
  [/corrected|pending/, "warn"],
  [/sent|canceled|expired/, "muted"],
];
const drawer = $("#story");
let shown = { address: null, state: null };

export async function refreshStory(isCurrent) {
  const query = { ...view(), ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))) };
  if (shown.address !== location.href) open(query.token);
  if (!query.token) return;
  // A story replays the day, so it is read again only when the order, or the manual fill, has changed.
  const [orders, fills] = (await Promise.all([get("orders", query), isManual(query.token) && get("executions", query)])).map((page) => page.data);
  const state = JSON.stringify([orders, fills, $("#zone").value]);
  if (!isCurrent() || state === shown.state) return;
  if (shown.state === null) show($("#story .body"), orders.map(summary), empty("Reading the journal…"));
  const { data, more } = await get("story", { ...query, limit: MOST_EVENTS, reverse: true }).catch(noneIfUnknown);
  if (!isCurrent()) return;
  shown.state = state;
  show(
    $("#story .body"),
    orders.map(summary),
    more && el("p", "more", `The last ${MOST_EVENTS} events. The command "ordertrail order" prints them all.`),
    data.length ? el("ol", "timeline", data.reverse().map(step)) : empty(query.at ? "There was no such order by then." : "This day has no such order."),
  );
}

const isManual = (token) => token.startsWith("manual:");

function noneIfUnknown(error) {
  if (error.cause !== 404) throw error;
  return { data: [], more: false };
}

export function showStoryProblem(problem) {
  if (!problem) return;
  shown.state = null;
  show($("#story .body"), empty(problem.message));
}

function open(token) {
  shown = { address: location.href, state: null };
  drawer.hidden = !token;
  if (!token) return;
  show($("#story-title"), isManual(token) ? "Fill " : "Order ", el("span", "token", text(token)));
  show($("#story .body"), empty("Reading the journal…"));
  drawer.focus();
}

function summary(order) {
  const { tokens } = order;
  const chain = tokens.length > MOST_TOKENS ? [tokens[0], "…", ...tokens.slice(1 - MOST_TOKENS)] : tokens;
  const terms = order.side ? ` at ${price(order.price, "market")}` : "";
  return el(
    "div",
    "summary",
    el("header", "", el("h3", "", side(order.side), ` ${order.quantity ? `${count(order.quantity)} ` : ""}${text(order.symbol)}${terms}`), spacer(), status(order.status)),
    el("p", "", `${count(order.open)} open · ${count(order.executed)} executed`, order.avg_price && [" at ", average(order.avg_price)]),
    el("p", "muted", text(joined(order.session, order.firm, order.day, `venue session ${order.venue_session}`))),
    el("p", "muted", "First seen ", time(order.time), order.client_order_id && [" · client order id ", el("span", "token", text(order.client_order_id))]),
    tokens.length > 1 && el("p", "token muted", chain.map(text).join(" → ")),
  );
}

function step(event) {
  const tone = TONES.find(([pattern]) => pattern.test(event.type))?.[1] ?? "info";
  const source = joined(event.message && words(event.message.type), event.sequence && `sequence ${count(event.sequence)}`);
  return el(
    "li",
    tone,
    el("header", "", el("h3", "", words(event.type)), event.adjustment && pill("warn", "adjustment"), spacer(), time(event.time, 9, event.day)),
    el("p", "", outcome(event)),
    event.adjustment && el("p", "", el("span", "strong", text(event.adjustment.by)), `: ${text(event.adjustment.reason)}`),
    event.raw && el("details", "", el("summary", "", joined("Raw message", source)), fields(event.message), rawMessage(event.raw)),
  );
}

function outcome({ anomaly, execution, order, message }) {
  if (anomaly) return text(anomaly.text);
  return joined(
    !order && execution?.symbol && `${words(execution.side ?? "")} ${text(execution.symbol)}`,
    execution && `${count(execution.quantity)} at ${price(execution.price)}, match ${text(execution.exec_id)}`,
    message?.reason && valueText(message.reason),
    !execution && order?.side && `${text(order.tokens.at(-1))} at ${price(order.price, "market")}`,
    order && `${count(order.open)} open, ${count(order.executed)} executed`,
  );
}

function fields(message) {
  const lines = Object.entries(message ?? {}).map(([name, value]) => [el("dt", "", name), el("dd", "", valueText(value))]);
  return lines.length > 0 && el("dl", "", lines);
}

function valueText(value) {
  if (value?.code !== undefined) return text(value.label ? `${words(value.label)} (${value.code})` : value.code);
  return text(value !== null && typeof value === "object" ? JSON.stringify(value) : value);
}

const character = (pair) => String.fromCharCode(parseInt(pair, 16));

/** A text protocol's message is shown as text, and any other in hex. */
function rawMessage(hex) {
  const message = hex.match(/../g).map(character).join("");
  return /^[ -~\r\n]*$/.test(message) ? el("pre", "", message.replaceAll("\r\n", "\n")) : hexDump(hex);
}

function hexDump(hex) {
  const letter = (pair) => (pair >= "20" && pair < "7f" ? character(pair) : ".");
  const lines = hex.match(new RegExp(`.{2,${2 * BYTES_PER_LINE}}`, "g")).map((line) => {
    const pairs = line.match(/../g);
    return `${pairs.join(" ").padEnd(3 * BYTES_PER_LINE)} ${pairs.map(letter).join("")}`;
  });
  return el("pre", "", lines.join("\n"));
}

function close() {
  if (!drawer.hidden) location.hash = "";
}

$("#story-close").addEventListener("click", close);
document.addEventListener("keydown", ({ key }) => key === "Escape" && close());
