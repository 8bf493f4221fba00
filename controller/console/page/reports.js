// The Reports view. The service words and rounds every figure, so it agrees with the printed page.

import { request, sentence } from "./api.js";
import { byId, h, patch } from "./dom.js";
import { DAY_S, fieldTime, iso, nowS, seconds } from "./format.js";
import { nothing, panel } from "./parts.js";

const PATIENCE_MS = 120_000;
const MAKING = "Making the report…";
const STEPS = { shift: "Shift", day: "Day", month: "Month" };

const daysAfter = (day, days) => iso(seconds(`${day}T00:00Z`) + days * DAY_S).slice(0, 10);
const firstOfMonth = (day) => `${day.slice(0, 8)}01`;

/** Each gives its first and last day and its step, from today's date. */
const PRESETS = {
  Today: (today) => [today, today, "shift"],
  Yesterday: (today) => [daysAfter(today, -1), daysAfter(today, -1), "shift"],
  "7 days": (today) => [daysAfter(today, -6), today, "day"],
  "This month": (today) => [firstOfMonth(today), today, "day"],
  "Last month": (today) => {
    const last = daysAfter(firstOfMonth(today), -1);
    return [firstOfMonth(last), last, "day"];
  },
  "This year": (today) => [`${today.slice(0, 4)}-01-01`, today, "month"],
  All: () => ["", "", "month"],
};

/** What is asked for: `{ preset, first, last, by, boiler }`. */
let asked = null;
let [report, failure, loading, askAgain] = [null, "", false, false];

export function drawReports() {
  if (!asked) choose("This month");
}

// A report is made when the view is opened or a choice is changed, and never with each scan.
addEventListener("hashchange", () => {
  if (asked && location.hash.startsWith("#reports")) asked.preset ? choose(asked.preset) : ask({});
});

function choose(preset) {
  const [first, last, by] = PRESETS[preset](fieldTime(nowS()).slice(0, 10));
  // Another period may have had other boilers.
  ask(asked?.preset === preset ? { first, last } : { preset, first, last, by, boiler: "" });
}

function query() {
  const { first, last, by, boiler } = asked;
  const pairs = Object.entries({ from: first, to: last && daysAfter(last, 1), by, boiler });
  return new URLSearchParams(pairs.filter(([, value]) => value));
}

/** One request at a time. Of the choices that are made meanwhile, only the last is asked for. */
async function ask(changes) {
  asked = { ...asked, ...changes };
  askAgain = true;
  const waits = loading;
  loading = true;
  draw();
  for (const field of byId("reports-view").querySelectorAll("input, select")) {
    field.value = asked[field.name];
  }
  if (waits) return;
  while (askAgain) {
    askAgain = false;
    try {
      report = await request("GET", `/api/report/shown?${query()}`, { withinMs: PATIENCE_MS });
      failure = "";
    } catch (error) {
      [report, failure] = [null, sentence(error)];
    }
  }
  loading = false;
  draw();
}

function draw() {
  patch(
    byId("reports-view"),
    controls(),
    h("p.callout.medium", { role: "alert" }, !loading && failure),
    h(
      "div.column.report",
      { class: loading && "faded", "aria-busy": String(loading) },
      report ? contents() : loading && nothing(MAKING),
    ),
  );
}

function controls() {
  const onsubmit = (event) => {
    event.preventDefault();
    const chosen = Object.fromEntries(new FormData(event.target));
    const same = chosen.first === asked.first && chosen.last === asked.last;
    ask({ ...chosen, preset: same ? asked.preset : null });
  };
  const onchange = (event) => event.target.form.requestSubmit();
  const preset = (name) =>
    h(
      "button",
      { type: "button", onclick: () => choose(name), "aria-pressed": String(asked.preset === name) },
      name,
    );
  const day = (label, name) =>
    h("label.field", label, h("input", { name, type: "date", min: "1990-01-01", max: "2099-12-30" }));
  const select = (label, name, options) =>
    h(
      "label.field",
      label,
      h(
        "select",
        { name, onchange },
        options.map(([value, text]) => h("option", { key: value, value }, text)),
      ),
    );
  const boilers = new Set([...(report?.boilers ?? []), asked.boiler].filter(Boolean));
  return h(
    "form.panel.report-choice",
    { onsubmit, "aria-label": "Period" },
    h("div.buttons", Object.keys(PRESETS).map(preset)),
    h(
      "div.buttons.fields",
      day("First day", "first"),
      day("Last day", "last"),
      select("By", "by", Object.entries(STEPS)),
      select("For", "boiler", [["", "The plant"], ...[...boilers].map((name) => [name, name])]),
      h("button.primary", "Show"),
    ),
  );
}

function contents() {
  const link = (text, path, props) => h("a", { href: `/api/${path}?${query()}`, ...props }, text);
  return [
    h(
      "div.panel.heading",
      h("h2", loading ? MAKING : report.period),
      h(
        "div.buttons.forms",
        link("Page to print", "report.html", { target: "_blank" }),
        link("CSV", "report.csv", { download: "" }),
        link("JSON", "report", { download: "" }),
      ),
    ),
    report.totals.map(section),
    saving(report.saving),
    report.periods.map(section),
    panel("notes", "Notes", report.notes.map(nothing)),
  ];
}

const section = (table) => panel("figures", table.title, figures(table));

const saving = ({ conclusion, table, remarks }) =>
  panel("verified", "Saving", h("p", h("b", conclusion)), table && figures(table), remarks.map(nothing));

function figures({ heads, units, rows }) {
  const head = (text, place) => h("th", { scope: "col" }, text, h("small", units[place]));
  const row = ({ kind, name, cells }) =>
    h(
      `tr.${kind}`,
      h("th", { scope: "row" }, name),
      cells.map((cell) => h("td", cell)),
    );
  const table = h("table", h("thead", h("tr", heads.map(head))), h("tbody", rows.map(row)));
  return h("div.scrolls", { tabindex: 0 }, table);
}
