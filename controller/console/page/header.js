// The steam header's four readings, each over its normal range. The service judges them.

import { leastOf } from "./boilers.js";
import { h } from "./dom.js";
import { UNKNOWN, pressure, steam } from "./format.js";
import { along, indicator, symbol } from "./parts.js";

const SOURCES = {
  meter: "By the meter",
  pressure: "From firing and pressure",
  estimate: "No reading",
  unknown: "No reading",
};

export function headerGauges({ header, boilers, gauges }) {
  const { demand_kg_s: demand, supply_kg_s: supply, reserve_kg_s: reserve } = header;
  const capacity = header.capacity_kg_s;
  const onLine = reserve == null ? null : demand + reserve;
  const lowFire = boilers.reduce((sum, b) => sum + (b.mode === "on" ? leastOf(b) : 0), 0);
  const flows = { quantity: steam, scale: [0, capacity], normal: onLine > 0 && [lowFire, onLine] };
  const cycled = boilers.some((boiler) => boiler.cycled_off);
  const guessed = header.demand_source !== "meter";
  return h(
    "div.gauges",
    gauge("Demand", demand, {
      ...flows,
      estimated: guessed,
      note: SOURCES[header.demand_source],
      ...gauges.demand,
    }),
    gauge("Supply", supply, {
      ...flows,
      mark: demand,
      estimated: header.supply_estimated,
      note: `${cycled ? "A burner has cycled off. " : ""}Could give: ${steam.text(onLine)}`,
      ...gauges.supply,
    }),
    gauge("Reserve", reserve, {
      quantity: steam,
      scale: [-capacity / 4, capacity / 2],
      labels: [0, capacity / 2],
      normal: [0, capacity / 2],
      estimated: guessed || header.supply_estimated,
      note: "On line, less demand",
      ...gauges.reserve,
    }),
    pressureGauge(header, gauges.pressure),
  );
}

function pressureGauge(
  { pressure_bar: bar, setpoint_bar: aim, low_bar: low, high_bar: high },
  abnormal,
) {
  if (aim == null)
    return gauge("Pressure", bar, { quantity: pressure, note: "Held by the boilers", ...abnormal });
  const margin = (high - low) / 2;
  return gauge("Pressure", bar, {
    quantity: pressure,
    scale: [low - margin, high + margin],
    normal: [low, high],
    labels: [low, high],
    mark: aim,
    severity: abnormal?.severity,
    note: `${abnormal ? `${abnormal.note}. ` : ""}Set-point ${pressure.number(aim)}`,
  });
}

function gauge(name, value, { quantity, estimated, severity, note, labels, ...range }) {
  const label = (at) =>
    h("span", { style: { "--at": along(at, range.scale) } }, quantity.number(at));
  const known = value != null;
  return h(
    "section.panel.gauge",
    { class: severity, "aria-label": name },
    h(
      "h2",
      name,
      known && estimated && h("span.tag.estimate", "estimate"),
      severity && symbol(severity, "abnormal"),
    ),
    h(
      "p.reading",
      known
        ? [h("b", estimated && "≈", quantity.number(value)), ` ${quantity.unit().name}`]
        : h("b.unknown", UNKNOWN),
    ),
    range.scale && [
      indicator({ value, ...range }),
      h("span.ends", { "aria-hidden": "true" }, (labels ?? range.scale).map(label)),
    ],
    h("p.note", note),
  );
}
