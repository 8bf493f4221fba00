// The form for an order. It is plain markup that no update touches, so what is typed stays.

import { byId, h, patch } from "./dom.js";
import { proposeEnd, proposeOrder } from "./effect.js";
import { steam } from "./format.js";
import { live } from "./live.js";
import { orderList } from "./orders.js";
import { panel } from "./parts.js";
import { drawPeriod, period, settlePeriod } from "./order_period.js";
import { onHandover } from "./session.js";

const ACTIONS = {
  hold_on: [["boiler"], "The boiler is started if it is off, and kept on."],
  hold_off: [["boiler"], "The boiler is stopped once the others can take its load, and kept off."],
  outage: [["boiler", "begins"], "The boiler is off for this time, and plans prepare for it."],
  extra_demand: [["steam", "begins"], "Plans have boilers on line for this much more steam."],
  advise: [[], "The boilers go to their own control, and the supervisor only advises."],
};

const form = byId("order");
const fields = form.elements;
const DRAFTED = ["begins", "start", "minutes", "duration", "end", "note"];
const BLANK = draft();

/** The boiler that the form's draft was written for, and the drafts for others, by their names. */
let draftedFor = "";
const aside = new Map();

export function drawActions({ boilers, control, orders, timezone }) {
  const options = boilers.map(({ name }) => h("option", { key: name, value: name }, name));
  patch(fields.boiler, h("option", { value: "" }, "Choose a boiler"), options);
  if (!byId("action-help").hasChildNodes()) showFields();
  drawPeriod();
  patch(byId("steam-unit"), steam.unit().name);
  for (const label of form.querySelectorAll(".zone")) patch(label, timezone);
  form.querySelector("[value=advise]").disabled = control.advise_only;
  patch(
    byId("standing"),
    panel("in-force", "Orders in force", orderList(orders)),
    panel(
      "switch",
      "Control",
      controlSwitch(
        control,
        orders.find(({ action }) => action === "advise"),
      ),
    ),
  );
}

/** Open the form with an action and a boiler chosen. */
export function prepare(action, boiler = "") {
  drawActions(live.status);
  fields.action.value = action;
  fields.boiler.value = boiler;
  turnTo(boiler);
  location.hash = "#actions";
}

function draft() {
  return Object.fromEntries(DRAFTED.map((name) => [name, fields[name].value]));
}

/** A note and times that were meant for one boiler wait for it, and never go with another. */
function turnTo(boiler) {
  if (boiler === draftedFor) return showFields();
  const written = draftedFor && DRAFTED.some((name) => fields[name].value !== BLANK[name]);
  if (written) aside.set(draftedFor, draft());
  patch(byId("draft-aside"), written && `The draft for ${draftedFor} is put aside.`);
  for (const name of DRAFTED) fields[name].value = (aside.get(boiler) ?? BLANK)[name];
  aside.delete(boiler);
  draftedFor = boiler;
  showFields(true);
}

function clear() {
  form.reset();
  draftedFor = "";
  patch(byId("draft-aside"));
  if (live.status) showFields(true);
  else patch(byId("action-help")); // So that the next status shows them.
}

function controlSwitch({ mode, advise_only: fixed }, advice) {
  if (fixed)
    return h(
      "p",
      "The service was started with --advise. It cannot be switched to control from here.",
    );
  if (advice)
    return [
      h("p", "The supervisor only advises."),
      h("button", { onclick: () => proposeEnd(advice) }, "Switch to control…"),
    ];
  const state =
    mode === "local"
      ? "has handed the boilers back, and takes them again when it can"
      : "starts, stops and loads the boilers";
  return h("p", `The supervisor ${state}. To take over for a time, choose Advise only.`);
}

function showFields(otherDraft = false) {
  const [parts, help] = ACTIONS[fields.action.value];
  const shown = new Set(parts);
  if (shown.has("begins") && fields.begins.value === "later") shown.add("start");
  if (fields.minutes.value === "other") shown.add("length");
  if (fields.minutes.value === "until") shown.add("end");
  for (const part of form.querySelectorAll("[data-part]")) {
    part.hidden = part.disabled = !shown.has(part.dataset.part);
  }
  settlePeriod(otherDraft);
  patch(byId("action-help"), help);
}

function order() {
  const { action, boiler, steam: flow, note } = Object.fromEntries(new FormData(form));
  return { action, boiler, steam_kg_s: flow && steam.si(Number(flow)), ...period(), note };
}

fields.boiler.addEventListener("change", () => {
  // What was written before any boiler was chosen is for the first that is.
  if (!draftedFor && !aside.has(fields.boiler.value)) draftedFor = fields.boiler.value;
  turnTo(fields.boiler.value);
});
form.addEventListener("change", ({ target }) => target.type === "radio" && showFields());
form.addEventListener("submit", (event) => {
  event.preventDefault();
  const sent = order();
  // The answer may come late, when the form already holds the next draft.
  proposeOrder(sent, () => JSON.stringify(order()) === JSON.stringify(sent) && clear());
});
onHandover(() => {
  aside.clear();
  clear();
});
