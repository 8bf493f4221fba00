// The form for an order. It is plain markup that no update touches, so what is typed stays.

import { byId, h, patch } from "./dom.js";
import { proposeEnd, proposeOrder } from "./effect.js";
import { HOUR_S, fieldTime, nowS, steam } from "./format.js";
import { live } from "./live.js";
import { orderList } from "./orders.js";
import { panel } from "./parts.js";

const ACTIONS = {
  hold_on: [["boiler"], "The boiler is started if it is off, and kept on."],
  hold_off: [["boiler"], "The boiler is stopped once the others can take its load, and kept off."],
  outage: [["boiler", "begins"], "The boiler is off for this time, and plans prepare for it."],
  extra_demand: [["steam", "begins"], "Plans have boilers on line for this much more steam."],
  advise: [[], "The boilers go to their own control, and the supervisor only advises."],
};

const form = byId("order");
const fields = form.elements;

export function drawActions({ boilers, control, orders, timezone }) {
  const options = boilers.map(({ name }) => h("option", { key: name, value: name }, name));
  patch(fields.boiler, h("option", { value: "" }, "Choose a boiler"), options);
  if (!byId("action-help").hasChildNodes()) showFields();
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
  showFields();
  location.hash = "#actions";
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

function showFields() {
  const [parts, help] = ACTIONS[fields.action.value];
  const shown = new Set(parts);
  if (shown.has("begins") && fields.begins.value === "later") shown.add("start");
  if (fields.minutes.value === "until") shown.add("end");
  for (const part of form.querySelectorAll("[data-part]")) {
    part.hidden = part.disabled = !shown.has(part.dataset.part);
  }
  const nextHourS = HOUR_S * Math.ceil(nowS() / HOUR_S);
  if (shown.has("start")) fields.start.value ||= fieldTime(nextHourS);
  if (shown.has("end")) fields.end.value ||= fieldTime(nextHourS + 4 * HOUR_S);
  patch(byId("action-help"), help);
}

/** Times go without an offset, which the service takes as the plant's. */
function order() {
  const {
    action,
    boiler,
    steam: flow,
    start,
    end,
    minutes,
    note,
  } = Object.fromEntries(new FormData(form));
  return {
    action,
    boiler,
    steam_kg_s: flow && steam.si(Number(flow)),
    start: start && `${start}:00`,
    ...(end ? { end: `${end}:00` } : { minutes: Number(minutes) }),
    note,
  };
}

form.addEventListener("change", ({ target }) => target.type === "radio" && showFields());
form.addEventListener("submit", (event) => {
  event.preventDefault();
  proposeOrder(order(), () => {
    form.reset();
    showFields();
  });
});
