// For each kind of setting, the fields that take it, and the value that they give.

import { h } from "./dom.js";

const DIGITS = 5;
const DAY = /\d{4}-\d\d-\d\d/g;

const choice = (type, value, checked, words) =>
  h("label", { key: value }, h("input", { type, name: "value", value, checked }), words);
const choices = (legend, ...content) => h("fieldset.choices", h("legend", legend), content);

const textLines = (label, lines) =>
  h(
    "label.field",
    label,
    h("textarea", { name: "value", rows: 4, spellcheck: "false" }, lines.join("\n")),
  );
const linesIn = (data) =>
  data
    .get("value")
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);

const KINDS = {
  number: {
    fields({ value, unit, optional, key }, bounds) {
      const shown = value == null ? "" : Number(((value - unit.offset) / unit.factor).toPrecision(DIGITS));
      const blank = /_per_t$|_kg_s$/.test(key) ? "automatic" : "no limit";
      const label = `New value${bounds ? `, ${bounds.text}` : ""}${optional ? `. Empty is ${blank}` : ""}`;
      const input = { name: "value", type: "number", step: "any", value: shown, required: !optional };
      return h("label.field", label, h("input", input));
    },
    value(data, { unit }) {
      const typed = data.get("value");
      return typed === "" ? null : Number((typed * unit.factor + unit.offset).toPrecision(12));
    },
  },
  switch: {
    fields: ({ value }) =>
      choices("New value", choice("radio", "on", value, "On"), choice("radio", "off", !value, "Off")),
    value: (data) => data.get("value") === "on",
  },
  boilers: {
    fields: ({ value, choices: names }) =>
      choices(
        "Boilers",
        names.map((name) => choice("checkbox", name, value.includes(name), name)),
      ),
    value: (data) => data.getAll("value"),
  },
  hours: {
    fields: ({ value }) =>
      textLines("One on each line, like Mon-Fri 06:00-22:00, or Mon 05:00 to Fri 22:00", value),
    value: linesIn,
  },
  days: {
    fields: ({ value }) =>
      textLines(
        "One on each line, like 2026-12-25, or 2026-08-03 to 2026-08-14",
        value.map(({ from, to }) => (from === to ? from : `${from} to ${to}`)),
      ),
    // A line that is neither goes as it is, for the service to refuse in its own words.
    value: (data) =>
      linesIn(data).map((line) => {
        const [from, to] = line.match(DAY) ?? [];
        return /^D\s*(to|-|–)\s*D$/.test(line.replace(DAY, "D")) ? { from, to } : line;
      }),
  },
};

export const fieldsOf = (setting, bounds) => KINDS[setting.kind].fields(setting, bounds);
export const valueIn = (data, setting) => KINDS[setting.kind].value(data, setting);
