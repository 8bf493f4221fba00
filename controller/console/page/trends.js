// Trends from the history: which period is shown, and fetching it.

import { request, sentence } from "./api.js";
import { drawCharts } from "./charts.js";
import { byId, h, patch } from "./dom.js";
import { DAY_S, HOUR_S, duration, iso, moment, nowS } from "./format.js";
import { live } from "./live.js";
import { symbol } from "./parts.js";
import { session } from "./session.js";

const HOURS = { Hour: 1, "8 hours": 8, Day: 24, Week: 168, Month: 31 * 24, Year: 365 * 24 };
const POINTS = 600;
const WITHIN_MS = 30_000;
const [SOONEST_S, LATEST_S] = [5, 60];

/** `endS` is null while the period follows the present. */
let period = { spanS: HOUR_S, endS: null };
let dueAtMs = 0;
let shown = null;
let failure = "";

export function drawTrends(status) {
  if (session.history === false) {
    return patch(
      byId("trend-state"),
      "No history is kept, as the service was started without --state.",
    );
  }
  if (!live.lost && Date.now() >= dueAtMs) fetchPeriod(status);
  const { spanS, endS } = period;
  const span = ([name, hours]) =>
    h(
      "button",
      { "aria-pressed": String(spanS === 3600 * hours), onclick: () => choose(3600 * hours, endS) },
      name,
    );
  const step = (text, by) =>
    h(
      "button",
      { onclick: () => choose(spanS, (endS ?? nowS()) + by), disabled: by > 0 && endS === null },
      text,
    );
  patch(
    byId("trend-periods"),
    h("div.buttons", { role: "group", "aria-label": "Period" }, Object.entries(HOURS).map(span)),
    h("div.buttons", step("Earlier", -spanS / 2), step("Later", spanS / 2), step("Now", Infinity)),
  );
  patch(byId("trend-state"), failure ? [symbol("medium"), ` ${failure}`] : caption());
  byId("charts").classList.toggle("faded", Boolean(failure) || shown?.period !== period);
}

function caption() {
  if (shown?.period !== period) return "Reading the history…";
  const { fromS, toS, stepS } = shown;
  const to = period.endS === null ? "now" : moment(toS);
  const each = stepS < 60 ? `${stepS} s` : duration(stepS);
  return `${moment(fromS)} to ${to}, in means of ${each}. Touch a chart to read it.`;
}

function choose(spanS, endS) {
  period = { spanS, endS: endS !== null && endS < nowS() ? endS : null };
  [dueAtMs, failure] = [0, ""];
  drawTrends(live.status);
}

async function fetchPeriod(status) {
  const wanted = period;
  const toS = wanted.endS ?? nowS();
  const fromS = toS - wanted.spanS;
  // A year comes in whole days, as any other step would beat against the daily pattern.
  const points = wanted.spanS > 100 * DAY_S ? wanted.spanS / DAY_S + 1 : POINTS;
  const query = new URLSearchParams({ from: iso(fromS), to: iso(toS), points });
  let waitS = SOONEST_S;
  dueAtMs = Infinity;
  try {
    const trends = await request("GET", `/api/trends?${query}`, { withinMs: WITHIN_MS });
    if (wanted !== period) return;
    [shown, failure] = [{ period, fromS, toS, stepS: trends.step_s }, ""];
    drawCharts(byId("charts"), trends, [fromS, toS], status);
    waitS = Math.min(LATEST_S, Math.max(SOONEST_S, trends.step_s / status.speed));
  } catch (error) {
    if (wanted !== period) return;
    failure = `The trends could not be read. ${sentence(error)}`;
  } finally {
    if (wanted === period) dueAtMs = Date.now() + 1000 * waitS;
  }
  if (live.status) drawTrends(live.status);
}
