// Touch for a uPlot chart, which by itself follows only a mouse. Two fingers zoom its x axis, one
// moves it sideways, a tap reads the values, and a swipe up or down still scrolls the page.
//
//   touchZoom(plot, { limits: () => ({ min, max, leastSpan, mostSpan }), onRange });
//
// `limits` is asked at each move, and each of its keys may be left out. `onRange(min, max, done)`
// is called as the fingers move, and once more, with `done`, when the last one lifts. The caller
// sets the scale, so that it can move several charts as one.

const touchZoom = (() => {
  const SLOP_PX = 8; // A finger that moves less is tapping.
  const LEAST_SPREAD_PX = 24; // Fingers one above the other would otherwise zoom without bound.

  let gesture = null;

  // From the first finger down on a chart until the last is up. It listens to the whole page, as
  // the second finger may miss a low chart, and the caller may replace the chart meanwhile.
  class Gesture {
    constructor(plot, { limits, onRange }, first) {
      Object.assign(this, { plot, limits, onRange, first, moving: false, changed: false });
      this.box = plot.over.getBoundingClientRect();
      this.range = [plot.scales.x.min, plot.scales.x.max];
      this.fingers = new Map();
      this.listening = new AbortController();
      const options = { capture: true, signal: this.listening.signal };
      const on = (type, handle) => addEventListener(type, handle.bind(this), options);
      on("pointerdown", this.press);
      on("pointermove", this.move);
      on("pointerup", this.lift);
      on("pointercancel", this.lift);
      this.press(first);
    }

    press(event) {
      if (event.pointerType !== "touch") return;
      // A primary finger is the only one down, so any that we still hold lifted unheard.
      if (event.isPrimary && this.fingers.size) return this.end();
      if (this.fingers.size === 2) return;
      this.fingers.set(event.pointerId, event.clientX);
      if (this.fingers.size === 2) this.moving = true;
      this.takeHold();
    }

    move(event) {
      if (!this.fingers.has(event.pointerId)) return;
      this.fingers.set(event.pointerId, event.clientX);
      const across = Math.abs(event.clientX - this.first.clientX);
      this.moving ||= across > Math.max(SLOP_PX, Math.abs(event.clientY - this.first.clientY));
      if (!this.moving) return;
      this.follow();
      if (this.fingers.size === 1) this.read(event);
    }

    // A browser cancels a finger when it begins to scroll the page.
    lift(event) {
      if (!this.fingers.delete(event.pointerId)) return;
      if (this.fingers.size) return this.takeHold();
      if (!this.moving && event.type === "pointerup") this.read(event);
      this.end();
    }

    end() {
      this.listening.abort();
      gesture = null;
      if (this.changed) this.onRange(...this.range, true);
    }

    // The fingers' middle, as a part of the chart's width, and the distance between them.
    grip() {
      const [a, b = a] = this.fingers.values();
      const middle = ((a + b) / 2 - this.box.left) / this.box.width;
      return { middle, spreadPx: Math.max(LEAST_SPREAD_PX, Math.abs(a - b)) };
    }

    takeHold() {
      const [{ middle, spreadPx }, [min, max]] = [this.grip(), this.range];
      this.held = { value: min + middle * (max - min), span: max - min, spreadPx };
    }

    // What was under the fingers stays under them, as far as the limits allow.
    follow() {
      if (!(this.held.span > 0)) return; // The chart has nothing to show yet.
      const { min = -Infinity, max = Infinity, leastSpan = 0, mostSpan = Infinity } = this.limits();
      const { middle, spreadPx } = this.grip();
      const wanted = this.held.span * (this.held.spreadPx / spreadPx);
      const span = Math.min(Math.max(wanted, leastSpan), mostSpan, max - min);
      const from = this.held.value - middle * span;
      let range = [from, from + span];
      if (span === max - min) range = [min, max];
      else if (from < min) range = [min, min + span];
      else if (from + span > max) range = [max - span, max];
      if (range.every((end, index) => end === this.range[index])) return;
      Object.assign(this, { range, changed: true });
      this.onRange(...range, false);
    }

    read({ clientX, clientY }) {
      const { left, top, width, height } = this.box;
      const within = (px, size) => Math.min(Math.max(px, 0), size - 1);
      const at = { left: within(clientX - left, width), top: within(clientY - top, height) };
      if (this.plot.root.isConnected) this.plot.setCursor(at, true, true);
    }
  }

  return (plot, { limits = () => ({}), onRange }) => {
    const { over } = plot;
    over.style.touchAction = "pan-y";
    over.addEventListener("pointerdown", (event) => {
      if (event.pointerType === "touch") gesture ??= new Gesture(plot, { limits, onRange }, event);
    });
    // After a tap a browser feigns a mouse, which may leave at once and take the values with it.
    // A link or button that the caller lays over the chart still gets its click.
    over.addEventListener("touchend", (event) => {
      if (event.target === over && event.cancelable) event.preventDefault();
    });
  };
})();
