// The marks above a chart. Those that would overlap become one, with their number.

import { h } from "./dom.js";
import { count, fixed } from "./format.js";
import { eventWords } from "./log.js";
import { symbol } from "./parts.js";
import { exactMoment } from "./plant_time.js";

const ROWS = {
  Alarms: ["high", "medium", "low"],
  Orders: ["order"],
  "Start, stop": ["start", "stop"],
};
const NOUNS = { high: "alarm", medium: "alarm", low: "alarm", order: "order event" };
const [SHAPE_PX, DIGIT_PX, GAP_PX, REACH_PX] = [14, 7, 3, 10];
const MOST_TOLD = 4;
export const MARKS_PX = 60;

/** For each row, its groups `{ leftPx, marks }` from left to right. `xOf` places a time. */
export function grouped(marks, xOf, widthPx, marginPx) {
  return Object.values(ROWS).map((kinds) => {
    const groups = [];
    for (const mark of marks.filter(({ kind }) => kinds.includes(kind))) {
      const [atPx, last] = [xOf(mark.time_s), groups.at(-1)];
      if (atPx < 0 || atPx > widthPx) continue;
      if (last && atPx - SHAPE_PX / 2 < rightPx(last) + GAP_PX) last.marks.push(mark);
      else groups.push({ leftPx: atPx - SHAPE_PX / 2, marks: [mark] });
    }
    if (groups.length > 1 && rightPx(groups.at(-1)) > widthPx + marginPx) {
      const { marks: spilt } = groups.pop();
      groups.at(-1).marks.push(...spilt);
    }
    return groups;
  });
}

const total = (marks) => marks.reduce((sum, mark) => sum + mark.count, 0);
const figure = (marks) => (total(marks) > 1 ? String(total(marks)) : "");
const rightPx = ({ leftPx, marks }) =>
  leftPx + SHAPE_PX * shapes(marks).length + DIGIT_PX * figure(marks).length;

/** Of alarms, only the most urgent's. */
function shapes(marks) {
  const kinds = Object.values(ROWS)
    .flat()
    .filter((kind) => marks.some((mark) => mark.kind === kind));
  return ROWS.Alarms.includes(kinds[0]) ? kinds.slice(0, 1) : kinds;
}

export function markRows(rows) {
  const mark = ({ leftPx, marks }) =>
    h(
      "span.mark",
      { style: { left: `${leftPx}px` } },
      shapes(marks).map((shape) => symbol(shape)),
      figure(marks),
    );
  return Object.keys(ROWS).map((name, row) => h("div", h("small", name), rows[row].map(mark)));
}

/** The words for the marks at that place, or nothing if there are none. */
export function marksAt(rows, atPx, { step_s: stepS, happened }) {
  const away = (group) => Math.max(group.leftPx - atPx, atPx - rightPx(group), 0);
  const marks = rows
    .map((groups) => groups.toSorted((a, b) => away(a) - away(b))[0])
    .flatMap((group) => (group && away(group) <= REACH_PX ? group.marks : []));
  if (!marks.length) return null;
  const timesS = marks.map((mark) => mark.time_s);
  const fromS = Math.min(...timesS);
  const toS = stepS * (Math.floor(Math.max(...timesS) / stepS) + 1);
  const allListed = !happened.left_out || happened.events.at(-1)?.time_s < fromS;
  const events = happened.events.filter(({ time_s: timeS }) => timeS >= fromS && timeS < toS);
  if (allListed && events.length <= MOST_TOLD) return events.reverse().map(told);
  const nounOf = ({ kind }) => NOUNS[kind] ?? kind;
  const tally = [...new Set(marks.map(nounOf))].map((noun) => {
    const number = total(marks.filter((mark) => nounOf(mark) === noun));
    return count(number, noun).replace(/^\d+/, fixed(number));
  });
  const when = `${exactMoment(fromS)} to ${exactMoment(toS)}`;
  return h("p", h("b", when), ` ${tally.join(", ")}. Zoom in to read them.`);
}

function told(event) {
  const { title, details } = eventWords(event);
  return h("p", h("b", exactMoment(event.time_s, true)), " ", title, ": ", details);
}
