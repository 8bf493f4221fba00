// The trends' charts, drawn by uPlot. Lines differ by dash and weight, not by colour.

import { DAY_S, clock, date, fixed, gas, moment, pressure, steam } from "./format.js";
import { h, patch } from "./dom.js";

const [INK, GREY, FAINT, GRID] = ["#1c2126", "#646c75", "#b4bac1", "#dadde1"];
const FONT = "13px system-ui, sans-serif";
const AXIS_PX = 72;
const LANE_FULL = 0.8;

let plots = [];
let layout;
let period;

export function drawCharts(parent, trends, span, status) {
  const charts = [
    steamChart(trends),
    pressureChart(trends, status),
    gasChart(trends),
    boilerChart(trends, status),
  ];
  const middles = trends.time_s.map((timeS) => timeS + trends.step_s / 2);
  const wanted = JSON.stringify([
    status.timezone,
    charts.map(({ title, options }) => [title, options.series]),
  ]);
  period = span;
  if (wanted !== layout) {
    layout = wanted;
    for (const plot of plots) plot.destroy();
    parent.replaceChildren();
    plots = charts.map((chart) => newPlot(parent, chart, status.timezone));
  }
  charts.forEach(({ title, columns, summary }, index) => {
    plots[index].setData([middles, ...columns]);
    patch(plots[index].root.previousSibling, h("h2", title), h("p.quiet", summary));
  });
}

function newPlot(parent, { options, heightPx, yAxis }, timezone) {
  const figure = parent.appendChild(document.createElement("figure"));
  figure.className = "panel";
  figure.appendChild(document.createElement("figcaption"));
  const size = () => ({
    width: Math.max(200, figure.firstChild.clientWidth),
    height: heightPx ?? Math.max(170, Math.round((innerHeight - 450) / 2)),
  });
  const axis = {
    font: FONT,
    stroke: INK,
    grid: { stroke: GRID, width: 1 },
    ticks: { show: false },
  };
  const plot = new uPlot(
    {
      ...size(),
      legend: {
        markers: { dash: (plot, index) => (plot.series[index].dash ? "dashed" : "solid") },
      },
      ...options,
      tzDate: (timeS) => uPlot.tzDate(new Date(1000 * timeS), timezone),
      cursor: { y: false, drag: { x: false }, points: { show: false }, sync: { key: "trends" } },
      scales: { x: { range: () => period }, ...options.scales },
      series: [
        { label: "Time", value: (_, timeS) => (timeS == null ? "–" : moment(timeS)) },
        ...options.series,
      ],
      axes: [
        { ...axis, size: 30, space: 110, values: tickLabels },
        { ...axis, size: AXIS_PX, values: numberLabels, ...yAxis },
      ],
    },
    [[], ...options.series.map(() => [])],
    figure,
  );
  // uPlot follows only a mouse, and the one that a browser feigns after a tap may leave at once.
  plot.over.onpointerdown = plot.over.onpointermove = ({ pointerType, offsetX, offsetY }) => {
    if (pointerType !== "mouse") plot.setCursor({ left: offsetX, top: offsetY }, true, true);
  };
  plot.over.addEventListener("touchend", (event) => event.cancelable && event.preventDefault());
  const watcher = new ResizeObserver(() => figure.clientWidth && plot.setSize(size()));
  watcher.observe(figure.firstChild);
  plot.hooks.destroy = [() => watcher.disconnect()];
  return plot;
}

/** uPlot's own would take the browser's decimal mark. */
function numberLabels(_plot, ticks, _axis, _space, every) {
  const decimals = String(every).split(".")[1]?.length ?? 0;
  return ticks.map((tick) => fixed(tick, decimals));
}

function tickLabels(_plot, ticks, _axis, _space, everyS) {
  if (everyS >= DAY_S) return ticks.map((timeS) => date(timeS).slice(4));
  return ticks.map((timeS) => (clock(timeS) === "00:00" ? date(timeS) : clock(timeS)));
}

/** Readings with a gap on both sides have no line, and so get a dot. */
function alone(plot, series) {
  const values = plot.data[series];
  return [...values.keys()].filter(
    (i) => values[i] != null && values[i - 1] == null && values[i + 1] == null,
  );
}

function line(label, quantity, look) {
  const value = (_plot, shown, _series, at) => {
    if (at == null) return "";
    return shown == null ? "no reading" : fixed(shown, quantity.unit().decimals);
  };
  return {
    label,
    value,
    stroke: INK,
    width: 2,
    points: { show: false, filter: alone, size: 4 },
    ...look,
  };
}

function summary(values, quantity, { least = values, most = values } = {}) {
  const known = (column) => column.filter((value) => value !== null);
  if (!known(values).length) return "Nothing was recorded in this period.";
  const mean = known(values).reduce((sum, value) => sum + value) / known(values).length;
  const [low, high] = [Math.min(...known(least)), Math.max(...known(most))].map(quantity.number);
  return `Mean ${quantity.number(mean)}, from ${low} to ${high}`;
}

const fromZero = { y: { range: (_plot, _least, most) => uPlot.rangeNum(0, most || 1, 0.1, true) } };

function steamChart({ demand_kg_s: demand, supply_kg_s: supply }) {
  return {
    title: `Steam, ${steam.unit().name}`,
    summary: summary(supply, steam),
    columns: [supply, demand].map((column) => column.map(steam.shown)),
    options: {
      scales: fromZero,
      series: [
        line("Supply", steam, { stroke: GREY, fill: `${FAINT}80`, width: 1 }),
        line("Demand", steam),
      ],
    },
  };
}

function gasChart({ gas_kg_s: burnt }) {
  return {
    title: `Gas, ${gas.unit().name}`,
    summary: summary(burnt, gas),
    columns: [burnt.map(gas.shown)],
    options: { scales: fromZero, series: [line("Gas", gas)] },
  };
}

function pressureChart(
  { pressure_bar: mean, pressure_min_bar: least, pressure_max_bar: most },
  { header },
) {
  const limits = Object.entries({
    "High limit": header.high_bar,
    "Low limit": header.low_bar,
  }).filter(([, bar]) => bar !== null);
  const thin = { stroke: FAINT, width: 1 };
  return {
    title: `Header pressure, ${pressure.unit().name}`,
    summary: summary(mean, pressure, { least, most }),
    columns: [most, least, mean, ...limits.map(([, bar]) => mean.map(() => bar))].map((column) =>
      column.map(pressure.shown),
    ),
    options: {
      // Never so narrow that a steady pressure's noise fills the chart.
      scales: {
        y: {
          range: (_plot, low, high) =>
            low === null ? [0, 1] : uPlot.rangeNum(0.98 * low, 1.02 * high, 0.1, true),
        },
      },
      bands: [{ series: [1, 2], fill: `${FAINT}80` }],
      series: [
        line("Highest", pressure, thin),
        line("Lowest", pressure, thin),
        line("Mean", pressure),
        ...limits.map(([name]) => line(name, pressure, { stroke: GREY, width: 1, dash: [6, 4] })),
      ],
    },
  };
}

/** A lane each, filled to the boiler's load. A boiler that is off still has its line. */
function boilerChart({ boilers }, status) {
  const base = (index) => boilers.length - 1 - index;
  const column = ({ name, steam_kg_s: flows }, index) => {
    const full =
      status.boilers.find((each) => each.name === name)?.steam_max_kg_s ?? Math.max(...flows, 1e-3);
    return flows.map((flow) =>
      flow === null ? null : base(index) + LANE_FULL * Math.min(1.2, flow / full),
    );
  };
  const ran = boilers.filter(({ steam_kg_s: flows }) => flows.some((flow) => flow > 0));
  return {
    title: "Each boiler's load",
    summary: `${ran.length} of ${boilers.length} made steam`,
    columns: boilers.map(column),
    heightPx: boilers.length > 10 ? 30 + 18 * boilers.length : undefined,
    yAxis: {
      grid: { show: false },
      splits: () => boilers.map((_, index) => index + LANE_FULL / 2),
      filter: (_plot, splits) => splits,
      values: () =>
        boilers
          .map(({ name }) => (name.length > 8 ? `${name.slice(0, 3)}…${name.slice(-4)}` : name))
          .reverse(),
    },
    options: {
      legend: { show: false },
      scales: { y: { range: () => [-0.1, Math.max(1, boilers.length)] } },
      series: boilers.map(({ name }, index) =>
        line(name, steam, { width: 1, fill: FAINT, fillTo: base(index) }),
      ),
    },
  };
}
