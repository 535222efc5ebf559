// Which day and moment the page shows. The address holds them, so that back, reload and a link all work.

import { $, offer, show } from "./dom.js";
import { text } from "./format.js";
import { clockOf, dateOf, momentOf, stampOf, zoneName } from "./zone.js";

const HOUR_MS = 3_600_000;
// Each moment costs the service a replay of the day, so none is asked for in the middle of typing.
const TYPING_PAUSE_MS = 1000;
const field = $("#at");
const listeners = [];
let days = [];
let traded = null;
let typing = null;
let applied = location.search;

const chosen = (name) => new URLSearchParams(location.search).get(name) ?? "";

/** As the routes take them. */
export const view = () => ({ day: chosen("day") || days.at(-1), at: chosen("at") });
export const isLive = () => !chosen("at") && view().day === days.at(-1);
export const onViewChange = (listener) => listeners.push(listener);

/** In milliseconds. An address that was typed may give a bare time of day, which the service reads. */
export function chosenMoment() {
  const moment = /^\d{4}-/.test(chosen("at")) ? Date.parse(chosen("at")) : NaN;
  return Number.isNaN(moment) ? null : moment;
}

export function setDays(known) {
  const before = view().day;
  days = known;
  showView();
  if (view().day !== before) announce();
}

/** When the shown day's trading began and ended. */
export function setTradingHours(first, last) {
  traded = { first, last };
}

/** Null is the day's end. `fraction` is of a second, with its dot. */
export function goToMoment(moment, fraction = "") {
  go(moment === null ? { day: chosen("day") } : { day: view().day, at: stampOf(moment, fraction) });
}

export function showView() {
  const day = chosen("day");
  offer($("#day"), `Latest${days.length ? ` (${days.at(-1)})` : ""}`, [...new Set([...days.toReversed(), day])].filter(Boolean));
  if (document.activeElement !== $("#day")) $("#day").value = day;
  const moment = chosenMoment();
  const clock = moment === null ? chosen("at") : clockOf(moment) + (chosen("at").match(/\.\d+/)?.[0] ?? "");
  if (document.activeElement !== field && !typing) field.value = clock;
  field.disabled = !days.includes(view().day);
  const when = moment === null ? `${clock} on ${view().day}, venue time` : `${clock} on ${dateOf(moment)}, ${zoneName()} time`;
  $("#past").hidden = isLive();
  show($("#past span"), text(chosen("at") ? `The books as of ${when}.` : `The books of ${day}, which is not the latest day.`));
}

function go(wanted) {
  const given = new URLSearchParams(Object.entries(wanted).filter(([, value]) => value));
  const search = given.size ? `?${String(given).replaceAll("%3A", ":")}` : "";
  if (search !== location.search) history.pushState(null, "", location.pathname + search);
  follow();
}

function follow() {
  if (location.search === applied) return;
  applied = location.search;
  $("#day").value = chosen("day");
  showView();
  announce();
}

const announce = () => listeners.forEach((listener) => listener());

/** A night session begins on the evening before its day, and in another zone any day can cross midnight. */
function momentOnTheDay(clock) {
  const candidates = [0, -1, 1].map((daysLater) => momentOf(view().day, clock, daysLater));
  const isInHours = (moment) => traded && traded.first - 2 * HOUR_MS <= moment && moment <= traded.last + 2 * HOUR_MS;
  return candidates.find(isInHours) ?? candidates[0];
}

function takeTypedTime() {
  clearTimeout(typing);
  typing = null;
  if (!field.validity.valid) return;
  const [clock, fraction] = field.value.trim().replace(/^\d:/, "0$&").split(/(?=\.)/);
  goToMoment(clock ? momentOnTheDay(clock) : null, fraction);
}

field.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(takeTypedTime, TYPING_PAUSE_MS);
});
field.addEventListener("keydown", ({ key }) => key === "Enter" && field.reportValidity() && takeTypedTime());
field.addEventListener("blur", () => typing && takeTypedTime());
$("#day").addEventListener("change", ({ target }) => go({ day: target.value }));
$("#past button").addEventListener("click", () => go({}));
window.addEventListener("popstate", () => {
  clearTimeout(typing);
  typing = null;
  field.blur();
  follow();
});
