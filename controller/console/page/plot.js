// One chart of the trends on uPlot: its time axis, its marks and the moment that is pointed out.

import { h, patch } from "./dom.js";
import { MARKS_PX, grouped, markRows, marksAt } from "./marks.js";
import { exactMoment } from "./plant_time.js";
import { timeTicks } from "./time_axis.js";
import { dragging, steer } from "./zoom.js";

export const INK = "#1c2126";
const FONT = "13px system-ui, sans-serif";
const AXIS = {
  font: FONT,
  stroke: INK,
  grid: { stroke: "#dadde1", width: 1 },
  ticks: { show: false },
};
const [LEFT_PX, RIGHT_PX, TOP_PX, TIME_AXIS_PX] = [62, 20, 8, 26];
const KEYS = "The arrow keys read it, and plus and minus zoom.";

const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: FONT });

/** Each interval is drawn flat from its start to its end, and so has two points. */
const doubled = (column) => column.flatMap((value) => [value, value]);
export const intervalOf = (point) => (point == null ? null : point >> 1);

export class Plot {
  #plot;
  #chart;
  #trends;
  #view;
  #marks = [];
  #layers = {};
  #watcher = new ResizeObserver(() => requestAnimationFrame(() => this.#fit()));

  /**
   * A chart is `{ title, summary, columns, options }`, and may have `marked`, a `yAxis`, a `key` to
   * go beneath it, and an `overlay` with `draw` and `read`, whose content sets its height.
   */
  constructor(parent, chart, steering) {
    this.#chart = chart;
    this.figure = parent.appendChild(element("figure", "panel"));
    this.figure.append(element("figcaption"));
    const plot = new uPlot(this.#options(), [[], ...chart.columns.map(() => [])], this.figure);
    this.#plot = plot;
    for (const name of ["overlay", "marks", "moment", "told"]) {
      this.#layers[name] = plot.over.appendChild(element("div", name));
    }
    this.#layers.key = this.figure.appendChild(element("div", "patterns"));
    this.figure.style.setProperty("--gutter", `${LEFT_PX}px`);
    this.figure.style.setProperty("--marks", `${chart.marked ? MARKS_PX : 0}px`);
    Object.assign(plot.over, { role: "group", ariaLabel: `${chart.title}. ${KEYS}` });
    this.#layers.marks.ariaHidden = "true"; // The list of events says the same.
    steer(plot, steering);
    for (const type of ["pointerdown", "pointerenter", "keydown"]) {
      plot.over.addEventListener(type, () => (Plot.#inUse = this));
    }
    for (const part of [this.figure.firstChild, this.#layers.overlay]) this.#watcher.observe(part);
  }

  static #inUse;

  show(chart, trends, view) {
    [this.#chart, this.#trends, this.#view] = [chart, trends, view];
    const { time_s: startsS, step_s: stepS } = trends;
    const timesS = startsS.flatMap((startS) => [startS, startS + 0.999 * stepS]);
    patch(this.figure.firstChild, h("h2", chart.title), h("div.quiet", chart.summary));
    patch(this.#layers.key, chart.key);
    this.#plot.setData([timesS, ...chart.columns.map(doubled)]);
  }

  /** `view` is `{ range, atS }`. The data stay as they are. */
  move(view) {
    this.#view = view;
    this.#plot.setScale("x", { min: view.range[0], max: view.range[1] });
  }

  read(timeS) {
    this.#plot.setCursor({ left: timeS === null ? -10 : this.#xOf(timeS), top: 1 });
  }

  destroy() {
    this.#watcher.disconnect();
    this.#plot.destroy();
    this.figure.remove();
  }

  #xOf = (timeS) => this.#plot.valToPos(timeS, "x");

  #size() {
    const { marked, overlay } = this.#chart;
    const ownPx = overlay
      ? Math.max(40, this.#layers.overlay?.offsetHeight ?? 0) + TIME_AXIS_PX
      : Math.max(140, Math.min(260, Math.round((innerHeight - 700) / 3)));
    return {
      width: Math.max(200, this.figure.firstChild.clientWidth),
      height: ownPx + TIME_AXIS_PX + (marked ? MARKS_PX : TOP_PX),
    };
  }

  #fit() {
    const size = this.#size();
    const differs = size.width !== this.#plot.width || size.height !== this.#plot.height;
    if (this.figure.clientWidth && differs) this.#plot.setSize(size);
  }

  #options() {
    const { options, marked, yAxis, overlay } = this.#chart;
    const time = (_plot, _timeS, _series, point) => {
      if (point == null) return "–";
      const { time_s: startsS, step_s: stepS } = this.#trends;
      return exactMoment(startsS[intervalOf(point)], stepS < 60);
    };
    return {
      ...this.#size(),
      legend: { markers: { dash: (plot, n) => (plot.series[n].dash ? "dashed" : "solid") } },
      ...options,
      padding: [marked ? MARKS_PX : TOP_PX, RIGHT_PX, 0, yAxis ? 0 : LEFT_PX],
      cursor: { ...dragging, y: false, points: { show: false }, sync: { key: "trends" } },
      scales: { x: { time: false, range: () => this.#view?.range ?? [0, 1] }, ...options.scales },
      series: [{ label: "Time", value: time }, ...options.series],
      axes: [
        this.#timeAxis(),
        yAxis ? { ...AXIS, size: LEFT_PX, ...yAxis } : { show: false },
        // Lanes may be taller than the screen.
        ...(overlay ? [{ ...this.#timeAxis(), scale: "x", side: 0, gap: 2 }] : []),
      ],
      hooks: { draw: [() => this.#decorate()], setCursor: [() => this.#follow()] },
    };
  }

  #timeAxis() {
    let ticks = [];
    const splits = (plot) => {
      const widthPx = plot.width - LEFT_PX - RIGHT_PX;
      const measure = (label) => ruler.measureText(label).width;
      ticks = this.#view ? timeTicks(this.#view.range, widthPx, RIGHT_PX, measure) : [];
      return ticks.map(({ timeS }) => timeS);
    };
    return { ...AXIS, size: TIME_AXIS_PX, splits, values: () => ticks.map(({ label }) => label) };
  }

  #decorate() {
    if (!this.#trends) return;
    const { range, atS } = this.#view;
    const { marks, moment } = this.#layers;
    if (this.#chart.marked) {
      const widthPx = this.#xOf(range[1]);
      this.#marks = grouped(this.#trends.happened.marks, this.#xOf, widthPx, RIGHT_PX);
      patch(marks, markRows(this.#marks));
    }
    moment.hidden = atS === null || atS < range[0] || atS > range[1];
    if (!moment.hidden) moment.style.left = `${this.#xOf(atS)}px`;
    this.#chart.overlay?.draw(this.#layers.overlay, this.#xOf);
    this.#follow();
  }

  #follow() {
    if (!this.#trends) return;
    const { left, top, idx } = this.#plot.cursor;
    const onMarks = Plot.#inUse === this && left >= 0 && top <= 0;
    patch(this.#layers.told, onMarks && marksAt(this.#marks, left, this.#trends));
    this.#plot.over.classList.toggle("read-on-right", left > this.#xOf(this.#view.range[1]) / 2);
    this.#chart.overlay?.read(this.#layers.overlay, intervalOf(idx));
  }
}

const element = (tag, className = "") => Object.assign(document.createElement(tag), { className });
