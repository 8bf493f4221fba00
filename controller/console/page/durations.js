// Lengths of time in minutes, as people type them and exactly as they are.

import { count } from "./format.js";

/** Largest first. A last number with no unit is in the next unit down, as in "2h30". */
const UNITS = [
  [/^(w|wks?|weeks?)$/, 7 * 1440],
  [/^(d|days?)$/, 1440],
  [/^(h|hrs?|hours?)$/, 60],
  [/^(m|mins?|minutes?)$/, 1],
];
const TERM = /(\d*[.,]\d+|\d+)\s*(?:([a-z]+)[\s.,]*(?:and\b\s*)?|$)/gy;
const LONGEST_DAYS = 366;
const UNREADABLE = { fault: "Type a duration such as 90 min, 1.5 h, 2 h 30 or 3 days." };

/** `{ minutes }`, or `{ fault }` with a sentence. What could be read in two ways is a fault. */
export function readDuration(typed) {
  const text = typed
    .trim()
    .toLowerCase()
    .replace(/^(\d+):([0-5]\d)\s*h?$/, "$1h$2");
  const terms = [...text.matchAll(TERM)];
  if (!text || terms.map(([whole]) => whole).join("") !== text) return UNREADABLE;
  let [minutes, rank] = [0, -1];
  for (const [, number, unit] of terms) {
    if (/^[1-9]\d*[.,]\d{3}$/.test(number))
      return { fault: `${number} can be read in two ways. Type it with no thousands separator.` };
    if (!unit && /[.,]/.test(number)) return { fault: `Give ${number} a unit: min, h or days.` };
    const implied = rank < 0 ? UNITS.length - 1 : rank + 1;
    const next = unit ? UNITS.findIndex(([name]) => name.test(unit)) : implied;
    if (next <= rank || next >= UNITS.length) return UNREADABLE;
    rank = next;
    minutes += Number(number.replace(",", ".")) * UNITS[rank][1];
  }
  if (minutes < 1) return { fault: "An order lasts at least 1 min." };
  if (minutes > LONGEST_DAYS * 1440) return { fault: `No order lasts over ${LONGEST_DAYS} days.` };
  return { minutes: Math.round(60 * minutes) / 60 };
}

export function exactDuration(minutes) {
  const whole = Math.max(1, Math.round(minutes));
  const [days, hours, rest] = [Math.floor(whole / 1440), Math.floor(whole / 60) % 24, whole % 60];
  return [days && count(days, "day"), hours && `${hours}\u00a0h`, rest && `${rest}\u00a0min`]
    .filter(Boolean)
    .join(" ");
}
