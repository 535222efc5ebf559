// One card for each port: the state of its line, and of its books.

import { $, el, empty, pill, show, spacer } from "./dom.js";
import { count, counted, joined, text, words } from "./format.js";

const GAPS_LISTED = 3;
const LINK_TONES = { connected: "good", connecting: "warn", logging_in: "warn", standby: "muted" };
const samples = new Map();

/** Returns how many sessions need someone's attention. A line's state is of now, so the past shows none. */
export function showSessions(configured, rows, isLive) {
  const links = isLive ? configured : [];
  const names = [...new Set([...links, ...rows].map((each) => each.session))];
  const cards = names.map((name) =>
    card(name, links.find((link) => link.session === name), rows.filter((row) => row.session === name), isLive),
  );
  if (!isLive) samples.clear();
  show($("#sessions"), cards.length ? cards : empty("No sessions."));
  showReasons(rows);
  return cards.filter((each) => each.dataset.tone).length;
}

/** Above everything else, as each figure on the page depends on it. */
function showReasons(rows) {
  const pairs = rows.flatMap((row) => row.incomplete_because.map((reason) => ({ reason, session: row.session })));
  const line = ([reason, those]) =>
    el("li", "", el("span", "strong", [...new Set(those.map((each) => text(each.session)))].join(", ")), `: ${text(reason)}`);
  $("#incomplete").hidden = !pairs.length;
  show($("#incomplete ul"), [...Map.groupBy(pairs, (pair) => pair.reason)].map(line));
}

function card(name, link, rows, isLive) {
  const total = (field) => rows.reduce((sum, row) => sum + row[field], 0);
  const ended = rows.at(-1)?.ended && link?.state !== "connected" && link?.state !== "login_refused";
  const state = ended ? "ended" : link?.state === "waiting" ? "disconnected" : (link?.state ?? "recorded");
  const linkTone = ended || !link ? "muted" : (LINK_TONES[state] ?? "bad");
  const reasons = [...new Set(rows.flatMap((row) => row.incomplete_because))];
  const gaps = rows.flatMap((row) => row.gaps);
  const troubled = linkTone === "bad" || linkTone === "warn";
  const port = joined((link ?? rows[0]).protocol, link?.send && "sends", rows.at(-1)?.night && "night", link?.address);
  const notes = joined(
    total("anomalies") && counted(total("anomalies"), "anomaly", "anomalies"),
    total("unanswered") && `${count(total("unanswered"))} unanswered`,
    link?.reconnects && counted(link.reconnects, "reconnect"),
  );
  return el(
    "article",
    { class: "session", "data-tone": troubled ? linkTone : reasons.length ? "warn" : null },
    el("header", "", el("h3", { title: text(name) }, text(name)), spacer(), pill(linkTone, words(state))),
    el("p", { class: "muted port", title: port }, port),
    el("p", "", joined(counted(total("messages"), "message"), isLive && rate(name, rows[0]?.day, total("messages")))),
    el("p", "muted", rows.length > 0 && !reasons.length && el("span", "good", "No gaps", notes && " · "), notes),
    (link?.halted || rows.at(-1)?.halted) && el("p", "warn", "Halted: it sends only cancels"),
    reasons.map((reason) => el("p", "warn", `Incomplete: ${text(reason)}`)),
    gaps.slice(0, GAPS_LISTED).map(gapLine),
    gaps.length > GAPS_LISTED && el("p", "warn", `and ${counted(gaps.length - GAPS_LISTED, "more gap")}`),
    troubled && link.problem && el("p", "bad", text(link.problem)),
  );
}

function gapLine(gap) {
  const range = gap.last === null ? `from ${count(gap.first)}` : `${count(gap.first)} to ${count(gap.last)}`;
  const channel = gap.channel ? ` on channel ${gap.channel}` : "";
  return el("p", gap.abandoned ? "bad" : "warn", `Gap ${range}${channel}, ${gap.abandoned ? "given up" : "waiting"}`);
}

function rate(name, day, messages) {
  const at = performance.now();
  const recent = [...(samples.get(name) ?? []).filter((sample) => sample.day === day).slice(-4), { at, day, messages }];
  samples.set(name, recent);
  const perSecond = ((messages - recent[0].messages) * 1000) / (at - recent[0].at);
  return perSecond > 0 ? `${count(Math.ceil(perSecond))}/s` : "";
}
