// The period that Trends shows, as the address holds it. `#trends?from=TIME&to=TIME` stands still,
// `#trends?last=8h` follows the present, and `at=TIME` points out a moment.
//
// A period is `{ spanS, endS, atS }`. `endS` is null while it follows, and `atS` if none is meant.

import { DAY_S, HOUR_S, nowS, seconds } from "./format.js";
import { parseTimes, plantIso } from "./plant_time.js";

const LONGEST_YEARS = 10;
export const [SHORTEST_S, LONGEST_S] = [60, LONGEST_YEARS * 366 * DAY_S];
export const LAST_HOUR = { spanS: HOUR_S, endS: null, atS: null };
const UNITS_S = { d: DAY_S, h: HOUR_S, min: 60, s: 1 };

/** Its message is a sentence for the operator. */
export class PeriodError extends Error {}

export function rangeOf({ spanS, endS }) {
  const toS = endS ?? nowS();
  return [toS - spanS, toS];
}

/** The hour around a time, or around both of a time that came twice. */
export function around([firstS, lastS = firstS]) {
  const [fromS, toS] = [firstS, lastS].map((timeS) => 60 * Math.floor(timeS / 60));
  return { spanS: toS - fromS + HOUR_S, endS: toS + HOUR_S / 2, atS: Math.floor(firstS) };
}

export const momentAddress = (time) => addressOf(around([seconds(time)]));

export function addressOf({ spanS, endS, atS }) {
  const [unit, unitS] = Object.entries(UNITS_S).find(([, each]) => spanS % each === 0);
  const when =
    endS === null
      ? `last=${spanS / unitS}${unit}`
      : `from=${plantIso(endS - spanS)}&to=${plantIso(endS)}`;
  return `#trends?${when}${atS === null ? "" : `&at=${plantIso(atS)}`}`;
}

export function periodOf(address) {
  const query = new URLSearchParams(address.split("?")[1]);
  const unknown = [...query.keys()].find((key) => !["from", "to", "last", "at"].includes(key));
  if (unknown !== undefined) throw new PeriodError(`It takes from, to, last and at, not “${unknown}”.`);
  const [from, to, at] = ["from", "to", "at"].map(
    (key) => query.has(key) && timesIn(query.get(key)),
  );
  const atS = at ? Math.floor(at[0]) : null;
  if (query.has("last")) {
    if (from || to) throw new PeriodError("It takes either last, or from and to.");
    return { spanS: checked(lengthS(query.get("last"))), endS: null, atS };
  }
  if (!from && !to) return at ? around(at) : LAST_HOUR;
  if (!from || !to) throw new PeriodError("It needs both from and to.");
  const [fromS, endS] = [Math.floor(from[0]), Math.ceil(to.at(-1))];
  return { spanS: checked(endS - fromS), endS, atS };
}

/** One time, or the two that the clock's reading stands for in autumn. */
export function timesIn(text) {
  const timesS = parseTimes(text);
  if (!timesS) throw new PeriodError(`“${text}” is not a time like 2026-01-05T02:13.`);
  if (timesS.length) return timesS;
  throw new PeriodError(`The plant's clock skipped ${text.replace("T", " ")} for summer time.`);
}

function lengthS(text) {
  const [, number, unit] = text.match(/^(\d+)(d|h|min|s)$/) ?? [];
  if (!unit) throw new PeriodError(`“${text}” is not a length like 30min, 8h or 7d.`);
  return number * UNITS_S[unit];
}

function checked(spanS) {
  if (spanS <= 0) throw new PeriodError("The period must begin before it ends.");
  if (spanS > LONGEST_S) throw new PeriodError(`The period may last ${LONGEST_YEARS} years at most.`);
  return Math.max(SHORTEST_S, spanS);
}
