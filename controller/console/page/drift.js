// A boiler's learnt fuel curve on its faceplate, and the word that it has been serviced.

import { reportService } from "./commands.js";
import { h } from "./dom.js";
import { fixed, moment, money, steam } from "./format.js";
import { FUELS } from "./fuels.js";
import { facts, nothing } from "./parts.js";

/** The boiler whose service is about to be confirmed. */
let asking = null;

export const stopAsking = () => (asking = null);

const excess = (pct, within) => `${fixed(pct, 1, "exceptZero")}% ±\u00a0${fixed(within, 1)}`;

export function learntCurve(boiler) {
  const { drift, meters } = boiler;
  const fuel = FUELS[boiler.fuel];
  const heading = h("h3.learnt", `${fuel.name} over its fuel curve, estimated`);
  if (!meters.includes("steam_kg_s") || !meters.includes(fuel.meter)) {
    return [heading, nothing(`This needs meters of its own for steam and ${boiler.fuel}.`)];
  }
  if (!drift) return [heading, nothing("Not known. It needs steady running, and sound meters.")];
  const telling = drift.excess_pct > drift.within_pct;
  return [
    heading,
    facts(
      [
        `At ${steam.text(drift.load_kg_s)}`,
        excess(drift.excess_pct, drift.within_pct) +
          (telling ? `, or ${money(drift.cost_per_day)} a day` : ""),
      ],
      ["At low fire", excess(drift.at_low_fire_pct, drift.at_low_fire_within_pct)],
      ["At full fire", excess(drift.at_full_fire_pct, drift.at_full_fire_within_pct)],
      [
        "Full fire makes",
        `${steam.number(drift.ceiling_kg_s)} ±\u00a0${steam.text(drift.ceiling_within_kg_s)}`,
      ],
      ["Learnt from", `${fixed(drift.steady_h, 1)} h, until ${moment(drift.learnt)}`],
      ["Plans go by", drift.planned_on ? "The learnt curve" : "The plant file's curve"],
    ),
  ];
}

/** `redraw` draws the faceplate anew. */
export function serviceButton({ name }, redraw) {
  const ask = (whom) => () => {
    asking = whom;
    redraw();
    document.querySelector(".servicing")?.scrollIntoView({ block: "nearest" });
  };
  if (asking !== name) return h("button", { key: "ask", onclick: ask(name) }, "Serviced…");
  const confirm = () => {
    ask(null)();
    reportService(name);
  };
  return h(
    "div.callout.low.servicing",
    { key: "confirm", role: "alert" },
    h("span", `Has ${name} been serviced? What is learnt of its fuel curve will be dropped.`),
    h("button", { onclick: ask(null) }, "No"),
    h("button.primary", { onclick: confirm }, "Yes, learn afresh"),
  );
}
