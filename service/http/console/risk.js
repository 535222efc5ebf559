// Limit gauges, alerts and anomalies.

import { $, el, empty, pill, show, spacer } from "./dom.js";
import { amount, count, joined, price, storyLink, text, time, units, words } from "./format.js";

export const NOTICES_SHOWN = 100;
const GAUGES_SHOWN = 50;
const MEASURES = { buy: "bought", sell: "sold" };

let notices = { alerts: [], anomalies: [] };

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
  const figure = (value) => amount(units(value)).replace(/\.00$/, "");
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

/** Returns how many of them nobody at this browser has acknowledged. */
export function showNotices(latest = notices) {
  notices = latest;
  const seen = new Set(JSON.parse(localStorage.getItem("acknowledged") ?? "[]"));
  const kind = $("#notice-kind").value;
  const rows = kind ? [...notices[kind]] : allNotices();
  rows.sort((a, b) => (a.time < b.time) - (a.time > b.time));
  const lines = rows.map((row) => notice(row, !seen.has(identity(row))));
  show($("#notices .body"), lines.length ? lines : empty("Nothing to report."));
  const unseen = allNotices().filter((row) => !seen.has(identity(row))).length;
  $("#acknowledge").hidden = !unseen;
  show($("#acknowledge"), `Acknowledge ${unseen}`);
  return unseen;
}

const allNotices = () => [...notices.alerts, ...notices.anomalies];
const identity = (row) => joined(row.time, row.kind, row.session, row.firm, row.text);

function notice(row, isNew) {
  const severe = /(?<!pre_)alert$|gap_abandoned|fate_unknown|differs/.test(row.kind);
  const tone = row.kind.endsWith("fallback") ? "good" : severe ? "bad" : "warn";
  const subject = joined(...[row.firm, row.symbol, row.session].map((part) => part && text(part)));
  return el(
    "article",
    isNew ? "notice new" : "notice",
    el("header", "", pill(tone, words(row.kind)), subject, spacer(), time(row.time)),
    el("p", "muted", row.token && [storyLink(row, row.token), " "], readable(row)),
  );
}

/** The row's text, with its own amounts grouped in thousands. */
function readable(row) {
  const grouped = (number) => ([row.amount, row.limit].includes(number) ? price(number) : number);
  return text(row.text).replace(/\d+\.\d+/g, grouped);
}

$("#notice-kind").addEventListener("change", () => showNotices());
$("#acknowledge").addEventListener("click", () => {
  localStorage.setItem("acknowledged", JSON.stringify(allNotices().map(identity)));
  showNotices();
});
