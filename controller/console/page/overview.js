// The overview: the header, the boilers, who is in control, and what happens next.

import { MANY, boilerTiles } from "./boilers.js";
import { dayOf } from "./day.js";
import { byId, h, patch } from "./dom.js";
import { fuelAdvice, fuelPanel, onGasAlone, takes } from "./fuels.js";
import { headerGauges } from "./header.js";
import { orderList } from "./orders.js";
import { alarmWords, moveList, panel, symbol } from "./parts.js";
import { dayPanel, savingLine, toCome } from "./plan.js";
import { nearTimeline } from "./timeline.js";

const MOVES_SHOWN = 4;
const CONTROL = {
  advising: [
    "order",
    "Advising only.",
    "The boilers are under their own control. Make the starts and stops by hand.",
  ],
  local: [
    "high",
    "Local control.",
    "The supervisor has handed the boilers back. Start and stop them by hand.",
  ],
};

export function drawOverview(status) {
  const { plan, done, orders, saving } = status;
  const many = status.boilers.length > MANY;
  // On gas alone the day has little to tell at a glance, and the overview keeps to one screen.
  const withDay = plan && !many && takes(status, "electricity");
  patch(
    byId("overview-view"),
    h(
      "div.column.wide",
      control(status),
      fuelAdvice(status),
      headerGauges(status),
      boilerTiles(status),
      plan && panel("outlook", "The plan", nearTimeline(status, [], { lanes: !many })),
      withDay && dayPanel(status, dayOf(status), { demand: false }),
    ),
    h(
      "div.column.side",
      panel(
        "next",
        status.control.mode === "controlling" ? "Next" : "Advised next",
        toCome(status, MOVES_SHOWN),
      ),
      !onGasAlone(status) && fuelPanel(status),
      panel("in-force", "Orders in force", orderList(orders)),
      done.length > 0 && panel("last", "Last called", moveList(done.slice(0, 2), { done: true })),
      saving &&
        panel(
          "saved",
          "Saving so far",
          savingLine(saving),
          h("a.more", { href: "#plan" }, "How it is estimated"),
        ),
    ),
  );
}

function control({ control: { mode, fallbacks }, alarms }) {
  const callout = (shape, title, text) =>
    h("p.callout", { class: shape }, symbol(shape), h("span", h("b", title), ` ${text}`));
  const fallback = (text) => {
    const cause = alarms.find((alarm) => alarm.reaction === text && !alarm.cleared);
    return callout("medium", "Fallback.", cause ? `${alarmWords(cause).what} ${text}` : text);
  };
  return [CONTROL[mode] && callout(...CONTROL[mode]), fallbacks.map(fallback)];
}
