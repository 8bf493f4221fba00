// A lane for each boiler under its whole name: its mode as a pattern and a word, and its load.

import { MODES } from "./boilers.js";
import { h, patch } from "./dom.js";
import { steam } from "./format.js";

const WORDS = { ...MODES, no_link: "No link" };
/** An interval with several modes is drawn in the first of these, so no trouble is too short to see. */
const PRECEDENCE = ["locked_out", "no_link", "on", "starting", "standby", "off"];
const LETTER_PX = 7;
const IN_PART = "Part of this period was stored without modes. Zoom in to see those that were read.";

export function boilerChart(trends, status) {
  const { boilers } = trends;
  const ran = boilers.filter(({ steam_kg_s: flows }) => flows.some((flow) => flow > 0));
  const inPart = boilers.some(({ steam_kg_s: flows, modes }) =>
    flows.some((flow, n) => flow !== null && !modes[n].length),
  );
  const seen = boilers.some(({ modes }) => modes.some((each) => each.includes("standby")));
  const warm = seen || status.boilers.some(({ standby }) => standby !== null);
  const keyed = Object.entries(WORDS).filter(([mode]) => warm || mode !== "standby");
  const guessed = boilers.some((b) => b.estimated_at.length || b.inferred_at.length);
  return {
    title: "Each boiler's mode and load",
    summary: [
      h("p", `${ran.length} of ${boilers.length} made steam`),
      guessed && h("p", "≈ marks a boiler whose load or mode is in part an estimate"),
      inPart && h("p", IN_PART),
    ],
    marked: true,
    columns: [],
    options: { series: [] },
    overlay: lanes(trends, status),
    key: keyed.map(([mode, word]) => h("span", h("i.run", { class: mode }), word)),
  };
}

function lanes({ boilers, time_s: startsS, step_s: stepS }, status) {
  let drawnPx = null;
  return {
    /** The lanes span their data, so that a gesture has only to move and stretch them. */
    draw(layer, xOf) {
      const [leftPx, rightPx] = [startsS[0], startsS.at(-1) + stepS].map(xOf);
      const widthPx = rightPx - leftPx;
      layer.style.setProperty("--left", `${leftPx}px`);
      layer.style.setProperty("--width", `${widthPx}px`);
      if (drawnPx !== null && Math.abs(widthPx / drawnPx - 1) < 0.2) return;
      drawnPx = widthPx;
      patch(layer, h("ul.lanes", boilers.map((boiler) => lane(boiler, status, widthPx))));
    },
    read(layer, interval) {
      layer.querySelectorAll(".value").forEach((value, n) => {
        value.textContent = interval === null || !boilers[n] ? "" : reading(boilers[n], interval);
      });
    },
  };
}

function reading({ modes, steam_kg_s: flows, estimated_at, inferred_at }, interval) {
  const approx = (intervals) => (intervals.includes(interval) ? "≈" : "");
  const words = modes[interval]?.map((mode) => WORDS[mode]).join(", ");
  const kgS = flows[interval];
  const flow = kgS == null ? "no reading" : approx(estimated_at) + steam.text(kgS);
  return words ? `${approx(inferred_at)}${words} · ${flow}` : flow;
}

function lane({ name, modes, steam_kg_s: flows, estimated_at, inferred_at }, status, widthPx) {
  const fullKgS =
    status.boilers.find((each) => each.name === name)?.steam_max_kg_s ?? Math.max(...flows, 1e-3);
  const part = (intervals) => `${(100 * intervals) / modes.length}%`;
  const run = ({ mode, first, length }) => {
    const roomy = (widthPx * length) / modes.length > LETTER_PX * (WORDS[mode].length + 3);
    const style = { left: part(first), width: part(length) };
    return h("i.run", { class: mode, style }, roomy && h("small", WORDS[mode]));
  };
  const load = h(
    "svg",
    { viewBox: `0 -100 ${flows.length} 100`, preserveAspectRatio: "none" },
    h("path", { d: outline(flows.map((flow) => Math.round((100 * flow) / fullKgS))) }),
  );
  return h(
    "li",
    { key: name },
    h("b", name, estimated_at.length + inferred_at.length > 0 && "\u00a0≈"),
    h("span.value"),
    h("div.track", { "aria-hidden": "true" }, h("div", load, runs(modes).map(run))),
  );
}

const outline = (loads) =>
  `M0 0${loads.map((load, n) => (load === loads[n - 1] ? "" : `H${n}V${-load}`)).join("")}H${loads.length}V0z`;

function runs(modes) {
  const found = [];
  modes.forEach((seen, interval) => {
    const [mode, last] = [PRECEDENCE.find((each) => seen.includes(each)), found.at(-1)];
    if (last && last.mode === mode) last.length += 1;
    else found.push({ mode, first: interval, length: 1 });
  });
  return found.filter(({ mode }) => mode);
}
