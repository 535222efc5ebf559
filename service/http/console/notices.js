// Alerts and anomalies: by severity, newest first, a page at a time.

import { get } from "./api.js";
import { $, el, empty, pill, show, spacer, tab } from "./dom.js";
import { count, joined, price, storyLink, text, time, words } from "./format.js";

const PAGE_ROWS = 25;
const ROWS_PER_READ = 100;
const MOST_ACKNOWLEDGED = 2000;
const TONES = { critical: "bad", warning: "warn", info: "info" };
const TABS = { all: "All", critical: "Critical", warning: "Warning", info: "Info", anomalies: "Anomalies" };

let newest = null;
let chosen = "all";
let page = 0;
/** Past the first page the list holds still, so that what arrives meanwhile shifts no row. */
let older = null;

export async function refreshNotices(view, isCurrent) {
  const query = { ...view, reverse: true, limit: ROWS_PER_READ };
  const [alerts, anomalies] = await Promise.all([get("alerts", query), get("anomalies", query)]);
  const lists = { alerts, anomalies, asked: JSON.stringify(view) };
  // A flood of lesser alerts must not hide a critical one.
  for (const severity of Object.keys(TONES)) {
    const all = { data: alerts.data.filter((row) => row.severity === severity), more: false };
    lists[severity] = alerts.more ? await get("alerts", { ...query, severity }) : all;
  }
  if (!isCurrent()) return;
  if (lists.asked !== newest?.asked) [page, older] = [0, null];
  newest = lists;
  draw();
}

/** How many nobody at this browser has acknowledged. */
export function unacknowledged() {
  const seen = acknowledged();
  const rows = newest ? recent().filter((row) => !seen.has(identity(row))) : [];
  return { all: rows.length, critical: rows.filter((row) => row.severity === "critical").length };
}

const recent = () => [...Object.keys(TONES), "anomalies"].flatMap((name) => newest[name].data);
const identity = (row) => joined(row.time, row.kind, row.session, row.firm, row.text);
const acknowledged = () => new Set(JSON.parse(localStorage.getItem("acknowledged") ?? "[]"));
const listsOf = (name) => (name === "all" ? [newest.alerts, newest.anomalies] : [newest[name]]);

/** Each list keeps its own order, so that reading more of one never moves a row that was shown. */
function merged(lists, most) {
  const queues = lists.map((list) => [...list.data]);
  const rows = [];
  while (rows.length < most && queues.some((queue) => queue.length)) {
    rows.push(queues.filter((queue) => queue.length).reduce((a, b) => (a[0].time >= b[0].time ? a : b)).shift());
  }
  return rows;
}

function draw() {
  const seen = acknowledged();
  const lists = older ?? listsOf(chosen);
  const first = page * PAGE_ROWS;
  const rows = merged(lists, first + PAGE_ROWS).slice(first);
  const hasOlder = known(lists) > first + PAGE_ROWS || lists.some((list) => list.more);
  show($("#severities"), Object.entries(TABS).map(([name, title]) => tab(name, name === chosen, title, badge(name))));
  show($("#notices .body"), rows.length ? rows.map((row) => notice(row, !seen.has(identity(row)))) : empty("Nothing to report."));
  $("#notices footer").hidden = !page && !hasOlder;
  show($("#notice-range"), `${count(first + 1)} to ${count(first + rows.length)} of ${size(lists)}`);
  $("#newer").disabled = !page;
  $("#older").disabled = !hasOlder;
  const unseen = unacknowledged().all;
  $("#acknowledge").hidden = !unseen;
  show($("#acknowledge"), `Acknowledge ${unseen}`);
}

const known = (lists) => lists.reduce((sum, list) => sum + list.data.length, 0);
const size = (lists) => `${count(known(lists))}${lists.some((list) => list.more) ? "+" : ""}`;

function badge(name) {
  const lists = listsOf(name);
  return el("span", `count ${(known(lists) && TONES[name]) || "muted"}`, size(lists));
}

function notice(row, isNew) {
  const subject = joined(...[row.firm, row.symbol, row.session].map((part) => part && text(part)));
  const severity = row.severity ?? "anomaly";
  return el(
    "article",
    { class: isNew ? "notice new" : "notice", "data-severity": severity },
    el(
      "header",
      "",
      el("span", `severity ${TONES[severity] ?? "muted"}`, severity),
      pill(TONES[severity] ?? "muted", words(row.kind)),
      spacer(),
      time(row.time),
    ),
    el("p", "muted", subject && [el("span", "subject", subject), " · "], row.token && [storyLink(row, row.token), " "], readable(row)),
  );
}

/** The row's text, with its own amounts grouped in thousands. */
function readable(row) {
  const grouped = (number) => ([row.amount, row.limit].includes(number) ? price(number) : number);
  return text(row.text).replace(/\d+\.\d+/g, grouped);
}

async function withRows(list, least) {
  if (!list.more || list.data.length >= least) return list;
  const following = await list.next();
  return { ...following, data: [...list.data, ...following.data] };
}

async function turnTo(wanted) {
  const before = [chosen, page, newest.asked].join();
  const lists = wanted ? await Promise.all((older ?? listsOf(chosen)).map((list) => withRows(list, (wanted + 1) * PAGE_ROWS))) : null;
  if ([chosen, page, newest.asked].join() !== before) return;
  [page, older] = [wanted, lists];
  draw();
  $("#notices .body").scrollTop = 0;
}

const showProblem = (problem) => ($("#notices").dataset.problem = `Older ones cannot be read: ${problem.message}`);

$("#older").addEventListener("click", () => turnTo(page + 1).catch(showProblem));
$("#newer").addEventListener("click", () => turnTo(page - 1));
$("#severities").addEventListener("click", ({ target }) => {
  chosen = target.closest("button")?.value ?? chosen;
  turnTo(0);
});
$("#acknowledge").addEventListener("click", () => {
  const all = new Set([...recent().map(identity), ...acknowledged()]);
  localStorage.setItem("acknowledged", JSON.stringify([...all].slice(0, MOST_ACKNOWLEDGED)));
  draw();
});
