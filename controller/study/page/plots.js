// Plots that share one time axis, one cursor and one zoom.

const INK = "#585f66";
const FONT = "12px system-ui, sans-serif";
const GUTTER_PX = 84;
const TIME_AXIS_PX = 44;
const TOP_PX = 10;
const LABEL_GAP_PX = 10;
const LEAST_POINTS = 4; // Closer than this there is nothing more to see.

// Okabe and Ito's colours, with dashes so that colour is never the only sign.
const PENS = [
  { stroke: "#0072b2" },
  { stroke: "#d55e00", dash: [8, 4] },
  { stroke: "#009e73", dash: [2, 3] },
  { stroke: "#cc79a7" },
  { stroke: "#e69f00", dash: [8, 4] },
  { stroke: "#333333", dash: [2, 3] },
];

// In the order of `Mode`. Each has its own shape: bands, as parts of a row's height.
const MODES = [
  { label: "off", fill: "#c4c8cc", bands: [[0.46, 0.54]] },
  { label: "starting", fill: "#0072b2", bands: [[0.5, 0.85]], brief: true },
  { label: "on", fill: "#8b9299", bands: [[0.15, 0.85]] },
  { label: "locked out", fill: "#d55e00", bands: [[0.1, 0.35], [0.65, 0.9]], brief: true },
  { label: "standby", fill: "#e69f00", bands: [[0.36, 0.64]] },
];

const STEPPED = uPlot.paths.stepped({ align: 1 });
const LINEAR = uPlot.paths.linear();

class Clock {
  constructor(zone) {
    // A browser may know fewer zones than the plant file does.
    try {
      this.format = Clock.formatIn(zone);
      this.zone = zone;
    } catch {
      this.format = Clock.formatIn("UTC");
      this.zone = "UTC";
    }
  }

  // Swedish dates are written as ISO 8601's are.
  static formatIn(timeZone) {
    return new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" });
  }

  text(time_s) {
    return this.format.format(time_s * 1000);
  }

  ticks(times_s, step_s) {
    const moments = times_s.map((time_s) => this.text(time_s).split(" "));
    return moments.map(([date, time], index) => {
      if (step_s >= 86400) return date;
      const short = step_s < 60 ? time : time.slice(0, 5);
      return date === moments[index - 1]?.[0] ? short : `${short}\n${date}`;
    });
  }
}

class Plots {
  // `times_s` holds the start of each point's time, and then the end of the last.
  constructor(times_s, clock, onZoom) {
    Object.assign(this, { times_s, clock, onZoom, plots: new Map() });
    this.reset();
  }

  reset() {
    this.zoom(this.times_s[0], this.times_s.at(-1));
  }

  zoom(min, max) {
    this.range = { min, max };
    for (const plot of this.plots.values()) plot.setScale("x", { min, max });
    this.onZoom(min, max, min > this.times_s[0] || max < this.times_s.at(-1));
  }

  fit() {
    for (const [element, plot] of this.plots) {
      const size = { width: element.clientWidth, height: lanesHeight(element) ?? plot.height };
      if (plot.width !== size.width || plot.height !== size.height) plot.setSize(size);
    }
  }

  // `leastSpan` keeps rounding errors on a level line from filling the plot.
  lines(element, { title, unit, digits, height = 220, zero = true, leastSpan }, lines) {
    const value = (_, v) => (v == null ? "–" : `${number(v, digits)} ${unit}`);
    const series = lines.map(({ values, ...line }) => ({
      width: 1.5,
      points: { show: false },
      value,
      ...line,
    }));
    const range = (_, min, max) => valueRange(min, max, zero, leastSpan);
    const axis = { label: `${title} (${unit})`, labelFont: FONT, labelSize: 20 };
    Object.assign(axis, { size: GUTTER_PX - 20, values: valueTicks });
    this.draw(element, { height, series, range, axis }, lines.map((line) => line.values));
  }

  timeline(element, names, modes) {
    const lanePx = names.length > 12 ? 15 : 26;
    if (!element.firstChild) element.append(laneNames(names, lanePx));
    const rowAt = ({ cursor, over }) =>
      Math.min(names.length - 1, Math.floor((names.length * cursor.top) / over.clientHeight));
    const value = (plot, _value, _series, index) => {
      const row = rowAt(plot);
      return index == null || row < 0 ? "–" : `${MODES[modes[row][index]].label} (${names[row]})`;
    };
    const options = {
      height: lanesHeight(element),
      series: [{ label: "Mode", value, paths: () => null, points: { show: false } }],
      range: () => [0, names.length],
      axis: { size: GUTTER_PX, splits: () => [] },
      hooks: {
        draw: [(plot) => paintModes(plot, modes, lanePx)],
        setCursor: [
          // By itself a legend follows only the time, and not the row.
          (plot) => plot.setLegend({ idx: plot.cursor.idx }, false),
          (plot) => plot.root.classList.toggle("read", plot.cursor.idx != null),
        ],
      },
    };
    this.draw(element, options, [modes[0]]);
  }

  draw(element, { height, series, range, axis, hooks }, columns) {
    this.plots.get(element)?.destroy();
    const time = { label: "Time", value: (_, v) => (v == null ? "–" : this.clock.text(v)) };
    const options = {
      width: element.clientWidth,
      height,
      padding: [TOP_PX, 38, 0, 0],
      tzDate: (time_s) => uPlot.tzDate(new Date(time_s * 1000), this.clock.zone),
      scales: { x: { ...this.range }, y: { range } },
      series: [time, ...series],
      axes: [this.timeAxis(), axis].map((own) => ({ ...axisStyle(), ...own })),
      legend: { markers: { dash: (plot, index) => markerStyle(plot.series[index].dash) } },
      cursor: this.cursor(),
      hooks: { setSelect: [(plot) => this.zoomToSelection(plot)], ...hooks },
    };
    const plot = new uPlot(options, [this.times_s, ...columns], element);
    touchZoom(plot, { limits: () => this.limits(), onRange: (min, max) => this.zoom(min, max) });
    this.plots.set(element, plot);
  }

  limits() {
    const [min, second] = this.times_s;
    return { min, max: this.times_s.at(-1), leastSpan: LEAST_POINTS * (second - min) };
  }

  timeAxis() {
    const space = textWidth("0000-00-00") + LABEL_GAP_PX;
    const values = (plot, times_s, _axis, _space, step_s) => {
      const kept_s = spacedOut(times_s, (time_s) => plot.valToPos(time_s, "x"), space);
      const labels = this.clock.ticks(kept_s, step_s);
      return times_s.map((time_s) => labels[kept_s.indexOf(time_s)] ?? null);
    };
    return { size: TIME_AXIS_PX, space, values };
  }

  cursor() {
    // Only the pointer is shared: a drag zooms every plot through `zoom`.
    const pub = (type) => type === "mousemove" || type === "mouseleave";
    return {
      y: false,
      points: { show: false },
      drag: { setScale: false, dist: 4 },
      sync: { key: "time", filters: { pub } },
      bind: { dblclick: () => () => this.reset() },
    };
  }

  zoomToSelection(plot) {
    const { left, width } = plot.select;
    if (width <= 0) return;
    const [min, max] = [left, left + width].map((px) => plot.posToVal(px, "x"));
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    const last = this.times_s.length - 1;
    const first = Math.max(0, Math.min(plot.valToIdx(min), last - LEAST_POINTS));
    const end = Math.min(last, Math.max(plot.valToIdx(max), first + LEAST_POINTS));
    this.zoom(this.times_s[first], this.times_s[end]);
  }
}

// Steps narrower than a pixel cannot be seen, and only a plain line is thinned as it is drawn.
function steps(plot, series, first, last) {
  return (last - first > plot.bbox.width ? LINEAR : STEPPED)(plot, series, first, last);
}

function axisStyle() {
  const line = { stroke: "#e6e8ea", width: 1 };
  return { stroke: INK, font: FONT, grid: line, ticks: { ...line, size: 4 } };
}

function markerStyle(dash) {
  if (!dash) return "solid";
  return dash[0] > dash[1] ? "dashed" : "dotted";
}

function number(value, digits) {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return (Number(value.toFixed(digits)) + 0).toLocaleString("en", options);
}

function valueTicks(_plot, values) {
  const notation = values.some((value) => Math.abs(value) >= 1e6) ? "compact" : "standard";
  return values.map((value) => value.toLocaleString("en", { notation, maximumFractionDigits: 3 }));
}

function valueRange(min, max, zero, leastSpan) {
  let [low, high] = [min ?? 0, max ?? 0];
  if (zero) [low, high] = [Math.min(0, low), Math.max(0, high)];
  const margin = Math.max(0.05 * (high - low), (leastSpan - (high - low)) / 2);
  return [low >= 0 ? Math.max(0, low - margin) : low - margin, high + margin];
}

const RULER = Object.assign(document.createElement("canvas").getContext("2d"), { font: FONT });

function textWidth(text) {
  return RULER.measureText(text).width;
}

// uPlot's ticks come closer than it is asked at a month's end, or when the clocks change.
function spacedOut(ticks, pxOf, leastPx) {
  const kept = [];
  for (const tick of ticks) {
    if (!kept.length || pxOf(tick) - pxOf(kept.at(-1)) >= leastPx - 1) kept.push(tick);
  }
  return kept;
}

// Names may differ anywhere, so none is cut short. Long ones stand above their lanes.
function laneNames(names, lanePx) {
  const list = Object.assign(document.createElement("ol"), { className: "lanes" });
  const short = (name) => textWidth(name) < GUTTER_PX - LABEL_GAP_PX;
  list.classList.toggle("beside", names.every(short));
  list.style.setProperty("--gutter", `${GUTTER_PX}px`);
  list.style.setProperty("--lane", `${lanePx}px`);
  for (const name of names) list.appendChild(document.createElement("li")).textContent = name;
  return list;
}

function lanesHeight(element) {
  const names = element.querySelector(".lanes");
  return names && TOP_PX + names.offsetHeight + TIME_AXIS_PX;
}

function paintModes(plot, modes, lanePx) {
  const { ctx, bbox, data } = plot;
  const [rowHeight, laneHeight] = [bbox.height / modes.length, lanePx * uPlot.pxRatio];
  const x = (index) => plot.valToPos(data[0][index], "x", true);
  // The plot may begin and end within a point's time.
  const [firstShown, lastShown] = plot.series[0].idxs;
  const shown = [Math.max(0, firstShown - 1), Math.min(data[0].length - 1, lastShown + 1)];
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  modes.forEach((column, row) => {
    const top = bbox.top + (row + 1) * rowHeight - laneHeight;
    // Brief modes go on top, and at least a pixel wide, so that a long period hides none.
    const all = [...stretches(column, ...shown)];
    all.sort((a, b) => Boolean(a.mode.brief) - Boolean(b.mode.brief));
    for (const { mode, first, end } of all) {
      const width = Math.max(x(end) - x(first), mode.brief ? 1 : 0);
      paintMode(ctx, mode, x(first), top, width, laneHeight);
    }
  });
  ctx.restore();
}

function* stretches(column, first, last) {
  for (let end = first + 1; end <= last; end++) {
    if (end === last || column[end] !== column[first]) {
      yield { mode: MODES[column[first]], first, end };
      first = end;
    }
  }
}

function paintMode(ctx, mode, left, top, width, height) {
  ctx.fillStyle = mode.fill;
  for (const [from, to] of mode.bands) {
    ctx.fillRect(left, top + from * height, width, (to - from) * height);
  }
}
