// The buttons and the time picker that choose a period, and the period that a gesture leaves.

import { h } from "./dom.js";
import { DAY_S, HOUR_S, nowS } from "./format.js";
import { LONGEST_S, SHORTEST_S, rangeOf } from "./trend_period.js";
import { scaled } from "./zoom.js";

const SPANS_S = {
  Hour: HOUR_S,
  "8 hours": 8 * HOUR_S,
  Day: DAY_S,
  Week: 7 * DAY_S,
  Month: 31 * DAY_S,
  Year: 365 * DAY_S,
};
const AT_THE_END = 0.01; // Of a period: a finger cannot be more exact.

/** Only an address leads into the future, as that of an alarm a minute ago does. */
export const limitsOf = (period) => ({
  max: Math.max(nowS(), period.endS ?? 0),
  leastSpan: SHORTEST_S,
  mostSpan: LONGEST_S,
});

/** A period that is moved up to the present follows it. */
export function movedTo({ atS }, [fromS, toS]) {
  const spanS = Math.round(toS - fromS);
  const follows = Math.abs(toS - nowS()) <= AT_THE_END * spanS;
  const within = atS !== null && fromS <= atS && atS <= toS;
  return { spanS, endS: follows ? null : Math.round(toS), atS: within ? atS : null };
}

/** `choose` takes a period, and `pick` the text of the picker. */
export function controls(period, timezone, { choose, pick }) {
  const { spanS, endS, atS } = period;
  const button = (text, wanted, props) =>
    h("button", { onclick: () => choose(wanted()), ...props }, text);
  const lasting = (wantedS) => () => {
    const [fromS, toS] = atS === null ? rangeOf(period) : [atS - spanS / 2, atS + spanS / 2];
    const pivotS = atS ?? (endS === null ? toS : (fromS + toS) / 2);
    return movedTo(period, scaled([fromS, toS], wantedS / spanS, pivotS, limitsOf(period)));
  };
  const shifted = (byS) => () => {
    const toS = Math.min(limitsOf(period).max, rangeOf(period)[1] + byS);
    return movedTo(period, [toS - spanS, toS]);
  };
  const span = ([name, wantedS]) =>
    button(name, lasting(wantedS), { "aria-pressed": String(spanS === wantedS) });
  const onsubmit = (event) => {
    event.preventDefault();
    pick(event.target.elements.at.value);
  };
  return [
    h("div.buttons", { role: "group", "aria-label": "Period" }, Object.entries(SPANS_S).map(span)),
    h(
      "div.buttons",
      button("Earlier", shifted(-spanS / 2)),
      button("Later", shifted(spanS / 2), { disabled: endS === null || endS >= nowS() }),
      button("Zoom in", lasting(spanS / 2), { disabled: spanS <= SHORTEST_S }),
      button("Zoom out", lasting(2 * spanS), { disabled: spanS >= LONGEST_S }),
      button("Now", () => ({ spanS, endS: null, atS: null }), { disabled: endS === null }),
    ),
    h(
      "form.buttons",
      { onsubmit },
      h(
        "label.field",
        h("span", "Plant time", h("small", timezone)),
        h("input", { name: "at", type: "datetime-local", required: true, max: "2199-12-31T23:59" }),
      ),
      h("button", "Go"),
    ),
  ];
}
