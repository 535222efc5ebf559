// Money stays a decimal string or a BigInt: a float would show amounts that the books do not hold.

import { el, pill } from "./dom.js";
import { clockOf, dateOf } from "./zone.js";

const DECIMALS = 8;
export const UNKNOWN = "–";
const STATUS_TONES = { pending: "warn", open: "info", partially_filled: "info", filled: "good", rejected: "bad" };

export const words = (name) => name.replaceAll("_", " ");
export const count = (number) => (number === null ? UNKNOWN : number.toLocaleString("en-US"));
export const counted = (number, one, many = `${one}s`) => `${count(number)} ${number === 1 ? one : many}`;
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

/** Control characters would otherwise be invisible. */
export function text(value) {
  const escape = (character) => `\\x${character.codePointAt(0).toString(16).padStart(2, "0")}`;
  return value === null ? UNKNOWN : String(value).replace(/[\p{Cc}\p{Cf}]/gu, escape);
}

export function units(decimal) {
  const [whole, part = ""] = decimal.split(".");
  return BigInt(whole + part.padEnd(DECIMALS, "0"));
}

/** Rounded to hundredths. */
export function amount(value) {
  const step = 10n ** BigInt(DECIMALS - 2);
  const cents = ((value < 0n ? -value : value) + step / 2n) / step;
  return `${value < 0n && cents ? "-" : ""}${count(cents / 100n)}.${String(cents % 100n).padStart(2, "0")}`;
}

export function price(decimal, absent = UNKNOWN) {
  if (decimal === null) return absent;
  const [whole, part = ""] = decimal.split(".");
  return `${whole.replace(/\B(?=(\d{3})+$)/g, ",")}${part && "."}${part.replace(/(?<=..)0+$/, "")}`;
}

/** An average has up to eight decimals: four are shown, and all of them under the pointer. */
export function average(decimal) {
  if (decimal === null) return UNKNOWN;
  const rounded = String((units(decimal) + 5000n) / 10000n).padStart(5, "0");
  return el("span", { title: decimal }, `${count(BigInt(rounded.slice(0, -4)))}.${rounded.slice(-4)}`);
}

export function profit(value) {
  return el("span", value > 0n ? "good" : value < 0n ? "bad" : "muted", (value > 0n ? "+" : "") + amount(value));
}

const sideName = (name) => (name === "sell_short_exempt" ? "short exempt" : words(name));
export const side = (name) => (name ? el("span", name === "buy" ? "good" : "bad", sideName(name)) : UNKNOWN);
export const status = (name) => pill(STATUS_TONES[name] ?? "muted", words(name));

export const now = () => clockOf(Date.now());

/** With `day`, a time of another date gets its date. */
export function time(stamp, decimals = 3, day = null) {
  const moment = Date.parse(`${stamp.slice(0, 19)}Z`);
  const date = day && dateOf(moment) !== day && `${dateOf(moment)} `;
  return el("time", { class: "muted", title: stamp }, date, clockOf(moment) + (decimals ? stamp.slice(19, 20 + decimals) : ""));
}

// Columns that orders and fills share.
export const TIME = { title: "Time", cell: (row) => time(row.time) };
export const SYMBOL = { title: "Symbol", cell: (row) => el("span", "strong", text(row.symbol)) };
export const SIDE = { title: "Side", cell: (row) => side(row.side) };

export function storyLink(row, token) {
  const target = new URLSearchParams({ token, session: row.session, day: row.day });
  return el("a", { class: "token", href: `#${target}` }, text(token));
}
