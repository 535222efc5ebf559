// Keeps each panel fresh. The console polls rather than subscribes: its cost then stays the same on a busy day.

import { download, get, poll } from "./api.js";
import { $, pill, show } from "./dom.js";
import { counted, now, setZone, text } from "./format.js";
import { fillQuery, orderQuery, refreshFills, refreshOrders } from "./orders.js";
import { showPositions } from "./positions.js";
import { NOTICES_SHOWN, showLimits, showNotices } from "./risk.js";
import { showSessions } from "./sessions.js";
import { refreshStory, showStoryProblem } from "./story.js";

const STATUS_TIMEOUT_MS = 5000;
const TYPING_PAUSE_MS = 200;
const ALL_ROWS = 100_000;
// For whatever can raise the alarm.
const ALWAYS = { inBackground: true, longestPause: 1000 };

const attention = { sessions: 0, limits: 0, notices: 0 };
let service = null;
let lastHeard = null;
let sessionNames = [];

const day = () => $("#day").value || service.days.at(-1);

async function refreshStatus() {
  const first = service === null;
  service = (await get("status", {}, STATUS_TIMEOUT_MS)).data;
  lastHeard = now();
  show($("#journal"), text(service.journal.split("/").at(-1)));
  $("#journal").title = service.journal;
  show($("#role"), pill(["primary", "reader"].includes(service.role) ? "info" : "warn", service.role));
  offer($("#day"), `Latest${service.days.length ? ` (${service.days.at(-1)})` : ""}`, service.days.toReversed());
  if (first) startPanels();
}

function showHealth(problem) {
  const banner = problem
    ? `The service does not answer${lastHeard ? `: this is how things stood at ${lastHeard}` : ""}. Trying again…`
    : service.problem && `Nothing is being recorded: ${service.problem}`;
  $("#banner").hidden = !banner;
  show($("#banner"), banner);
  document.body.classList.toggle("stale", Boolean(problem));
  const pills = [
    attention.sessions && pill("bad", `${counted(attention.sessions, "session")} to check`),
    attention.limits && pill("bad", `${counted(attention.limits, "limit")} reached`),
  ].filter(Boolean);
  show($("#health"), !problem && pills.map((each) => [each, " "]));
  const mark = banner || pills.length ? "⚠ " : "";
  document.title = `${mark}${attention.notices ? `(${attention.notices}) ` : ""}ordertrail`;
}

function offer(select, anyTitle, values) {
  const chosen = select.value;
  show(select, new Option(anyTitle, ""), values.map((value) => new Option(text(value), value)));
  if (select.value !== chosen) select.value = values.includes(chosen) ? chosen : "";
}

function panel(id, refresh, options) {
  const report = (problem) => {
    if (problem) $(id).dataset.problem = `Not up to date: ${problem.message}`;
    else delete $(id).dataset.problem;
  };
  return poll(refresh, report, options);
}

/** A refresh that reads one route, and drops the answer if a newer question has been asked. */
function reading(path, query, draw) {
  return async (isCurrent) => {
    const page = await get(path, { day: day(), ...query });
    if (isCurrent()) draw(page);
  };
}

async function refreshNotices(isCurrent) {
  const query = { day: day(), reverse: true, limit: NOTICES_SHOWN };
  const [alerts, anomalies] = await Promise.all([get("alerts", query), get("anomalies", query)]);
  if (isCurrent()) attention.notices = showNotices({ alerts: alerts.data, anomalies: anomalies.data });
}

function startPanels() {
  const orders = panel("#orders", (isCurrent) => refreshOrders(day(), sessionNames, isCurrent));
  const fills = panel("#fills", (isCurrent) => refreshFills(day(), isCurrent));
  const story = poll(refreshStory, showStoryProblem, { longestPause: 30_000 });
  const drawSessions = ({ data }) => {
    attention.sessions = showSessions(service.sessions, data);
    const names = [...new Set(data.map((row) => row.session))];
    if (String(names) === String(sessionNames)) return;
    sessionNames = names;
    offer($("#order-search [name=session]"), "Any session", names);
    orders();
  };
  const all = [
    orders,
    fills,
    story,
    panel("#sessions", reading("sessions", {}, drawSessions), ALWAYS),
    panel("#limits", reading("limits", { limit: ALL_ROWS }, ({ data }) => (attention.limits = showLimits(data))), ALWAYS),
    panel("#notices", refreshNotices, ALWAYS),
    panel("#positions", reading("positions", { limit: ALL_ROWS }, showPositions)),
  ];
  for (const id of ["#day", "#zone"]) $(id).addEventListener("change", () => all.forEach((refresh) => refresh()));
  window.addEventListener("hashchange", story);
  let typing;
  $("#order-search").addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(() => [orders, fills].forEach((refresh) => refresh()), TYPING_PAUSE_MS);
  });
}

async function exportRows(button) {
  const path = button.dataset.export;
  button.disabled = true;
  try {
    await download(path, { day: day(), ...{ orders: orderQuery(), executions: fillQuery() }[path] });
  } catch (error) {
    alert(`The export failed: ${error.message}`);
  } finally {
    button.disabled = false;
  }
}

$("#zone").value = localStorage.getItem("zone") ?? $("#zone").value;
$("#zone").addEventListener("change", ({ target }) => {
  localStorage.setItem("zone", target.value);
  setZone(target.value);
});
setZone($("#zone").value);
setInterval(() => show($("#clock"), now()), 250);

$("#order-search").addEventListener("submit", (event) => event.preventDefault());
offer($("#order-search [name=session]"), "Any session", []);
for (const button of document.querySelectorAll("[data-export]")) button.addEventListener("click", () => exportRows(button));
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input")) return;
  event.preventDefault();
  $("#order-search input").select();
});

poll(refreshStatus, showHealth, ALWAYS);
