// Trends from the history: the period in the address is fetched, drawn and kept fresh.

import { request, sentence } from "./api.js";
import { drawCharts, moveCharts, readCharts } from "./charts.js";
import { byId, h, patch } from "./dom.js";
import { DAY_S, duration, fieldTime, fixed, iso, nowS } from "./format.js";
import { live } from "./live.js";
import { eventTable } from "./log.js";
import { nothing, symbol } from "./parts.js";
import { exactMoment } from "./plant_time.js";
import { session } from "./session.js";
import { controls, limitsOf, movedTo } from "./trend_controls.js";
import {
  LAST_HOUR,
  PeriodError,
  addressOf,
  around,
  periodOf,
  rangeOf,
  timesIn,
} from "./trend_period.js";

const [POINTS, EVENTS] = [600, 200];
const WITHIN_MS = 30_000;
const [SOONEST_S, LATEST_S] = [5, 60];
const HOW = matchMedia("(pointer: coarse)").matches
  ? "Touch a chart or a mark to read it, and pinch to zoom."
  : "Point at a chart or a mark to read it, and drag across it to zoom.";

const places = Object.fromEntries(
  ["lines", "lanes", "events"].map((name) => {
    const place = Object.assign(document.createElement("div"), { className: `${name}-place` });
    return [name, byId("charts").appendChild(place)];
  }),
);

let address = null;
let period = LAST_HOUR;
/** The range under the fingers or the wheel, which is no period until they let go. */
let held = null;
let shown = null;
let dueAtMs = 0;
let fetching = false;
let failure = "";
/** What was wrong with the address, or with the time that was picked. */
let complaint = "";

const steering = {
  limits: () => limitsOf(period),
  onRange(fromS, toS, done) {
    held = done ? null : [fromS, toS];
    if (done) choose(movedTo(period, [fromS, toS]));
    moveCharts(view(rangeOf(period)));
  },
};

const view = (range) => ({ range: held ?? range, atS: period.atS });

export function drawTrends(status) {
  if (session.history === false) {
    return patch(
      byId("trend-state"),
      "No history is kept, as the service was started without --state.",
    );
  }
  const moved = location.hash !== address;
  if (moved) takeAddress();
  if (!live.lost && !fetching && Date.now() >= dueAtMs) fetchPeriod(status);
  patch(byId("trend-periods"), controls(period, status.timezone, { choose, pick }));
  if (moved) {
    const picker = byId("trend-periods").querySelector("input");
    picker.value = fieldTime(period.atS ?? (period.endS ? period.endS - period.spanS / 2 : nowS()));
  }
  patch(
    byId("trend-state"),
    complaint && h("span.callout.medium", { role: "alert" }, symbol("medium"), complaint),
    failure ? [symbol("medium"), ` ${failure}`] : caption(),
  );
  byId("charts").classList.toggle("faded", Boolean(failure) || shown?.period !== period);
}

function takeAddress() {
  [address, dueAtMs, failure, complaint] = [location.hash, 0, "", ""];
  try {
    period = { ...periodOf(address) };
  } catch (error) {
    period = { ...LAST_HOUR };
    complaint = `The address names no period. ${reason(error)} The last hour is shown.`;
  }
  moveCharts(view(rangeOf(period)));
}

/** For a `catch`. Any other error is a bug, and is passed on. */
function reason(error) {
  if (error instanceof PeriodError) return error.message;
  throw error;
}

function choose(wanted) {
  if (!live.status || !location.hash.startsWith("#trends")) return;
  if (addressOf(wanted) !== location.hash) history.pushState(null, "", addressOf(wanted));
  complaint = "";
  drawTrends(live.status);
}

function pick(text) {
  try {
    const timesS = timesIn(text);
    choose(around(timesS));
    if (timesS.length > 1) complaint = "That time came twice, as summer time ended. Both are shown.";
  } catch (error) {
    complaint = reason(error);
  }
  drawTrends(live.status);
}

function caption() {
  if (shown?.period !== period) return "Reading the history…";
  const { range, stepS } = shown;
  const [from, to] = range.map((timeS) => exactMoment(timeS, period.spanS < 600));
  const each = stepS < 60 ? `${stepS} s` : duration(stepS);
  const at = period.atS === null ? "" : ` The line is at ${exactMoment(period.atS, true)}.`;
  return [
    h("b", `${from} to ${period.endS === null ? "now" : to}`),
    `, in means of ${each}.${at} ${HOW}`,
  ];
}

/** One request at a time, however fast the period changes. */
async function fetchPeriod(status) {
  const [wanted, range] = [period, rangeOf(period)];
  // A year comes in whole days, as any other step would beat against the daily pattern.
  const points = wanted.spanS > 150 * DAY_S ? Math.ceil(wanted.spanS / DAY_S) + 1 : POINTS;
  const [from, to] = range.map(iso);
  const query = new URLSearchParams({ from, to, points, events: EVENTS });
  let waitS = SOONEST_S;
  fetching = true;
  try {
    const trends = await request("GET", `/api/trends?${query}`, { withinMs: WITHIN_MS });
    if (wanted === period) present(trends, range, status);
    const isOver = range[1] < nowS() - LATEST_S;
    waitS = Math.min(LATEST_S, isOver ? Infinity : Math.max(waitS, trends.step_s / status.speed));
  } catch (error) {
    if (wanted === period) failure = `The trends could not be read. ${sentence(error)}`;
  } finally {
    fetching = false;
    if (wanted === period) dueAtMs = Date.now() + 1000 * waitS;
  }
  if (live.status && location.hash === address) drawTrends(live.status);
}

function present(trends, range, status) {
  const pointedOut = period.atS !== null && shown?.period !== period;
  [shown, failure] = [{ period, range, stepS: trends.step_s }, ""];
  drawCharts(places, trends, view(range), status, steering);
  if (pointedOut) readCharts(period.atS);
  patch(places.events, eventPanel(trends.happened));
}

function eventPanel({ events, left_out: leftOut }) {
  const all = fixed(events.length + leftOut);
  const some = `The newest ${events.length} of ${all} are listed. Zoom in for the others, which the marks count too.`;
  // A row opens its moment in the charts, which may be far above it.
  const onclick = ({ target }) =>
    target.closest("td") && getSelection().isCollapsed && byId("trend-state").scrollIntoView();
  return h(
    "section.panel.log",
    { "aria-label": "Events in this period", onclick },
    h("h2", "Events in this period"),
    leftOut > 0 && h("p.callout.plain", some),
    events.length ? eventTable(events, period.atS) : nothing("None is recorded."),
  );
}
