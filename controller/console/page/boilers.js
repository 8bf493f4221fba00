// A tile for each boiler, and the faceplate that a tap on it opens.

import { prepare } from "./actions.js";
import { simulate } from "./commands.js";
import { byId, h, patch } from "./dom.js";
import { UNKNOWN, duration, fixed, gas, moment, percent, pressure, steam } from "./format.js";
import { live } from "./live.js";
import { alarmSymbol, alarmWords, facts, indicator, moveList, symbol } from "./parts.js";
import { session } from "./session.js";

export const MANY = 10;
export const MODES = { on: "On", starting: "Starting", off: "Off", locked_out: "Locked out" };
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
const modeText = ({ mode, link }) =>
  mode && link === "silent" ? `Was ${MODES[mode].toLowerCase()}` : (MODES[mode] ?? "Unknown");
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
    dialog.showModal();
    drawFaceplate();
  };
  const tags = [
    oddLink && h("span.tag", { class: link === "silent" ? "lost" : "low" }, linkText(boiler)),
    hold && h("span.tag.order", symbol("order"), HOLDS[hold]),
  ];
  return h(
    "button.panel.boiler",
    { class: [mode, link, alarm?.severity], onclick: open, "aria-haspopup": "dialog" },
    h("span.name", h("b", boiler.name), alarm && alarmSymbol(alarm)),
    h(
      "span.state.reading",
      h("span.mode", symbol(shapeOf(boiler)), modeText(boiler)),
      !idle &&
        h("b", flow == null ? (brief ? "?" : UNKNOWN) : approx(boiler) + percent(boiler.load_pct)),
    ),
    indicator({
      value: flow,
      scale: [0, boiler.steam_max_kg_s],
      normal: [boiler.steam_min_kg_s, boiler.steam_max_kg_s],
      mark: boiler.setpoint_kg_s,
      filled: true,
    }),
    brief
      ? h("span.line", oddLink || hold ? tags : timerText(boiler))
      : [
          h(
            "span.line.reading",
            `${approx(boiler)}${steam.number(flow)} of ${steam.text(boiler.steam_max_kg_s)}`,
          ),
          h(
            "span.line",
            advice(boiler, status) || waiting(boiler) || timerText(boiler) || sinceText(boiler),
          ),
          h("span.line", !oddLink && h("span.quiet", linkText(boiler)), tags),
        ],
  );
}

const waiting = ({ hold, mode }) => hold === "off" && mode === "on" && h("b", "Not stopped yet");
const sinceText = ({ since }) => since && h("span.quiet", `Since ${moment(since)}`);

/** While the supervisor only advises, the operator has to make its starts and stops. */
function advice({ run, mode }, { control }) {
  const fired = mode === "on" || mode === "starting";
  const differs = control.mode === "advising" && run !== null && run !== fired;
  return differs && h("b", symbol(run ? "start" : "stop"), `Advice: ${run ? "start" : "stop"} it`);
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
    h("div.reading", details(boiler, status)),
    moveList(moves.slice(0, 2)),
    h(
      "div.buttons",
      Object.entries(ORDERS).map(([action, text]) => h("button", { onclick: order(action) }, text)),
    ),
  );
}

function details(boiler, { control }) {
  const call = boiler.run ? `Run, at ${steam.text(boiler.setpoint_kg_s)}` : "Off";
  return facts(
    ["Mode", modeText(boiler) + (boiler.since ? `, since ${moment(boiler.since)}` : "")],
    [
      "Link",
      boiler.link === "silent"
        ? "Silent"
        : `Good, selector at ${boiler.remote ? "remote" : "local"}`,
    ],
    ["Steam", approx(boiler) + steam.text(boiler.steam_kg_s) + (approx(boiler) && ", an estimate")],
    [control.mode === "controlling" ? "Command" : "Advice", boiler.run === null ? "None" : call],
    ["Range", `${steam.number(boiler.steam_min_kg_s)}–${steam.text(boiler.steam_max_kg_s)}`],
    boiler.firing_pct !== null && ["Firing", percent(boiler.firing_pct)],
    ["Gas", gas.text(boiler.gas_kg_s)],
    ["Pressure", pressure.text(boiler.pressure_bar)],
    ["Timer", timerText(boiler) ?? "None"],
    ["In plans", HOLDS[boiler.hold] ?? (boiler.available ? "Available" : "Not available")],
    ["Starts in 24 h", String(boiler.starts_today)],
    ["Hours on line", fixed(boiler.on_h, 1)],
  );
}
