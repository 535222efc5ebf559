// The time zone that the reader has chosen. A moment is a count of milliseconds since 1970.

const DAY_MS = 86_400_000;
const select = document.querySelector("#zone");
const formats = new Map();

select.value = localStorage.getItem("zone") ?? select.value;
select.addEventListener("change", () => localStorage.setItem("zone", select.value));

export const zoneName = () => select.selectedOptions[0].text;
export const dateOf = (moment) => wallClock(moment).slice(0, 10);
export const clockOf = (moment) => wallClock(moment).slice(11);
export const offsetOf = (moment) => Date.parse(`${wallClock(moment)}Z`) - Math.floor(moment / 1000) * 1000;

/** RFC 3339 with the zone's offset, which reads well and means the same to a colleague elsewhere. */
export function stampOf(moment, fraction) {
  const offset = offsetOf(moment);
  return `${wallClock(moment)}${fraction}${offset < 0 ? "-" : "+"}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`;
}

export function momentOf(date, clock, daysLater = 0) {
  const asIfUtc = Date.parse(`${date}T${clock}Z`) + daysLater * DAY_MS;
  return asIfUtc - offsetOf(asIfUtc - offsetOf(asIfUtc));
}

function wallClock(moment) {
  const timeZone = select.value;
  // Sweden writes dates and times as RFC 3339 does.
  if (!formats.has(timeZone)) formats.set(timeZone, new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" }));
  return formats.get(timeZone).format(moment).replace(" ", "T");
}
