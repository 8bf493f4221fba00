// Ticks on round times of the plant's clock, as many as their labels leave room for.

import { DAY_S, HOUR_S, clock, date } from "./format.js";
import { offsetS, timesOf } from "./plant_time.js";

const MONTH_S = 30 * DAY_S;
const STEPS_S = [
  ...[10, 30],
  ...[1, 2, 5, 10, 15, 30].map((minutes) => 60 * minutes),
  ...[1, 2, 3, 6, 12].map((hours) => HOUR_S * hours),
  ...[1, 2, 7, 14].map((days) => DAY_S * days),
  ...[1, 2, 3, 6, 12, 24, 60].map((months) => MONTH_S * months),
];
const A_MONDAY_S = 4 * DAY_S;
const [LEAST_STEP_PX, GAP_PX] = [50, 14];
const MONTHS = new Intl.DateTimeFormat("en-US", { month: "short", timeZone: "UTC" });

/**
 * `[{ timeS, label }]`. `measure` gives a label's width, which is centred on its tick and may reach
 * `marginPx` beyond either end. Each gap is measured, as summer time and months make them unequal.
 */
export function timeTicks([fromS, toS], widthPx, marginPx, measure) {
  const pxPerS = widthPx / (toS - fromS);
  for (const stepS of STEPS_S.filter((each) => each * pxPerS >= LEAST_STEP_PX)) {
    const ticks = roundTimes(fromS, toS, stepS)
      .filter((timeS) => timeS >= fromS && timeS <= toS)
      .map((timeS) => {
        const label = labelOf(timeS, stepS);
        const [atPx, halfPx] = [(timeS - fromS) * pxPerS, measure(label) / 2];
        return { timeS, label, leftPx: atPx - halfPx, rightPx: atPx + halfPx };
      })
      .filter(({ leftPx, rightPx }) => leftPx >= -marginPx && rightPx <= widthPx + marginPx);
    if (ticks.every((tick, n) => !n || tick.leftPx - ticks[n - 1].rightPx >= GAP_PX)) return ticks;
  }
  return [];
}

function roundTimes(fromS, toS, stepS) {
  const offsetsS = [...new Set([fromS, toS].map(offsetS))];
  if (stepS < DAY_S) {
    const under = (aheadS) =>
      multiples(fromS, toS, stepS, -aheadS).filter((timeS) => offsetS(timeS) === aheadS);
    return offsetsS.flatMap(under);
  }
  const [firstS, lastS] = [fromS - DAY_S, toS + DAY_S];
  const midnightsS =
    stepS < MONTH_S
      ? multiples(firstS, lastS, stepS, A_MONDAY_S)
      : multiples(monthOf(firstS), monthOf(lastS), stepS / MONTH_S).map(
          (month) => Date.UTC(0, month - 12 * 1900) / 1000,
        );
  // Some zones skip midnight itself, and their day begins at one.
  return midnightsS.map((readingS) => timesOf(readingS)[0] ?? timesOf(readingS + HOUR_S)[0]);
}

function multiples(least, most, step, origin = 0) {
  const first = Math.ceil((least - origin) / step);
  const length = Math.floor((most - origin) / step) - first + 1;
  return Array.from({ length }, (_, n) => origin + (first + n) * step);
}

/** Counted from the year 0. */
function monthOf(readingS) {
  const day = new Date(1000 * readingS);
  return 12 * day.getUTCFullYear() + day.getUTCMonth();
}

function labelOf(timeS, stepS) {
  if (stepS >= MONTH_S) {
    const day = new Date(1000 * (timeS + offsetS(timeS)));
    return day.getUTCMonth() ? MONTHS.format(day) : String(day.getUTCFullYear());
  }
  const isDay = stepS >= DAY_S || clock(timeS, true) === "00:00:00";
  return isDay ? date(timeS).replace(/^\S+ /, "") : clock(timeS, stepS < 60);
}
