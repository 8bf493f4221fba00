// The Settings view: each value in force, where it came from, and the way to change it.

import { request, sentence } from "./api.js";
import { byId, h, patch } from "./dom.js";
import { proposeSettings } from "./effect.js";
import { moment } from "./format.js";
import { live } from "./live.js";
import { nothing, panel, symbol } from "./parts.js";
import { onHandover } from "./session.js";
import { fieldsOf, valueIn } from "./settings_fields.js";

const EVERY_MS = 2000;
const COLUMNS = [
  { prices: "Prices", pressure: "Pressure", margins: "Reserve and risk" },
  { rules: "Rules", calendar: "Calendar" },
];
const ORIGINS = { default: "By default", file: "From the plant file" };

let listed = null;
let failure = "";
let dueAtMs = 0;
let newest = 0;
/** The setting whose form is open, as it was then. The form is drawn from this, so it stays put. */
let editing = null;

export function drawSettings() {
  if (!live.lost && Date.now() >= dueAtMs) fetchSettings();
  draw();
}

async function fetchSettings() {
  const turn = ++newest;
  dueAtMs = Infinity;
  try {
    const answer = await request("GET", "/api/settings");
    if (turn === newest) [listed, failure] = [answer, ""];
  } catch (error) {
    if (turn === newest) failure = sentence(error);
  } finally {
    dueAtMs = Date.now() + EVERY_MS;
  }
  if (live.status) draw();
}

const warning = (...content) => h("div.callout.medium", symbol("medium", "Warning"), content);

function draw() {
  const group = ([name, title]) => {
    const own = listed.settings.filter((setting) => setting.group === name);
    return own.length > 0 && panel(`group-${name}`, title, h("ul", own.map(row)));
  };
  const column = (groups) => h("div.column", Object.entries(groups).map(group));
  const old = listed ? " What is shown may be out of date." : "";
  patch(
    byId("settings-view"),
    failure && !live.lost && warning(h("p", `The settings could not be read. ${failure}${old}`)),
    listed?.trouble && warning(h("p", `${listed.trouble}.`)),
    listed
      ? h("div.settings.live", { inert: Boolean(live.lost) }, COLUMNS.map(column))
      : !failure && nothing("Reading the settings…"),
  );
}

function row(setting) {
  const { key, label, text, origin, no_effect: noEffect, set_aside: aside } = setting;
  const open = editing?.key === key;
  return h(
    "li.setting",
    { key, "aria-label": label, class: origin === "operator" && "order" },
    h(
      "div.summary",
      h(
        "div.words",
        h("p", h("span.name", label), " ", h("b.value.reading", text)),
        h("p.origin", originOf(setting)),
        noEffect && h("p.quiet", noEffect),
      ),
      !open && h("div.buttons", buttons(setting)),
    ),
    aside && setAside(setting),
    open && form(setting),
  );
}

function originOf({ origin, set_by: by, on_file: onFile, locked }) {
  if (!by) return h("span.quiet", ORIGINS[origin], locked && ". Only the plant file can change it.");
  return [
    symbol("order"),
    ` Set by ${by.owner}, ${moment(by.time)}. `,
    by.note && [h("q", by.note), " "],
    h("span.quiet", `By the plant file: ${onFile.text}.`),
  ];
}

const button = (name, label, onclick) =>
  h("button", { key: name, type: "button", "aria-label": `${name} ${label}`, onclick }, name);

function buttons(setting) {
  const { key, label, locked, previous, set_by: by, on_file: onFile } = setting;
  const backToFile = by && previous.text !== onFile.text;
  return [
    previous && (by || !locked) && button("Undo…", label, () => propose({ undo: [key] })),
    backToFile && button("File's value…", label, () => propose({ reset: [key] })),
    !locked && button("Change…", label, () => edit(setting)),
  ];
}

function setAside({ key, label, set_aside: { text, owner, time, note, cause } }) {
  return warning(
    h(
      "div.column",
      h(
        "p",
        h("b", `Set aside: ${text}, set by ${owner}, ${moment(time)}. `),
        note && [h("q", note), " "],
        `It is not in force, as ${cause}.`,
      ),
      h("div.buttons", button("Keep the file's value…", label, () => propose({ reset: [key] }))),
    ),
  );
}

function form({ text, help, bounds }) {
  const submit = (event) => {
    event.preventDefault();
    const data = new FormData(event.target);
    propose({ set: { [editing.key]: valueIn(data, editing) }, note: data.get("note") });
  };
  return h(
    "form.column",
    { autocomplete: "off", onsubmit: submit },
    text !== editing.text && warning(h("p", `It was ${editing.text} when you began.`)),
    nothing(help),
    fieldsOf(editing, bounds),
    h("label.field", "Note for the next shift, if any", h("input", { name: "note", maxlength: 500 })),
    h(
      "div.buttons",
      h("button.primary", "Show the effect…"),
      h("button", { type: "button", onclick: () => edit(null) }, "Cancel"),
      nothing("Nothing changes until you confirm."),
    ),
  );
}

function edit(setting) {
  const view = byId("settings-view");
  const left = view.querySelector("form")?.closest("li");
  editing = setting;
  draw();
  (view.querySelector("form :is(input, textarea)") ?? left?.querySelector("button"))?.focus();
}

function propose(body) {
  const sentFrom = body.set && editing;
  proposeSettings(body, (taken) => {
    newest += 1; // An answer that is on its way may be from before the change.
    listed = taken;
    if (editing === sentFrom) edit(null);
    else draw();
  });
}

onHandover(() => {
  editing = null;
  patch(byId("settings-view"));
});
