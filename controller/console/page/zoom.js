// Zooming, moving and reading a chart by mouse, touch and keyboard.
//
// `steering` is `{ limits(), onRange(fromS, toS, done) }`, as touch-zoom.js describes it.

const LEAST_DRAG_PX = 8;
const WHEEL_RESTS_MS = 300;
const WHEEL_PX_TO_DOUBLE = 150;
const KEY_STEP_PX = 4;

/** `range` made `times` as long, with `pivotS` staying in its place as far as the limits allow. */
export function scaled([fromS, toS], times, pivotS, { max, leastSpan, mostSpan }) {
  const spanS = Math.min(mostSpan, Math.max(leastSpan, times * (toS - fromS)));
  const endS = Math.min(max, pivotS + ((toS - pivotS) * spanS) / (toS - fromS));
  return [endS - spanS, endS];
}

/** For uPlot's `cursor`. It draws what the mouse selects, and leaves the scale to us. */
export const dragging = {
  drag: { x: true, setScale: false, dist: LEAST_DRAG_PX },
  bind: { dblclick: () => null },
};

export function steer(plot, steering) {
  const { over } = plot;
  const zoom = (times, leftPx, done = true) => {
    const { min, max } = plot.scales.x;
    const range = scaled([min, max], times, plot.posToVal(leftPx, "x"), steering.limits());
    steering.onRange(...range, done);
    return range;
  };
  const leftOf = ({ clientX }) => clientX - over.getBoundingClientRect().left;

  touchZoom(plot, steering);
  (plot.hooks.setSelect ??= []).push(() => takeSelection(plot, steering));
  over.ondblclick = (event) => zoom(2, leftOf(event));

  // The wheel alone scrolls the page. A touchpad's pinch arrives as the wheel with Ctrl.
  let resting;
  const wheel = (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const doublings = Math.max(-1, Math.min(1, event.deltaY / WHEEL_PX_TO_DOUBLE));
    const range = zoom(2 ** doublings, leftOf(event), false);
    clearTimeout(resting);
    resting = setTimeout(() => steering.onRange(...range, true), WHEEL_RESTS_MS);
  };
  over.addEventListener("wheel", wheel, { passive: false });

  over.tabIndex = 0;
  over.onkeydown = (event) => {
    if (event.ctrlKey || event.altKey || event.metaKey) return;
    const leftPx = plot.cursor.left < 0 ? over.clientWidth / 2 : plot.cursor.left;
    const times = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (times) zoom(times, leftPx);
    else if (way) {
      const toPx = leftPx + way * KEY_STEP_PX * (event.shiftKey ? 10 : 1);
      const left = Math.max(0, Math.min(over.clientWidth - 1, toPx));
      plot.setCursor({ left, top: 0 }, true, true);
    } else return;
    event.preventDefault();
  };
}

/** The charts share their cursor, so each of them hears of one selection. */
function takeSelection(plot, { limits, onRange }) {
  const { left, width } = plot.select;
  plot.setSelect({ left: 0, width: 0 }, false);
  if (width < LEAST_DRAG_PX || !plot.cursor.event) return;
  const range = [left, left + width].map((px) => plot.posToVal(px, "x"));
  onRange(...scaled(range, 1, (range[0] + range[1]) / 2, limits()), true);
}
