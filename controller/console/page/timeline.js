// The plan from now on: demand under what is on line, and below that a lane for each boiler.

import { MANY, MODES } from "./boilers.js";
import { h } from "./dom.js";
import { clock, nowS, seconds, steam } from "./format.js";
import { along, stretch } from "./parts.js";

const TICK_CHOICES_MIN = [15, 30, 60, 120, 180, 360, 720];
const MOST_TICKS = 8;
const ORDERS = { hold_off: "Held off", outage: "Outage" };

export function timeline(status, { lanes = true } = {}) {
  const { plan } = status;
  const steps = plan.steps.map((step) => {
    const fromS = seconds(step.time);
    return { ...step, fromS, toS: fromS + plan.step_s };
  });
  const span = [nowS(), steps.at(-1).toS];
  const ticks = ticksOf(span);
  const rules = ticks.map((timeS) => h("i.rule", { style: { "--at": along(timeS, span) } }));
  const row = (name, key, label, ...content) =>
    h(`div.row.${name}`, { key }, h("div.label", label), h("div.track", rules, content));

  const { scale, drawing } = chart(status, steps, span);
  const times = ticks.map((timeS) =>
    h("span", { style: { "--at": along(timeS, span) } }, clock(timeS)),
  );
  return h(
    "div.timeline",
    { class: status.boilers.length > MANY && "many" },
    key(lanes, steps.some(isShort)),
    row("chart", "", scale, drawing),
    h("div.row.axis", { "aria-hidden": "true" }, h("div.label", "Now"), h("div.track", times)),
    lanes && laneRows(status, steps, span, row),
  );
}

const isShort = (step) => step.shortfall_kg_s > 1e-3 * step.demand_kg_s;

/** Round times on the plant's clock, clear of both ends. */
function ticksOf([fromS, toS]) {
  const everyMin = TICK_CHOICES_MIN.find((min) => 60 * min * MOST_TICKS >= toS - fromS) ?? 1440;
  const clearS = (toS - fromS) / 25;
  const ticks = [];
  for (let timeS = Math.ceil((fromS + clearS) / 900) * 900; timeS < toS - clearS; timeS += 900) {
    const [hour, minute] = clock(timeS).split(":").map(Number);
    if ((60 * hour + minute) % everyMin === 0) ticks.push(timeS);
  }
  return ticks;
}

function key(lanes, short) {
  const entry = (name, text) => h("span", h(`i.${name}`), text);
  return h(
    "div.key",
    { "aria-hidden": "true" },
    entry("demand", `Demand planned for, ${steam.unit().name}`),
    entry("capacity", "Capacity on line"),
    short && entry("short", "Not covered"),
    lanes && [entry("starting", "Starting"), entry("on", "On")],
  );
}

function chart({ boilers, header }, steps, span) {
  // A boiler that takes no commands gives what it gives.
  const could = (boiler, planned) => (boiler.available ? boiler.steam_max_kg_s : planned);
  const onLine = ({ modes, steam_kg_s: flows }) =>
    Math.min(
      header.capacity_kg_s,
      boilers.reduce((sum, b, i) => sum + (modes[i] === "on" ? could(b, flows[i]) : 0), 0),
    );
  const demands = steps.map((step) => step.demand_kg_s);
  const top = roundUp(Math.max(...demands, ...steps.map(onLine), header.capacity_kg_s / 20));
  const x = (timeS) => parseFloat(along(timeS, span));
  const y = (flow) => (100 - (100 * flow) / top).toFixed(2);
  const stairs = (value) =>
    steps.map((s) => `${x(s.fromS)},${y(value(s))} ${x(s.toS)},${y(value(s))}`).join(" ");
  const gap = (s) =>
    h("path.short", {
      d: `M${x(s.fromS)},${y(s.demand_kg_s)}H${x(s.toS)}V${y(s.demand_kg_s - s.shortfall_kg_s)}H${x(s.fromS)}z`,
    });
  const short = steps.find(isShort);
  const said =
    `Demand planned for: ${steam.text(demands[0])} now, and ${steam.text(Math.max(...demands))} at most.` +
    (short ? ` Not covered from ${clock(short.fromS)}.` : "");
  return {
    scale: [top, top / 2, 0].map((flow) =>
      h("span", { "aria-hidden": "true" }, steam.number(flow)),
    ),
    drawing: h(
      "svg",
      { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": said },
      h("polygon.capacity", { points: `0,100 ${stairs(onLine)} 100,100` }),
      steps.filter(isShort).map(gap),
      h("polyline.demand", { points: stairs((step) => step.demand_kg_s) }),
    ),
  };
}

/** To a round number in the plant's unit. */
function roundUp(flow) {
  const shown = 1.05 * steam.shown(flow);
  const power = 10 ** Math.floor(Math.log10(shown));
  return steam.si(
    power * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((each) => each * power >= shown),
  );
}

/** In a large plant, boilers with nothing to tell are only named. */
function laneRows({ boilers, orders }, steps, span, row) {
  const rows = [];
  const steady = { on: [], off: [] };
  boilers.forEach((boiler, index) => {
    const { name, available } = boiler;
    const drawn = bars(boiler, index, steps, orders, span);
    const alwaysOn = available && steps.every(({ modes }) => modes[index] === "on");
    if (boilers.length > MANY && drawn.length === (alwaysOn ? 1 : 0)) {
      steady[alwaysOn ? "on" : "off"].push(name);
    } else {
      const content = drawn.length ? drawn : h("span.unseen", "Off throughout");
      rows.push(row("lane", name, h("span", { title: name }, name), content));
    }
  });
  const named = ([mode, names]) =>
    names.length > 0 && h("p.quiet", `${MODES[mode]} throughout: ${names.join(", ")}.`);
  return [rows, Object.entries(steady).map(named)];
}

function bars(boiler, index, steps, orders, span) {
  const runs = [];
  for (const { modes, steam_kg_s: flows, fromS, toS } of steps) {
    if (runs.at(-1)?.mode !== modes[index]) runs.push({ mode: modes[index], fromS, loads: [] });
    runs.at(-1).toS = toS;
    runs.at(-1).loads.push(Math.round((100 * flows[index]) / boiler.steam_max_kg_s));
  }
  const bar = (kind, fromS, toS, text) =>
    h(
      "span.bar",
      {
        class: kind,
        style: stretch(fromS, toS, span),
        title: `${text}, ${clock(fromS)}–${clock(toS)}`,
      },
      text,
      h("span.unseen", ` until ${clock(toS)}. `),
    );
  const planned = ({ mode, fromS, toS, loads }) => {
    const range = [...new Set([Math.min(...loads), Math.max(...loads)])].join("–");
    const text = mode === "on" ? `On, ${range}%` : MODES[mode];
    return bar(mode, fromS, toS, boiler.available ? text : `${text}, taken as it is`);
  };
  if (boiler.mode === "locked_out") return [bar("locked_out", ...span, MODES.locked_out)];
  return [
    ...orders
      .filter(
        (order) =>
          order.boiler === boiler.name && ORDERS[order.action] && seconds(order.start) < span[1],
      )
      .map((order) =>
        bar("ordered", seconds(order.start), seconds(order.end), ORDERS[order.action]),
      ),
    ...runs.filter((run) => run.mode !== "off").map(planned),
  ];
}
