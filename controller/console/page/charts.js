// The trends' charts. Lines differ by dash and weight, not by colour.

import { h } from "./dom.js";
import { fixed, pressure, price, steam } from "./format.js";
import { FUELS, takes } from "./fuels.js";
import { boilerChart } from "./lanes.js";
import { INK, Plot, intervalOf } from "./plot.js";

const [GREY, FAINT] = ["#646c75", "#b4bac1"];

let plots = [];
let layout;
/** The trends that the plots show. Their series outlast it, and so must not hold on to it. */
let drawn;

/** `places` has the element for the `lines` and that for the `lanes`. */
export function drawCharts(places, trends, view, status, steering) {
  const charts = [steamChart, pressureChart, fuelCharts, priceChart, boilerChart]
    .flatMap((chart) => chart(trends, status))
    .filter(Boolean);
  drawn = trends;
  const wanted = JSON.stringify(charts.map(({ title, options }) => [title, options.series]));
  if (wanted !== layout) {
    layout = wanted;
    for (const plot of plots) plot.destroy();
    plots = charts.map(
      (chart) => new Plot(chart.overlay ? places.lanes : places.lines, chart, steering),
    );
  }
  plots.forEach((plot, index) => plot.show(charts[index], trends, view));
}

export function moveCharts(view) {
  for (const plot of plots) plot.move(view);
}

/** Give each chart's values at that time, or none. uPlot sets its scales in a microtask. */
export const readCharts = (timeS) => queueMicrotask(() => plots.forEach((plot) => plot.read(timeS)));

/** uPlot's own would take the browser's decimal mark. */
function numberLabels(_plot, ticks, _axis, _space, every) {
  const decimals = String(every).split(".")[1]?.length ?? 0;
  return ticks.map((tick) => fixed(tick, decimals));
}

/** An interval with a gap on both sides may be too short to see, and so gets a dot. */
function alone(plot, series) {
  const values = plot.data[series];
  return [...values.keys()].filter(
    (i) => values[i] != null && values[i - 1] == null && values[i + 2] == null,
  );
}

/** Its means as a line, in a band from the least to the most of its scans. */
function total(trends, key, label, quantity, look) {
  const number = (shown) => fixed(shown, quantity.unit().decimals);
  const value = (plot, mean, series, point) => {
    if (point == null) return "";
    if (mean == null) return "no reading";
    const [least, most] = [2, 1].map((before) => plot.data[series - before][point]);
    const spread = least != null && number(least) !== number(most);
    const guessed = drawn.estimated_at[key]?.includes(intervalOf(point));
    const text = (guessed ? "≈" : "") + number(mean);
    return spread ? `${text} (${number(least)} to ${number(most)})` : text;
  };
  const edge = { class: "edge", stroke: FAINT, width: 1, points: { show: false } };
  const points = { show: false, filter: alone, size: 4 };
  return {
    summary: h("p", summary(label, trends.overall[key], quantity)),
    columns: ["_min_", "_max_", "_"].map((infix) =>
      (trends[key.replace("_", infix)] ?? trends.time_s.map(() => null)).map(quantity.shown),
    ),
    series: [edge, edge, { label, value, stroke: INK, width: 1.5, points, ...look }],
  };
}

function summary(label, overall, { number }) {
  if (!overall) return `${label}: nothing was recorded in this period`;
  const { mean, least, most, of_scans: ofScans, estimated } = overall;
  const range = `from ${number(least)} to ${number(most)}`;
  const kept = ofScans ? range : `means ${range}, as not all extremes were stored`;
  const lead = estimated ? `${label}, with estimates: mean ≈` : `${label}: mean `;
  return `${lead}${number(mean)}, ${kept}`;
}

function lineChart(title, range, totals, limits = []) {
  const parts = [...totals, ...limits];
  return {
    title,
    summary: totals.map((each) => each.summary),
    columns: parts.flatMap((each) => each.columns),
    yAxis: { values: numberLabels, space: 24 },
    options: {
      scales: { y: { range } },
      series: parts.flatMap((each) => each.series),
      bands: totals.map((_, n) => ({ series: [3 * n + 2, 3 * n + 1], fill: `${FAINT}66` })),
    },
  };
}

const fromZero = (_plot, _least, most) => uPlot.rangeNum(0, most || 1, 0.1, true);

const steamChart = (trends) => ({
  marked: true,
  ...lineChart(`Steam, ${steam.unit().name}`, fromZero, [
    total(trends, "supply_kg_s", "Supply", steam, { stroke: "#8b939c", width: 4 }),
    total(trends, "demand_kg_s", "Demand", steam),
  ]),
});

const fuelCharts = (trends, status) =>
  Object.entries(FUELS).map(
    ([fuel, { name, meter, quantity }]) =>
      takes(status, fuel) &&
      lineChart(`${name}, ${quantity.unit().name}`, fromZero, [total(trends, meter, name, quantity)]),
  );

const withZero = (_plot, least, most) =>
  uPlot.rangeNum(Math.min(0, least ?? 0), Math.max(1, most ?? 0), 0.1, true);

const priceChart = (trends, status) =>
  takes(status, "electricity") &&
  lineChart(`Price of electricity, ${price.unit().name}`, withZero, [
    total(trends, "electricity_per_mwh", "Price", price),
  ]);

function pressureChart(trends, { header }) {
  const limit = ([label, bar]) => ({
    columns: [trends.time_s.map(() => pressure.shown(bar))],
    series: [
      {
        label,
        value: (_plot, shown) => (shown == null ? "" : fixed(shown, pressure.unit().decimals)),
        stroke: GREY,
        width: 1,
        dash: [6, 4],
        points: { show: false },
      },
    ],
  });
  const limits = Object.entries({ "High limit": header.high_bar, "Low limit": header.low_bar });
  // Never so narrow that a steady pressure's noise fills the chart.
  const range = (_plot, low, high) =>
    low === null ? [0, 1] : uPlot.rangeNum(0.98 * low, 1.02 * high, 0.1, true);
  return lineChart(
    `Header pressure, ${pressure.unit().name}`,
    range,
    [total(trends, "pressure_bar", "Pressure", pressure)],
    limits.filter(([, bar]) => bar !== null).map(limit),
  );
}
