// Keeps each panel fresh. The console polls rather than subscribes: its cost then stays the same on a busy day.

import { download, get, poll } from "./api.js";
import { showChart, showChartFigures } from "./chart.js";
import { $, offer, pill, show } from "./dom.js";
import { fillExport, refreshFills } from "./fills.js";
import { counted, now, text } from "./format.js";
import { showLimits } from "./limits.js";
import { refreshNotices, unacknowledged } from "./notices.js";
import { orderQuery, refreshOrders } from "./orders.js";
import { showPositions } from "./positions.js";
import { showSessions } from "./sessions.js";
import { refreshStory, showStoryProblem } from "./story.js";
import { isLive, onViewChange, setDays, showView, view } from "./view.js";

const STATUS_TIMEOUT_MS = 5000;
const TYPING_PAUSE_MS = 200;
// The past seldom changes, and is read by the service's few worker processes.
const PAST_PAUSE_MS = 10_000;
const ALL_ROWS = 100_000;
// For whatever can raise the alarm.
const ALWAYS = { inBackground: true, longestPause: 1000 };

const attention = { sessions: 0, limits: 0 };
let service = null;
let lastHeard = null;
let sessionNames = null;

async function refreshStatus() {
  const first = service === null;
  service = (await get("status", {}, STATUS_TIMEOUT_MS)).data;
  lastHeard = now();
  show($("#journal"), text(service.journal.split("/").at(-1)));
  $("#journal").title = service.journal;
  show($("#role"), pill(["primary", "reader"].includes(service.role) ? "info" : "warn", service.role));
  setDays(service.days);
  if (first) startPanels();
}

function showHealth(problem) {
  const trouble = service?.role === "reader" ? "The journal cannot be read" : "Nothing is being recorded";
  const banner = problem
    ? `The service does not answer${lastHeard ? `: this is how things stood at ${lastHeard}` : ""}. Trying again…`
    : service.problem && `${trouble}: ${service.problem}`;
  $("#banner").hidden = !banner;
  show($("#banner"), banner);
  document.body.classList.toggle("stale", Boolean(problem));
  const unseen = unacknowledged();
  const pills = [
    attention.sessions && pill("bad", `${counted(attention.sessions, "session")} to check`),
    attention.limits && pill("bad", `${counted(attention.limits, "limit")} reached`),
    unseen.critical && pill("bad", counted(unseen.critical, "critical alert")),
  ].filter(Boolean);
  show($("#health"), !problem && pills);
  const sign = banner || pills.length ? "⚠ " : "";
  document.title = `${sign}${unseen.all ? `(${unseen.all}) ` : ""}ordertrail${isLive() ? "" : ` · ${view().day}`}`;
}

/** After a change of day or time, a panel is blanked until it has an answer: its figures are of another moment. */
function panel(id, refresh, options) {
  const node = $(id);
  const report = (problem) => {
    if (problem) node.dataset.problem = `Not up to date: ${problem.message}`;
    else delete node.dataset.problem;
    if (!problem) node.removeAttribute("aria-busy");
  };
  const run = poll(refresh, report, { ...options, shortestPause: () => (isLive() ? 1000 : PAST_PAUSE_MS) });
  node.setAttribute("aria-busy", "true");
  onViewChange(() => {
    node.setAttribute("aria-busy", "true");
    run();
  });
  return run;
}

/** A refresh that reads one route, and drops the answer if a newer question has been asked. */
function reading(path, query, draw) {
  return async (isCurrent) => {
    const page = await get(path, { ...view(), ...query });
    if (isCurrent()) draw(page);
  };
}

async function refreshChart(isCurrent) {
  const page = await get("history", { day: view().day });
  if (isCurrent()) showChart(page);
}

function startPanels() {
  const orders = panel("#orders", (isCurrent) => sessionNames && refreshOrders(view(), sessionNames, isCurrent));
  const fills = panel("#fills", (isCurrent) => refreshFills(view(), isCurrent));
  const story = poll(refreshStory, showStoryProblem, { longestPause: 30_000 });
  const drawSessions = ({ data }) => {
    attention.sessions = showSessions(service.sessions, data, isLive());
    const names = [...new Set(data.map((row) => row.session))];
    if (JSON.stringify(names) === JSON.stringify(sessionNames)) return;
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
    panel("#notices", (isCurrent) => refreshNotices(view(), isCurrent), ALWAYS),
    panel("#positions", reading("positions", { limit: ALL_ROWS }, (page) => [showPositions, showChartFigures].forEach((draw) => draw(page)))),
    panel("#chart", refreshChart),
  ];
  $("#zone").addEventListener("change", () => [showView, ...all].forEach((refresh) => refresh()));
  onViewChange(story);
  window.addEventListener("hashchange", story);
  let typing;
  $("#order-search").addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(() => [orders, fills].forEach((refresh) => refresh()), TYPING_PAUSE_MS);
  });
}

async function exportRows(button) {
  const [path, filters] = { positions: ["positions", {}], orders: ["orders", orderQuery()], fills: fillExport() }[button.dataset.export];
  button.disabled = true;
  try {
    await download(path, { ...view(), ...filters });
  } catch (error) {
    alert(`The export failed: ${error.message}`);
  } finally {
    button.disabled = false;
  }
}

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
