// The history's log of alarms, operators' actions and edits, a page at a time.

import { request, sentence } from "./api.js";
import { h } from "./dom.js";
import { moment } from "./format.js";
import { live } from "./live.js";
import { alarmWords, nothing, symbol, table } from "./parts.js";
import { session } from "./session.js";

const PAGE = 50;
const EVERY_MS = 3000;

/** Where each page that was turned to begins. While there is none, the newest is followed. */
let pages = [];
let events = null;
let failure = "";
let dueAtMs = 0;

export function logPanel(redraw) {
  const turn = (to) => () => {
    [pages, events, dueAtMs] = [to, null, 0];
    redraw();
  };
  const older = {
    onclick: turn([...pages, events?.at(-1)?.time_s]),
    disabled: !(events?.length >= PAGE),
  };
  const newer = { onclick: turn(pages.slice(0, -1)), disabled: !pages.length };
  if (session.history && !live.lost && Date.now() >= dueAtMs) fetchPage().then(redraw);
  return h(
    "section.panel.log",
    { "aria-label": "Log" },
    h(
      "div.heading",
      h("h2", "Log"),
      h("div.buttons", h("button", newer, "Newer"), h("button", older, "Older")),
    ),
    failure && h("p.callout.medium", symbol("medium"), `The log could not be read. ${failure}`),
    content(),
  );
}

function content() {
  if (session.history === false)
    return nothing("No log is kept, as the service was started without --state.");
  if (!events) return !failure && nothing("Reading the history…");
  return events.length
    ? table("events", ["Time", "Event", "Details"], events.map(row))
    : nothing("Nothing is recorded.");
}

async function fetchPage() {
  const wanted = pages;
  const query = new URLSearchParams({ limit: PAGE, ...(pages.length && { before: pages.at(-1) }) });
  dueAtMs = Infinity;
  try {
    const page = await request("GET", `/api/events?${query}`);
    if (wanted === pages) [events, failure] = [page, ""];
  } catch (error) {
    failure = sentence(error);
  } finally {
    if (wanted === pages) dueAtMs = Date.now() + EVERY_MS;
  }
}

function row(event) {
  const { time_s: timeS, kind, what, text, note, user, severity } = event;
  const [happened, details] = {
    alarm: () => [
      [what === "raised" && symbol(severity, `${severity} priority`), ` Alarm ${what}`],
      alarmWords(event).what,
    ],
    action: () => [
      what[0].toUpperCase() + what.slice(1) + (user ? ` by ${user}` : ""),
      actionText(event),
    ],
    edit: () => ["File edited", `${what}: ${text}`],
  }[kind]();
  return h(
    "tr",
    { key: `${timeS} ${what} ${text} ${event.boiler}` },
    h("td", moment(timeS, true)),
    h("td", happened),
    h("td", details, note && [" ", h(kind === "action" ? "q" : "span.quiet", note)]),
  );
}

const actionText = ({ boiler, text }) =>
  boiler && !text.includes(boiler) ? `${boiler}: ${text}` : text;
