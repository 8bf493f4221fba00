// What every view has above it: the plant's clock, the login, the verdict and the newest alarm.

import { UNREACHABLE } from "./api.js";
import { acknowledging, attempt } from "./commands.js";
import { byId, h, patch } from "./dom.js";
import { clock, count, date, duration, moment } from "./format.js";
import { ageS, live } from "./live.js";
import { alarmSymbol, alarmWords, isNew, symbol } from "./parts.js";
import { logIn, logOut, session } from "./session.js";

const VERDICTS = {
  safe: ["safe", "Steam is safe"],
  watch: ["medium", "Watch the steam"],
  at_risk: ["high", "Steam is at risk"],
};
const MODES = { controlling: "Controlling", advising: "Advising only", local: "Local control" };
const MODE_SYMBOLS = { advising: "order", local: "high" };

let focusedBefore = null;

export function drawFrame() {
  const { status, lost } = live;
  const fresh = status?.alarms.filter(isNew) ?? [];
  const headline = lost ? lostHeadline() : VERDICTS[status.verdict.level][1];
  veil(Boolean(lost));
  const title = [headline, status?.plant, "Boilerhouse"].filter(Boolean).join(" · ");
  document.title = fresh.length && !lost ? `(${fresh.length}) ${title}` : title;

  patch(byId("plant"), status?.plant ?? "Boilerhouse");
  patch(byId("mode"), status && modeTag(status.control.mode));
  patch(byId("clock"), status && plantClock(status));
  patch(byId("user"), user());
  patch(
    byId("alarm-count"),
    fresh.length > 0 && [fresh.length, h("span.unseen", " unacknowledged")],
  );
  patch(
    byId("strip"),
    lost ? loss(headline) : [verdict(status.verdict), newestAlarm(status.alarms, fresh)],
  );
  // The verdict's figures change with each scan, so only these words are read aloud unasked.
  patch(byId("spoken-verdict"), headline);
  patch(byId("spoken-alarm"), fresh.length > 0 && `Alarm. ${alarmWords(fresh[0]).what}`);
  measurePinned();
}

/** How far down the part that never scrolls reaches: the whole header, or else the verdict. */
function measurePinned() {
  const parts = document.querySelectorAll("body > header, #strip > :first-child");
  const bottom = Math.max(...[...parts].map((part) => part.getBoundingClientRect().bottom));
  document.documentElement.style.setProperty("--pinned", `${Math.ceil(bottom)}px`);
}

/** Old values can be neither tapped nor read aloud. The focus comes back with the service. */
function veil(lost) {
  const focused = document.activeElement;
  if (lost && focused.closest(".live")) focusedBefore = focused;
  document.body.classList.toggle("lost", lost);
  for (const part of document.querySelectorAll(".live")) part.inert = lost;
  if (lost) return;
  if (focused === document.body) focusedBefore?.focus({ preventScroll: true });
  focusedBefore = null;
}

const modeTag = (mode) =>
  h(
    "span.tag",
    { class: MODE_SYMBOLS[mode] },
    MODE_SYMBOLS[mode] && symbol(MODE_SYMBOLS[mode]),
    MODES[mode],
  );

function plantClock({ time, timezone, speed }) {
  const pace = speed === 1 ? "" : ` · ${speed}×`;
  return [h("b.reading", { title: timezone }, clock(time, true)), h("small", date(time) + pace)];
}

function user() {
  if (!session.user) return h("button", { onclick: () => logIn() }, "Log in");
  const who = session.role === "operator" ? session.user : `${session.user}, viewer`;
  return h("button.stacked", { onclick: () => attempt(logOut) }, h("small", who), "Log out");
}

function lostHeadline() {
  if (live.needsLogin) return "Log in to see the plant";
  return live.status ? "Not live" : "No values yet";
}

function loss(headline) {
  const { status, lost, needsLogin } = live;
  const age = () => (ageS() < 120 ? `${Math.round(ageS())} s` : duration(ageS()));
  const old = status ? ` What is shown is from ${moment(status.time, true)}, ${age()} ago.` : "";
  const panels = status ? " Read the boilers' own panels." : "";
  const text =
    session.demo && lost === UNREACHABLE
      ? `The demo has ended, or cannot be reached.${old} Run it again to go on.`
      : !needsLogin && `${lost}${old}${panels} This page keeps trying.`;
  return h("div.banner.loss", symbol("lost"), h("div", h("b", headline), h("p", text)));
}

function verdict({ level, text }) {
  const [shape, headline] = VERDICTS[level];
  return h(
    "div.banner.verdict",
    { class: shape },
    symbol(shape),
    h("div", h("b", headline), h("p", text)),
  );
}

function newestAlarm(alarms, fresh) {
  const [alarm] = fresh.length ? fresh : alarms;
  if (!alarm) return h("div.banner.alarm", h("p.quiet", "No alarms"));
  const { what } = alarmWords(alarm);
  const state = fresh.length ? `${fresh.length}\u00a0unacknowledged` : "all acknowledged";
  const when = `${moment(alarm.raised)}${alarm.cleared ? ", has cleared" : ""}`;
  const summary = `${when} · ${count(alarms.length, "alarm")}, ${state}`;
  return h(
    "div.banner.alarm",
    { class: isNew(alarm) && alarm.severity },
    alarmSymbol(alarm),
    h("a", { href: "#alarms" }, h("b", what), h("p", summary)),
    isNew(alarm) && h("button", { key: alarm.id, onclick: acknowledging([alarm]) }, "Acknowledge"),
  );
}

addEventListener("resize", measurePinned);
// On a small screen it is the page that scrolls, and another view must begin at its top.
addEventListener("hashchange", ({ oldURL, newURL }) => {
  const [from, to] = [oldURL, newURL].map((url) => new URL(url).hash.split("?")[0]);
  if (from !== to) scrollTo(0, 0);
});
