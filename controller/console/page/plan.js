// The plan: its timeline, the reason for each move, what was just done, and the saving.

import { dayOf } from "./day.js";
import { byId, h, patch } from "./dom.js";
import { HOUR_S, duration, fixed, iso, moment, money, nowS, seconds } from "./format.js";
import { fuelPanel } from "./fuels.js";
import { facts, moveList, nothing, panel } from "./parts.js";
import { dayTimeline, nearTimeline } from "./timeline.js";

const TELLING_H = 12;
const LATER_SHOWN = 8;
const BASELINES = {
  "lead-lag": { name: "Lead/lag", within: "lead/lag control" },
  "price-threshold": { name: "Price threshold", within: "lead/lag with a price threshold" },
};

export function drawPlan(status) {
  const { plan, done, saving } = status;
  const day = plan && dayOf(status);
  patch(
    byId("plan-view"),
    h(
      "div.column.wide",
      panel(
        "outlook",
        "The plan",
        plan ? [nearTimeline(status, day.prices), basis(plan)] : nothing(noMoves(plan)),
      ),
      plan && dayPanel(status, day),
      panel(
        "saved",
        "Saving so far",
        saving
          ? account(saving)
          : nothing("Nothing is counted until the supervisor has been in control."),
      ),
    ),
    h(
      "div.column.side",
      panel("next", "To come", toCome(status)),
      plan && day.moves.length > 0 && panel("later", "Later, as it now looks", later(day)),
      fuelPanel(status),
      panel(
        "last",
        "Last called",
        done.length
          ? moveList(done, { done: true })
          : nothing("No start or stop has been called."),
      ),
    ),
  );
}

export function dayPanel(status, day, parts) {
  if (day.failure) return panel("day", "The day ahead", nothing(day.failure));
  return day.steps.length > 0 && panel("day", "The day ahead", dayTimeline(status, day, parts));
}

const later = ({ moves }) => [
  moveList(moves.slice(0, LATER_SHOWN)),
  moves.length > LATER_SHOWN && nothing(`And ${moves.length - LATER_SHOWN} more, on the timeline.`),
];

/** The planned moves, and among them each boiler that is about to come on line. */
export function toCome({ plan, boilers }, most = Infinity) {
  const arrivals = boilers
    .filter(({ timer, link }) => timer?.kind === "starting" && link === "good")
    .map(({ name, timer }) => ({
      time: iso(nowS() + timer.left_s),
      boiler: name,
      kind: "starting",
    }));
  const moves = [...arrivals, ...(plan?.moves ?? [])].sort(
    (a, b) => seconds(a.time) - seconds(b.time),
  );
  return [
    plan?.notes.map((note) => h("p.callout.plain", note)),
    moves.length > 0 && moveList(moves.slice(0, most)),
    moves.length > most &&
      h("a.more", { href: "#plan" }, `${moves.length - most} more in the plan`),
    !plan?.moves.length && nothing(noMoves(plan)),
  ];
}

function noMoves(plan) {
  if (!plan) return "There is no plan at the moment. Boilers are staged on measured load.";
  return `No start or stop is planned up to ${moment(seconds(plan.steps.at(-1).time) + plan.step_s)}.`;
}

function basis(plan) {
  const cut =
    plan.status === "time_limit" && "The search ran out of time, so a cheaper plan may exist.";
  return [`Expected demand: ${plan.basis}.`, cut].filter(Boolean).map(nothing);
}

export function savingLine({ saved, saved_pct: part, hours, baseline }) {
  const share = part === null ? "" : ` (${fixed(Math.abs(part), 1)}%)`;
  const side = Math.round(saved) < 0 ? "dearer" : "cheaper";
  const early = hours < TELLING_H && " It is too early to judge: one start swamps so short a time.";
  return h(
    "p.saving.reading",
    h("b", `≈${money(Math.abs(saved))} ${side}`),
    `${share} than ${BASELINES[baseline].within}, over ${duration(HOUR_S * hours)}.`,
    early && h("span.quiet", early),
  );
}

function account(saving) {
  return [
    savingLine(saving),
    facts(
      ["This control", money(saving.cost)],
      [`${BASELINES[saving.baseline].name}, modelled`, money(saving.baseline_cost)],
      ["Counted since", moment(saving.since)],
    ),
    nothing(saving.method),
  ];
}
