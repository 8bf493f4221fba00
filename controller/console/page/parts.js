// Small pieces that several views share.

import { h } from "./dom.js";
import { fromNow, moment, nowS, seconds } from "./format.js";

/** One of index.html's shapes. Each state has its own, so that none rests on colour. */
export function symbol(name, label, flashing = false) {
  const said = label ? { role: "img", "aria-label": label } : { "aria-hidden": "true" };
  const props = { class: [`is-${name}`, flashing && "flashing"], ...said };
  return h("svg.symbol", props, h("use", { href: `#shape-${name}` }));
}

export const isNew = (alarm) => alarm.acknowledged_by === null;

export const alarmSymbol = (alarm) =>
  symbol(alarm.severity, `${alarm.severity} priority`, isNew(alarm) && !alarm.cleared);

/** An alarm's first sentence says what is wrong, and the rest what to do. */
export function alarmWords({ boiler, text }) {
  const [, what, advice = ""] = text.match(/^(.*?\.) (.*)$/s) ?? [text, text];
  return { what: boiler ? `${boiler}: ${what}` : what, advice };
}

export const panel = (name, title, ...content) =>
  h(`section.panel.${name}`, { "aria-label": title }, h("h2", title), content);

export const nothing = (text) => h("p.quiet", text);

/** A table of names and values. Rows that are false are left out. */
export const facts = (...rows) =>
  h(
    "dl.facts",
    rows
      .filter(Boolean)
      .map(([name, value]) => h("div", { key: name }, h("dt", name), h("dd", value))),
  );

export function table(name, heads, rows) {
  const head = h(
    "tr",
    heads.map((text) => h("th", { scope: "col" }, text)),
  );
  return h(`table.${name}`, h("thead", head), h("tbody", rows));
}

/** Starts and stops with their reasons. `done` ones are past; a planned one that is past is due. */
export function moveList(moves, { done = false } = {}) {
  const item = ({ time, boiler, kind, reason }) => {
    const due = !done && seconds(time) <= nowS();
    const words = {
      start: `Start ${boiler}`,
      stop: `Stop ${boiler}`,
      starting: `${boiler} on line`,
    };
    return h(
      "li",
      h("time", { datetime: time }, due ? "Now" : moment(time)),
      h("b", symbol(kind), words[kind]),
      h("span.quiet", due ? "" : fromNow(time)),
      reason && h("p", reason),
    );
  };
  return h("ol.moves", moves.map(item));
}

/** Where a value lies on a scale, as a CSS length. */
export const along = (value, [least, most]) =>
  `${(100 * Math.min(1, Math.max(0, (value - least) / (most - least)))).toFixed(2)}%`;

/** To a round number that is a little above it. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(1.05 * value));
  return power * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((each) => each * power >= 1.05 * value);
}

export const stretch = (from, to, scale) => ({
  "--from": along(from, scale),
  "--to": along(to, scale),
});

/** A moving pointer over its normal range. The same figures always stand beside it as text. */
export function indicator({ value, scale, normal, mark, filled = false }) {
  const at = (each) => ({ style: { "--at": along(each, scale) } });
  return h(
    "span.indicator",
    { "aria-hidden": "true", class: value == null && "unknown" },
    normal && h("i.normal", { style: stretch(...normal, scale) }),
    value != null && filled && h("i.fill", at(value)),
    mark != null && h("i.mark", at(mark)),
    value != null && h("i.pointer", at(value)),
  );
}
