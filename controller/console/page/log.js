// The history's log of alarms, starts, stops, operators' actions and edits, a page at a time.

import { request, sentence } from "./api.js";
import { h } from "./dom.js";
import { nowS, seconds } from "./format.js";
import { live } from "./live.js";
import { alarmWords, nothing, symbol, table } from "./parts.js";
import { momentAddress } from "./trend_period.js";
import { exactMoment } from "./plant_time.js";
import { session } from "./session.js";

const PAGE = 50;
const WITHDRAWN = "Withdrawn: ";
const EVERY_MS = 3000;
/** The status is a moment old, and so an event may be this far ahead of it, in real time. */
const AHEAD_S = 10;

/** Where each page that was turned to begins. While there is none, the newest is followed. */
let pages = [];
let events = null;
/** Whether any are dated in the future. They would stay on top, and so are a page of their own. */
let someAhead = false;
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
    someAhead &&
      !pages.length &&
      h(
        "div.callout.plain.heading",
        h("p", "Some events are dated in the future, as the clock has been set back."),
        h("button", { onclick: turn([null]) }, "Show them"),
      ),
    content(),
  );
}

function content() {
  if (session.history === false)
    return nothing("No log is kept, as the service was started without --state.");
  if (!events) return !failure && nothing("Reading the history…");
  return events.length ? eventTable(events) : nothing("Nothing is recorded.");
}

async function fetchPage() {
  const [wanted, { speed }] = [pages, live.status];
  const read = (before) =>
    request("GET", `/api/events?${new URLSearchParams({ limit: PAGE, ...(before && { before }) })}`);
  dueAtMs = Infinity;
  try {
    let page = await read(pages.at(-1));
    if (!wanted.length) {
      const presentS = nowS() + AHEAD_S * speed;
      someAhead = page[0]?.time_s > presentS;
      if (someAhead) page = await read(presentS);
    }
    if (wanted === pages) [events, failure] = [page, ""];
  } catch (error) {
    failure = sentence(error);
  } finally {
    if (wanted === pages) dueAtMs = Date.now() + EVERY_MS;
  }
}

/** Each row opens its moment in Trends. Those within the second of `atS` stand out. */
export function eventTable(listed, atS = null) {
  const row = (event) => {
    const { time_s: timeS, kind, what, text, boiler, note } = event;
    const { shape, title, details } = eventWords(event);
    const [href, time] = [momentAddress(timeS), exactMoment(timeS, true)];
    const open = ({ target }) => {
      if (!target.closest("a") && getSelection().isCollapsed) location.hash = href;
    };
    return h(
      "tr",
      {
        key: `${timeS} ${what} ${text} ${boiler}`,
        class: Math.floor(seconds(timeS)) === atS && "meant",
        onclick: open,
      },
      h("td", h("a", { href, "aria-label": `${time}, show in Trends` }, time)),
      h("td", shape && [shape, " "], title),
      h("td", details, note && [" ", h(kind === "action" ? "q" : "span.quiet", note)]),
    );
  };
  return table("events", ["Time", "Event", "Details"], listed.map(row));
}

/** A kind or an action that this page does not know is told in the service's own words. */
export function eventWords(event) {
  const { kind, what, boiler, text, user, severity } = event;
  if (kind === "edit") return { title: "File edited", details: `${what}: ${text}` };
  if (kind === "alarm") {
    const shape = what === "raised" && symbol(severity, `${severity} priority`);
    return { shape, title: `Alarm ${what}`, details: alarmWords(event).what };
  }
  const done = (what || kind).replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());
  const by = user ? ` by ${user}` : "";
  if (what === "ended" && text.startsWith(WITHDRAWN)) {
    return { title: `Withdrawn${by}`, details: text.slice(WITHDRAWN.length) };
  }
  if (boiler && (what === "start" || what === "stop")) {
    return { shape: symbol(what), title: `${done} ${boiler}${by}`, details: text };
  }
  if (boiler && what.startsWith("standby")) {
    const shape = symbol(what === "standby" ? "standby" : "off");
    return { shape, title: `${done}: ${boiler}`, details: text };
  }
  const unnamed = boiler && !text.includes(boiler);
  return { title: done + by, details: unnamed ? `${boiler}: ${text}` : text };
}
