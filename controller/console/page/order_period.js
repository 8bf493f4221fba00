// The part of the form that says when an order begins and ends, on the plant's clock.

import { byId, h, patch } from "./dom.js";
import { exactDuration, readDuration } from "./durations.js";
import { HOUR_S, clock, date, fieldTime, iso, moment, nowS } from "./format.js";
import { symbol } from "./parts.js";
import { offsetS, timesOf } from "./plant_time.js";

const USUAL_S = 4 * HOUR_S;

const form = byId("order");
const fields = form.elements;

/** The start that the end was set for, or "" for at once. */
let lastStart = "";
let startIsTyped = false;
/** What the end stands for: the "usual" length, a "length" after a typed start, or a "time". */
let endIs = "usual";

const inUse = (field) => !field.matches(":disabled");
/** A year passes through 0002 and 0202 while it is typed. */
const isWhole = (value) => /^2\d{3}-/.test(value);
/** A field's time as if the plant kept UTC. Two of them differ as the clock's face does. */
const faceS = (value) => Date.parse(`${value}Z`) / 1000;

/** As the API takes it. Times go without an offset, which the service takes as the plant's. */
export function period() {
  const start = inUse(fields.start) ? `${fields.start.value}:00` : undefined;
  if (inUse(fields.end)) return { start, end: `${fields.end.value}:00` };
  return { start, minutes: length().minutes };
}

function length() {
  if (inUse(fields.duration)) return readDuration(fields.duration.value);
  return { minutes: Number(fields.minutes.value) };
}

/** Fill in the times that have come into use. An `otherDraft` has its end in place. */
export function settlePeriod(otherDraft) {
  if (otherDraft) {
    lastStart = inUse(fields.start) ? fields.start.value : "";
    startIsTyped = Boolean(fields.start.value);
    endIs = fields.end.value ? typedEnd() : "usual";
  }
  if (inUse(fields.start) && !fields.start.value) {
    fields.start.value = fieldTime(nowS() + HOUR_S - ((nowS() + offsetS(nowS())) % HOUR_S));
  }
  moveTheEnd();
  drawPeriod();
}

const typedEnd = () => (inUse(fields.start) && startIsTyped ? "length" : "time");

/** A length is kept by the clock's face. A time stays where it is, until the start passes it. */
function moveTheEnd() {
  const start = inUse(fields.start) ? fields.start.value : "";
  if (inUse(fields.start) && !isWhole(start)) return;
  const [startS, endS] = [start || fieldTime(nowS()), fields.end.value].map(faceS);
  const setEnd = (timeS) => (fields.end.value = iso(timeS).slice(0, 16));
  if (start && start !== lastStart && isWhole(fields.end.value)) {
    if (endIs === "length" && lastStart) setEnd(endS + startS - faceS(lastStart));
    else if (endS <= startS) endIs = "usual";
  }
  if (inUse(fields.end) && (endIs === "usual" || !fields.end.value)) setEnd(startS + USUAL_S);
  lastStart = start;
}

export function drawPeriod() {
  for (const field of [fields.start, fields.duration, fields.end]) field.setCustomValidity("");
  const remarks = [];
  const startS = inUse(fields.start) ? timeIn(fields.start, "first", remarks) : nowS();
  const endS = inUse(fields.end)
    ? timeIn(fields.end, "second", remarks)
    : endAfter(startS, remarks);
  const known = startS !== null && endS !== null;
  if (known) remarks.push(...remarksOn(startS, endS));
  const fromS = Math.max(startS, nowS());
  patch(
    byId("period-summary"),
    known &&
      endS > fromS &&
      `From ${fromS > nowS() ? moment(fromS) : "now"} until ${date(endS)} ${clock(endS)}, ` +
        `which is ${exactDuration((endS - fromS) / 60)}.`,
  );
  patch(
    byId("period-remarks"),
    remarks.map((text) => h("p.callout.medium", symbol("medium", "Warning"), h("span", text))),
  );
}

/** Of a time that comes twice, the service takes the one that makes the order longer. */
function timeIn(field, which, remarks) {
  if (!isWhole(field.value)) return null;
  const [timesS, face] = [timesOf(faceS(field.value)), field.value.slice(11)];
  if (!timesS.length) {
    const fault = `There is no ${face} on that day, as the clocks go forward. Choose another time.`;
    field.setCustomValidity(fault);
    remarks.push(fault);
  }
  if (timesS.length > 1) remarks.push(`${face} comes twice on that day. The ${which} is taken.`);
  return timesS.at(which === "first" ? 0 : -1) ?? null;
}

function endAfter(startS, remarks) {
  const { minutes, fault } = length();
  if (!fault) return startS === null ? null : startS + 60 * minutes;
  fields.duration.setCustomValidity(fault);
  if (fields.duration.value) remarks.push(fault);
  return null;
}

function remarksOn(startS, endS) {
  if (endS <= nowS())
    return [startS < nowS() ? "The start and the end have both passed." : "That end has passed."];
  if (endS <= startS) return ["The end must be after the start."];
  const changeS = offsetS(endS) - offsetS(Math.max(startS, nowS()));
  const [way, by] = [changeS > 0 ? "forward" : "back", exactDuration(Math.abs(changeS) / 60)];
  return [
    startS < nowS() && `The start, ${moment(startS)}, has passed. The order would begin at once.`,
    changeS && `The clocks go ${way} by ${by} in that time.`,
  ].filter(Boolean);
}

form.addEventListener("input", ({ target }) => {
  if (target === fields.end) endIs = typedEnd();
  if (target === fields.start) {
    startIsTyped = true;
    moveTheEnd();
  }
  if (target.type !== "radio") drawPeriod();
});
