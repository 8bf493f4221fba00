// The plan from now on: demand under what is on line, the price of electricity, and a lane for each
// boiler. The next hours and the whole day each have an axis of their own, in even time.

import { MANY, MODES } from "./boilers.js";
import { h } from "./dom.js";
import { DAY_S, clock, moment, nowS, price, seconds, shortDate, steam } from "./format.js";
import { along, roundUp, stretch } from "./parts.js";
import { priceChart } from "./price_chart.js";

const TICK_CHOICES_S = [1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720].map((min) => 60 * min);
/** How many labels an axis has room for. timeline.css shows the set that suits its width. */
const LABELS = { narrow: 3, middling: 5, wide: 8 };
const ORDERS = { hold_off: "Held off", outage: "Outage" };

const nearSteps = ({ steps, step_s: stepS }) =>
  steps.map((step) => ({ ...step, fromS: seconds(step.time), toS: seconds(step.time) + stepS }));

/** `parts` can leave out the `lanes` or the `demand`. */
export const nearTimeline = (status, prices, parts) =>
  timeline(status, nearSteps(status.plan), status.plan.moves, prices, parts);

export function dayTimeline(status, { steps, moves, prices }, parts) {
  const { plan } = status;
  return timeline(status, [...nearSteps(plan), ...steps], [...plan.moves, ...moves], prices, parts);
}

function timeline(status, steps, moves, allPrices, { lanes = true, demand = true } = {}) {
  const span = [nowS(), steps.at(-1).toS];
  const ticks = Object.entries(LABELS).flatMap(([width, most]) =>
    ticksOf(span, most).map((timeS) => ({
      props: { class: width, style: { "--at": along(timeS, span) } },
      label: clock(timeS) === "00:00" ? shortDate(timeS) : clock(timeS),
    })),
  );
  const rules = ticks.map(({ props }) => h("i.tick.rule", props));
  const row = (name, key, label, ...content) =>
    h(`div.row.${name}`, { key }, h("div.label", label), h("div.track", rules, content));

  const { scale, drawing } = chart(status, steps, span);
  const prices = allPrices.filter(({ fromS }) => fromS < span[1]);
  const priced = prices.length > 0 && priceChart(prices, span);
  const times = ticks.map(({ props, label }) => h("span.tick", props, label));
  const ordered = status.orders.some((order) => keepsOff(order, span));
  const warm = steps.some(({ modes }) => modes.includes("standby"));
  return h(
    "div.timeline",
    { class: status.boilers.length > MANY && "many" },
    key({ demand, lanes, short: steps.some(isShort), ordered, warm, ...priced.kinds }),
    demand && row("chart", "", scale, drawing),
    priced && row("prices", "", priced.scale, priced.drawing),
    h("div.row.axis", { "aria-hidden": "true" }, h("div.label", "Now"), h("div.track", times)),
    lanes && laneRows(status, steps, moves, span, row),
  );
}

const isShort = (step) => step.shortfall_kg_s > 1e-3 * step.demand_kg_s;
const keepsOff = ({ action, start }, [, toS]) => action in ORDERS && seconds(start) < toS;

/** Round times on the plant's clock. Each has one part in `most` of the span to itself. */
function ticksOf([fromS, toS], most) {
  const roomS = (toS - fromS) / most;
  const everyS = TICK_CHOICES_S.find((each) => each >= roomS) ?? DAY_S * Math.ceil(roomS / DAY_S);
  const roundS = Math.min(everyS, DAY_S);
  const nearestRound = (timeS) => {
    const [hour, minute] = clock(timeS).split(":").map(Number);
    const ofDayS = 3600 * hour + 60 * minute + (timeS % 60);
    return timeS - ofDayS + roundS * Math.round(ofDayS / roundS);
  };
  const ticks = [];
  let freeS = fromS + roomS / 2;
  for (let aboutS = Math.round(fromS); aboutS < toS + everyS; aboutS += everyS) {
    // Where the clocks change, round times are nearer together, and one may not exist.
    const timeS = nearestRound(aboutS);
    if (timeS < freeS || timeS > toS - roomS / 2 || timeS !== nearestRound(timeS)) continue;
    ticks.push(timeS);
    freeS = timeS + roomS;
  }
  return ticks;
}

function key({ demand, lanes, short, ordered, warm, known, negative, guessed }) {
  const entry = (name, text) => h("span", h(`i.${name}`), text);
  return h(
    "div.key",
    { "aria-hidden": "true" },
    demand && [
      entry("demand", `Demand planned for, ${steam.unit().name}`),
      entry("capacity", "Capacity on line"),
      short && entry("short", "Not covered"),
    ],
    known && entry("known", `Electricity, ${price.unit().name}`),
    negative && entry("negative", "Below zero"),
    guessed && entry("guessed", known ? "Estimate" : `Electricity, ${price.unit().name}, estimated`),
    lanes && [warm && entry("standby", "Standby"), entry("starting", "Starting"), entry("on", "On")],
    lanes && ordered && entry("ordered", "Held off or outage"),
  );
}

function chart({ boilers, header }, steps, span) {
  const most = (boiler) => (boiler.capped ? boiler.ceiling_kg_s : boiler.steam_max_kg_s);
  // A boiler that takes no commands gives what it gives.
  const could = (boiler, planned) => (boiler.available ? most(boiler) : planned);
  const onLine = ({ modes, steam_kg_s: flows }) =>
    Math.min(
      header.capacity_kg_s,
      boilers.reduce((sum, b, i) => sum + (modes[i] === "on" ? could(b, flows[i]) : 0), 0),
    );
  const demands = steps.map((step) => step.demand_kg_s);
  const highest = Math.max(...demands, ...steps.map(onLine), header.capacity_kg_s / 20);
  const top = steam.si(roundUp(steam.shown(highest)));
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
    (short ? ` Not covered from ${moment(short.fromS)}.` : "");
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

/** In a large plant, boilers with nothing to tell are only named. */
function laneRows(status, steps, moves, span, row) {
  const { boilers } = status;
  const rows = [];
  const steady = { on: [], standby: [], off: [] };
  boilers.forEach((boiler, index) => {
    const { name, available } = boiler;
    const drawn = bars(boiler, index, steps, status.orders, moves, span);
    const always = (mode) => available && steps.every(({ modes }) => modes[index] === mode);
    const held = ["on", "standby"].find(always);
    if (boilers.length > MANY && drawn.length === (held ? 1 : 0)) {
      steady[held ?? "off"].push(name);
    } else {
      const content = drawn.length ? drawn : h("span.unseen", "Off throughout");
      rows.push(row("lane", name, name, content));
    }
  });
  const listed = (name, at, names) => [" ", h("span", name, at < names.length - 1 ? "," : ".")];
  const named = ([mode, names]) =>
    names.length > 0 && h("p.quiet", `${MODES[mode]} throughout:`, names.map(listed));
  return [rows, Object.entries(steady).map(named)];
}

function bars(boiler, index, steps, orders, moves, span) {
  const runs = [];
  for (const { modes, steam_kg_s: flows, fromS, toS } of steps) {
    if (runs.at(-1)?.mode !== modes[index]) runs.push({ mode: modes[index], fromS, loads: [] });
    runs.at(-1).toS = toS;
    runs.at(-1).loads.push(Math.round((100 * flows[index]) / boiler.steam_max_kg_s));
  }
  const coldAtS = moves.filter((m) => m.cold && m.boiler === boiler.name).map((m) => seconds(m.time));
  const isCold = (fromS, toS) =>
    (boiler.cold && boiler.mode === "starting" && fromS <= steps[0].toS) ||
    coldAtS.some((timeS) => fromS <= timeS && timeS < toS);
  const planned = ({ mode, fromS, toS, loads }) => {
    const range = [...new Set([Math.min(...loads), Math.max(...loads)])].join("–");
    const more = [mode === "on" && `${range}%`, !boiler.available && "taken as it is"];
    const word = mode === "starting" && isCold(fromS, toS) ? "Cold start" : MODES[mode];
    return { kind: mode, fromS, toS, words: [word, ...more.filter(Boolean)] };
  };
  const ordered = ({ action, start, end }) => ({
    kind: "ordered",
    fromS: seconds(start),
    toS: seconds(end),
    words: [ORDERS[action]],
  });
  const all =
    boiler.mode === "locked_out"
      ? [{ kind: "locked_out", fromS: span[0], toS: span[1], words: [MODES.locked_out] }]
      : [
          ...orders.filter((o) => o.boiler === boiler.name && keepsOff(o, span)).map(ordered),
          ...runs.filter((run) => run.mode !== "off").map(planned),
        ];
  return all.flatMap((bar, at) =>
    uncovered(bar, all.slice(at + 1)).map((part) => drawBar(bar, stretch(...part, span))),
  );
}

/** The parts of a bar that none of the others lies over, so that its words are not under theirs. */
function uncovered({ fromS, toS }, others) {
  const without = (parts, other) =>
    parts
      .flatMap(([from, to]) => [
        [from, Math.min(to, other.fromS)],
        [Math.max(from, other.toS), to],
      ])
      .filter(([from, to]) => from < to);
  return others.reduce(without, [[fromS, toS]]);
}

function drawBar({ kind, fromS, toS, words }, style) {
  return h(
    "span.bar",
    { class: kind, style, title: `${words.join(", ")}, ${moment(fromS)}–${moment(toS)}` },
    words.map((word, at) => h("span", at ? `, ${word}` : word)),
    h("span.unseen", ` until ${moment(toS)}. `),
  );
}
