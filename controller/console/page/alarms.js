// The alarms that stand or are still to be seen, the most urgent first, and the log beside them.

import { acknowledging } from "./commands.js";
import { byId, h, patch } from "./dom.js";
import { moment } from "./format.js";
import { logPanel } from "./log.js";
import { live } from "./live.js";
import { alarmSymbol, alarmWords, isNew, nothing } from "./parts.js";
import { momentAddress } from "./trend_period.js";

export function drawAlarms(status) {
  const { alarms } = status;
  const fresh = alarms.filter(isNew);
  const all = { onclick: acknowledging(fresh), disabled: !fresh.length };
  patch(
    byId("alarms-view"),
    h(
      "section.panel.standing",
      { "aria-label": "Alarms" },
      h("div.heading", h("h2", "Alarms"), h("button", all, "Acknowledge all shown")),
      alarms.length ? h("ul.alarms", alarms.map(item)) : nothing("No alarms."),
    ),
    logPanel(() => live.status && drawAlarms(live.status)),
  );
}

function item(alarm) {
  const { what, advice } = alarmWords(alarm);
  const { severity, raised, cleared, cause, reaction } = alarm;
  const times = `raised ${moment(raised, true)}${cleared ? `, cleared ${moment(cleared, true)}` : ""}`;
  const button = { onclick: acknowledging([alarm]), "aria-label": `Acknowledge: ${what}` };
  return h(
    "li",
    { key: alarm.id, class: [cleared ? "cleared" : severity, isNew(alarm) && "new"] },
    alarmSymbol(alarm),
    h(
      "div",
      h("p", cleared && [h("span.tag", "Cleared"), " "], h("b", what), !cleared && ` ${advice}`),
      cause && h("p", `Cause: ${cause}`),
      !cleared && h("p.quiet", `Meanwhile: ${reaction}`),
      h("p.quiet", `${severity[0].toUpperCase()}${severity.slice(1)} priority, ${times}`),
      h(
        "a.to-trends",
        { href: momentAddress(raised), "aria-label": `Show in Trends: ${what}` },
        "Show in Trends",
      ),
    ),
    isNew(alarm)
      ? h("button", button, "Acknowledge")
      : h("p.quiet.by", `Acknowledged by ${alarm.acknowledged_by}`),
  );
}
