// The price of electricity along a timeline: solid where known, dashed where it is an estimate.

import { h } from "./dom.js";
import { fixed, moment, price } from "./format.js";
import { along, roundUp } from "./parts.js";

/** Of the larger side of zero. The smaller has this at least, so that its label has room. */
const LEAST_SIDE = 0.45;

/** `{ scale, drawing, kinds }`, where `kinds` says which entries the key needs. */
export function priceChart(prices, span) {
  const values = prices.map((row) => row.electricity_per_mwh);
  const [above, below] = [Math.max(1, ...values), Math.max(0, ...values.map((value) => -value))];
  const side = (most) => roundUp(Math.max(most, LEAST_SIDE * Math.max(above, below)));
  const [top, bottom] = [side(above), below && -side(below)];
  const x = (timeS) => parseFloat(along(timeS, span));
  const y = (value) => parseFloat(along(value, [top, bottom]));
  const area = (name, rows) => {
    const block = (row) => `M${x(row.fromS)},${y(0)}V${y(row.electricity_per_mwh)}H${x(row.toS)}V${y(0)}z`;
    return h("path", { class: name, d: rows.map(block).join("") });
  };
  const known = prices.filter((row) => !row.estimated);
  const guessed = prices.filter((row) => row.estimated);
  const negative = known.filter((row) => row.electricity_per_mwh < 0);
  const stair = (row, at) =>
    `${guessed[at - 1]?.toS === row.fromS ? "L" : "M"}${x(row.fromS)},${y(row.electricity_per_mwh)}H${x(row.toS)}`;
  const label = (value) =>
    h("span", { "aria-hidden": "true", style: { "--at": `${y(value)}%` } }, fixed(value));
  return {
    kinds: { known: known.length > 0, negative: negative.length > 0, guessed: guessed.length > 0 },
    scale: [...new Set([top, 0, bottom])].map(label),
    drawing: h(
      "svg",
      { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": said(prices) },
      area("known", known),
      area("negative", negative),
      area("unknown", guessed),
      h("path.guessed", { d: guessed.map(stair).join("") }),
      h("path.zero", { d: `M0,${y(0)}H100` }),
    ),
  };
}

function said(prices) {
  const sorted = [...prices].sort((a, b) => a.electricity_per_mwh - b.electricity_per_mwh);
  const at = (row) => `${price.text(row.electricity_per_mwh)} at ${moment(row.fromS)}`;
  const guessed = prices.find((row) => row.estimated);
  return (
    `Price of electricity: from ${at(sorted[0])} to ${at(sorted.at(-1))}.` +
    (guessed ? ` It is an estimate from ${moment(guessed.fromS)}.` : "")
  );
}
