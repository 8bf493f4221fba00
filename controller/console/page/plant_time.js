// Between what the plant's clock reads and Unix seconds. A reading is held as if it were in UTC.

import { DAY_S, fieldTime, iso, moment, seconds } from "./format.js";

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?(Z|[-+ ]\d\d:\d\d)?)?$/;

/** How far the plant's clock is ahead of UTC at that time. */
export const offsetS = (timeS) => seconds(`${fieldTime(timeS)}Z`) - 60 * Math.floor(timeS / 60);

/** When the clock reads so: never in the hour that spring skips, and twice in autumn's. */
export function timesOf(readingS) {
  const offsetsS = new Set([-DAY_S, DAY_S].map((byS) => offsetS(readingS + byS)));
  return [...offsetsS]
    .map((aheadS) => readingS - aheadS)
    .filter((timeS) => timeS + offsetS(timeS) === readingS);
}

/** Those that an ISO 8601 time may mean, by the plant's clock if it has no offset. Null if it is none. */
export function parseTimes(text) {
  const [, day, minute = "00:00", second = ":00", offset] = text.match(ISO_TIME) ?? [];
  const readingS = Math.floor(seconds(`${day}T${minute}${second}Z`));
  // A browser takes 31 February for a day in March.
  if (!(readingS > 0 && iso(readingS).startsWith(day))) return null;
  if (!offset) return timesOf(readingS);
  // In an address, a plus sign stands for a space.
  const timeS = seconds(`${day}T${minute}${second}${offset.replace(" ", "+")}`);
  return Number.isNaN(timeS) ? null : [timeS];
}

function offsetText(timeS) {
  const aheadS = offsetS(timeS);
  return (aheadS < 0 ? "-" : "+") + iso(Math.abs(aheadS)).slice(11, 16);
}

/** As the plant's clock read, with its offset. */
export const plantIso = (timeS) => iso(timeS + offsetS(timeS)).slice(0, 19) + offsetText(timeS);

/** A `moment` that says which it is, in the hour that autumn repeats. */
export function exactMoment(timeS, withSeconds = false) {
  const twice = timesOf(Math.floor(timeS) + offsetS(timeS)).length > 1;
  return moment(timeS, withSeconds) + (twice ? ` (UTC${offsetText(timeS)})` : "");
}
