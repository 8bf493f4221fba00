// A tile for each boiler, and the faceplate that a tap on it opens.

import { prepare } from "./actions.js";
import { simulate } from "./commands.js";
import { byId, h, patch } from "./dom.js";
import { learntCurve, serviceButton, stopAsking } from "./drift.js";
import { UNKNOWN, duration, fixed, moment, percent, pressure, steam } from "./format.js";
import { FUELS, onGasAlone } from "./fuels.js";
import { live } from "./live.js";
import { alarmSymbol, alarmWords, facts, indicator, moveList, symbol } from "./parts.js";
import { session } from "./session.js";

export const MANY = 10;
export const MODES = {
  on: "On",
  starting: "Starting",
  standby: "Standby",
  off: "Off",
  locked_out: "Locked out",
};
const WHEN_COLD = { starting: "Cold start", standby: "Standby, cold", off: "Off, cold" };
const STYLES = {
  steam: "Steam set-point",
  "firing-rate": "Firing rate",
  pressure: "Pressure set-point",
  "low-high": "Low or high fire",
  enable: "Enable contact only",
};
const HOLDS = { on: "Held on", off: "Held off", outage: "Outage" };
const TIMERS = {
  min_on: "May stop in",
  min_off: "May start in",
  starting: "On line in",
  barred: "Barred for",
};
const ORDERS = { hold_on: "Hold on…", hold_off: "Hold off…", outage: "Book an outage…" };

const dialog = byId("faceplate");
let opened;

export function boilerTiles(status) {
  const many = status.boilers.length > MANY;
  const item = (boiler) =>
    h("li", { key: boiler.name }, tile(boiler, status, many), session.demo && tripButton(boiler));
  const style = { "--letters": Math.max(...status.boilers.map(({ name }) => name.length)) };
  const props = { class: many && "many", style, "aria-label": "Boilers" };
  return [many && tally(status.boilers), h("ul.boilers", props, status.boilers.map(item))];
}

/** For a screen that cannot hold all the tiles. */
function tally(boilers) {
  const shapes = boilers.map(shapeOf);
  const entry = ([shape, words]) => {
    const number = shapes.filter((each) => each === shape).length;
    return (
      number > 0 && h("span", { key: shape }, symbol(shape), ` ${number} ${words.toLowerCase()}`)
    );
  };
  return h("p.tally.reading", Object.entries({ ...MODES, lost: "No link" }).map(entry));
}

const shapeOf = ({ mode, link }) => (link === "silent" || !mode ? "lost" : mode);
const alarmsOf = (boiler, status) =>
  status.alarms.filter((a) => a.boiler === boiler.name && !a.cleared);
const timerText = ({ timer }) => timer && `${TIMERS[timer.kind]} ${duration(timer.left_s)}`;
const modeWord = ({ mode, cold }) => (cold && WHEN_COLD[mode]) || MODES[mode];
const modeText = (b) =>
  b.mode && b.link === "silent" ? `Was ${modeWord(b).toLowerCase()}` : (modeWord(b) ?? "Unknown");
/** The low end of its normal range. A burner that its own controller works may cycle off. */
export const leastOf = ({ command_style: style, steam_min_kg_s: least }) =>
  style === "pressure" || style === "enable" ? 0 : least;
const isResting = ({ mode }) => mode === "off" || mode === "standby";
const linkText = (b) =>
  b.link === "silent" ? "No link" : b.remote === false ? "Local" : "Link good";
const approx = (b) => (b.estimated && b.steam_kg_s != null ? "≈" : "");

function tile(boiler, status, brief) {
  const [alarm] = alarmsOf(boiler, status);
  const { mode, link, hold, steam_kg_s: flow } = boiler;
  const oddLink = link === "silent" || boiler.remote === false;
  const idle = mode !== "on" && boiler.load_pct !== null && boiler.load_pct < 0.5;
  const open = () => {
    opened = boiler.name;
    stopAsking();
    dialog.showModal();
    drawFaceplate();
  };
  const tags = [
    oddLink && h("span.tag", { class: link === "silent" ? "lost" : "low" }, linkText(boiler)),
    hold && h("span.tag.order", symbol("order"), HOLDS[hold]),
    boiler.capped && h("span.tag", "Capped"),
  ];
  return h(
    "button.panel.boiler",
    { class: [mode, link, alarm?.severity], onclick: open, "aria-haspopup": "dialog" },
    h("span.name", h("b", boiler.name), alarm && alarmSymbol(alarm)),
    h(
      "span.state.reading",
      h("span.mode", symbol(shapeOf(boiler)), boiler.mode_inferred && "≈", modeText(boiler)),
      !idle &&
        h("b", flow == null ? (brief ? "?" : UNKNOWN) : approx(boiler) + percent(boiler.load_pct)),
    ),
    indicator({
      value: flow,
      scale: [0, boiler.steam_max_kg_s],
      normal: [leastOf(boiler), boiler.steam_max_kg_s],
      mark: boiler.setpoint_kg_s,
      filled: true,
    }),
    brief
      ? h("span.line", tags.some(Boolean) ? tags : cycled(boiler) || toSteam(boiler) || timerText(boiler))
      : [
          h(
            "span.line.reading",
            `${approx(boiler)}${steam.number(flow)} of ${steam.text(boiler.steam_max_kg_s)}`,
          ),
          !onGasAlone(status) && h("span.line.reading", fuelText(boiler)),
          h(
            "span.line",
            advice(boiler, status) ||
              waiting(boiler) ||
              cycled(boiler) ||
              toSteam(boiler) ||
              timerText(boiler) ||
              sinceText(boiler),
          ),
          h("span.line", !oddLink && h("span.quiet", linkText(boiler)), tags),
        ],
  );
}

/** Which fuel it is on, and how much of it if that is read. */
function fuelText(boiler) {
  const { name, meter, quantity } = FUELS[boiler.fuel];
  if (boiler[meter] !== null) return `${name} ${quantity.text(boiler[meter])}`;
  return boiler.fuel === "electricity" ? "Electric" : `On ${boiler.fuel}`;
}

const waiting = ({ hold, mode }) => hold === "off" && mode === "on" && h("b", "Not stopped yet");
const sinceText = ({ since }) => since && h("span.quiet", `Since ${moment(since)}`);

const cycled = (boiler) => boiler.cycled_off && "Burner cycled off";

/** It includes what is left of a rest. A bar and an order say more, and have their own words. */
function toSteam(boiler) {
  const { to_steam_s: waitS, hold, timer } = boiler;
  const free = isResting(boiler) && waitS !== null && !hold && timer?.kind !== "barred";
  return free && `${duration(waitS)} to steam`;
}

/** While the supervisor only advises, the operator has to change the boilers' modes. */
function advice({ run, standby, mode }, { control }) {
  if (control.mode !== "advising" || run === null) return false;
  const advised = (shape, words) => h("b", symbol(shape), `Advice: ${words}`);
  if (run !== (mode === "on" || mode === "starting")) {
    return run ? advised("start", "start it") : advised("stop", standby ? "to standby" : "stop it");
  }
  if (mode === "off" && standby) return advised("standby", "keep it warm");
  return mode === "standby" && standby === false && advised("off", "let it cool");
}

function tripButton({ name, mode }) {
  const [fault, verb] = mode === "locked_out" ? ["reset", "Reset"] : ["trip", "Trip"];
  const props = { key: fault, onclick: () => simulate(fault, name) };
  return h("button.simulated", props, `${verb} ${name} `, h("small", "simulated"));
}

export function drawFaceplate() {
  if (!dialog.open) return;
  const { status } = live;
  const boiler = status?.boilers.find(({ name }) => name === opened);
  if (!boiler) return dialog.close();
  const order = (action) => () => {
    dialog.close();
    prepare(action, boiler.name);
  };
  const moves = status.plan?.moves.filter((move) => move.boiler === boiler.name) ?? [];
  patch(byId("faceplate-title"), boiler.name);
  patch(
    byId("faceplate-body"),
    alarmsOf(boiler, status).map((alarm) => {
      const { what, advice } = alarmWords({ text: alarm.text });
      return h(
        "p.callout",
        { class: alarm.severity },
        alarmSymbol(alarm),
        h("span", h("b", what), ` ${advice}`),
      );
    }),
    h("div.reading", details(boiler, status), learntCurve(boiler)),
    moveList(moves.slice(0, 2)),
    h(
      "div.buttons",
      Object.entries(ORDERS).map(([action, text]) => h("button", { onclick: order(action) }, text)),
      serviceButton(boiler, drawFaceplate),
    ),
  );
}

/** In the terms that the boiler takes it in. */
function commandText(boiler) {
  const { run, standby, command_style: style, setpoint_kg_s: flow } = boiler;
  if (run === null) return "None";
  if (!run) return standby ? "Standby" : style === "enable" ? "Disabled" : "Off";
  if (style === null) return "Run";
  if (style === "enable") return "Enabled";
  if (style === "low-high") return `Run, at ${boiler.high_fire ? "high" : "low"} fire`;
  if (style !== "pressure") return `Run, at ${steam.text(flow)}`;
  return `Run, at ${pressure.text(boiler.pressure_setpoint_bar)}, for about ${steam.text(flow)}`;
}

function toSteamText({ to_steam_s: waitS, cold, mode }) {
  if (waitS === null) return UNKNOWN;
  return duration(waitS) + (mode === "starting" ? "" : " if called now") + (cold ? ", from cold" : "");
}

function details(boiler, { control }) {
  const { mode, since, meters, steam_min_kg_s: least, steam_max_kg_s: most } = boiler;
  const read = (meter, quantity, lacking) =>
    meters.includes(meter) ? quantity.text(boiler[meter]) : lacking;
  const fuel = FUELS[boiler.fuel];
  const mayStart = isResting(boiler) || mode === "starting";
  return facts(
    [
      "Mode",
      modeText(boiler) +
        (since ? `, since ${moment(since)}` : "") +
        (boiler.mode_inferred ? ", inferred from its running contact" : ""),
    ],
    boiler.cycled_off && ["Burner", "Cycled off by its own switch, until the pressure falls"],
    mayStart && ["Time to steam", toSteamText(boiler)],
    // A boiler with no selector counts as remote, so only "local" is known to be a reading.
    ["Link", boiler.link === "silent" ? "Silent" : boiler.remote ? "Good" : "Good, selector at local"],
    ["Steam", approx(boiler) + steam.text(boiler.steam_kg_s) + (approx(boiler) && ", an estimate")],
    [control.mode === "controlling" ? "Command" : "Advice", commandText(boiler)],
    boiler.command_style !== null && ["Takes", STYLES[boiler.command_style]],
    least < most
      ? ["Range", `${steam.number(least)}–${steam.text(most)}`]
      : ["Fixed output", steam.text(most)],
    boiler.firing_pct !== null && ["Firing", percent(boiler.firing_pct)],
    boiler.capped && ["Capped at", `${steam.text(boiler.ceiling_kg_s)}, by the limit on ${boiler.fuel}`],
    boiler.fuels.length > 1 && ["Fuel", `On ${boiler.fuel}, of ${boiler.fuels.join(" or ")}`],
    [fuel.name, read(fuel.meter, fuel.quantity, "Not metered")],
    ["Pressure", read("pressure_bar", pressure, "Not wired")],
    ["Timer", timerText(boiler) ?? "None"],
    ["In plans", HOLDS[boiler.hold] ?? (boiler.available ? "Available" : "Not available")],
    ["Starts in 24 h", String(boiler.starts_today)],
    ["Hours on line", fixed(boiler.on_h, 1)],
  );
}
