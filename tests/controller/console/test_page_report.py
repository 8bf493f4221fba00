"""A study's report in Chromium, on phones and tablets."""

import re
from contextlib import closing, contextmanager
from datetime import datetime
from itertools import combinations

import pytest

from controller.market import Market
from controller.series import Series
from controller.study.report import write_report
from tests.controller.console.browser import PATIENCE_MS
from tests.controller.study.reports import LONG_NAMES, case_of, results_of, with_boilers
from tests.fingers import Fingers
from tests.support import START_S, gas_plant, hybrid_plant, series

pytestmark = pytest.mark.long

# Keeps on each canvas the boxes of the level texts that it shows.
NOTE_THE_LABELS = """
const { clearRect, fillText } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.clearRect = function (...area) {
  this.canvas.labels = [];
  clearRect.apply(this, area);
};
CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
  const ink = this.measureText(text);
  const [left, right] = [x - ink.actualBoundingBoxLeft, x + ink.actualBoundingBoxRight];
  const [top, bottom] = [y - ink.actualBoundingBoxAscent, y + ink.actualBoundingBoxDescent];
  if (!this.getTransform().b) this.canvas.labels.push({ text, left, right, top, bottom });
  fillText.call(this, text, x, y);
};
"""
CUT_OFF = """all => all.filter(element => {
  const { left, right } = element.getBoundingClientRect();
  return left < 0 || right > innerWidth || element.scrollWidth > element.clientWidth;
}).map(element => element.innerText.slice(0, 40))"""


@contextmanager
def opened(browser, folder, hours, names):
    demand = Series([START_S], [2.5], START_S + 3600 * hours)
    plant = with_boilers(gas_plant(), names)
    case = case_of(plant, demand=demand, forecast=demand, end_s=demand.end_s)
    write_report(results_of({"optimal": (9e5, 0), "lead-lag": (1e6, 0)}, case, points=100), folder)
    with shown(browser, folder) as page:
        yield page


@contextmanager
def shown(browser, folder):
    errors, size = [], {"width": 360, "height": 740}
    with closing(browser.new_page(viewport=size, has_touch=True)) as page:
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", lambda message: errors.append(message.text))
        page.set_default_timeout(PATIENCE_MS)
        page.add_init_script(NOTE_THE_LABELS)
        page.goto((folder / "report.html").as_uri())
        yield page
    assert errors == []


def hours_in(text):
    """Each time in it, in hours from the study's start."""
    times = re.findall(r"\d{4}-\d\d-\d\d \d\d:\d\d", text)
    return [(datetime.fromisoformat(f"{t}+01:00").timestamp() - START_S) / 3600 for t in times]


def test_fingers_and_a_mouse_zoom_the_plots_and_a_swipe_still_scrolls(browser, tmp_path):
    def shows(*hours):
        return hours_in(page.inner_text("#shown")) == pytest.approx(hours, abs=0.5)

    with opened(browser, tmp_path, 100, ["B1", "B2"]) as page:
        fingers = Fingers(page.locator("#supply .u-over"))
        fingers.pinch((0.4, 0.6), (0.1, 0.9))
        assert shows(37.5, 62.5)
        fingers.pan(0.7, 0.3)
        assert shows(47.5, 72.5)
        fingers.tap(0.1)
        for plot in ("#supply", "#cost"):
            assert hours_in(page.inner_text(f"{plot} .u-legend")) == [50]

        fingers.pinch((0.43, 0.57), (0.0, 1.0))
        assert shows(58, 62)  # Four points.
        for _ in range(2):
            fingers.pinch((0.05, 0.95), (0.43, 0.57))
        assert shows(0, 100)
        assert page.is_disabled("#reset")

        fingers.pinch((0.05, 0.25), (0.05, 0.45))
        fingers.pan(0.1, 0.9)
        assert shows(0, 50)
        top_px = page.evaluate("scrollY")
        fingers.drag([(0.5, 0.95)], [(0.47, 0.05)])
        page.wait_for_function("top => scrollY > top + 50", arg=top_px)
        assert shows(0, 50)

        modes = page.locator("#modes .u-over")
        modes.dblclick()
        assert shows(0, 100)
        width_px = modes.bounding_box()["width"]
        start, end = ({"x": part * width_px, "y": 10} for part in (0.2, 0.6))
        modes.drag_to(modes, source_position=start, target_position=end, steps=3)
        assert shows(20, 60)


def test_long_names_are_whole_and_no_labels_run_together_at_any_width(browser, tmp_path):
    # Its days' ticks cross the ends of months, and a change of the clocks.
    with opened(browser, tmp_path, 24 * 95, LONG_NAMES) as page:
        page.select_option("#group", index=2)
        Fingers(page.locator("#modes .u-over")).tap(0.5, 12.9 / 20)
        assert f"({LONG_NAMES[12]})" in page.inner_text("#modes .u-legend")
        named = {
            ".lanes li": LONG_NAMES,
            "#loads .u-series:not(:first-child) .u-label": LONG_NAMES[12:18],
            ".boilers tbody th": 2 * LONG_NAMES,
        }
        for width in (360, 768, 1920):
            page.set_viewport_size({"width": width, "height": 740})
            page.wait_for_function(
                "() => [...document.querySelectorAll('.uplot')]"
                ".every(plot => plot.querySelector('canvas').width === plot.parentNode.clientWidth)"
            )
            for selector, names in named.items():
                assert page.locator(selector).all_inner_texts() == names
            parts = page.locator(", ".join([*named, "html", ".scrolls", ".boilers td"]))
            assert parts.evaluate_all(CUT_OFF) == [], width
            lanes, plot = (page.locator(s).bounding_box() for s in (".lanes", "#modes .u-over"))
            assert (lanes["y"], lanes["height"]) == pytest.approx((plot["y"], plot["height"]))
            assert crowded_labels(page) == [], width
            Fingers(page.locator("#cost .u-over")).pinch((0.3, 0.5), (0.1, 0.9))
            assert crowded_labels(page) == [], width
            page.click("#reset")


def crowded_labels(page):
    def touch(a, b):
        beside = a["right"] + 4 <= b["left"] or b["right"] + 4 <= a["left"]
        return not (beside or a["bottom"] <= b["top"] or b["bottom"] <= a["top"])

    plots = page.locator(".uplot canvas").evaluate_all("all => all.map(canvas => canvas.labels)")
    assert all(plots)
    pairs = (pair for labels in plots for pair in combinations(labels, 2))
    return [(a["text"], b["text"]) for a, b in pairs if touch(a, b)]


def test_a_hybrid_plants_report_gives_the_price_and_each_fuels_own_steam(browser, tmp_path):
    case = case_of(hybrid_plant(), market=Market(series([-41.0], 86_400)))
    costs = {"optimal": (-900, 0), "price-threshold": (-800, 0)}
    write_report(results_of(costs, case, points=100), tmp_path)
    with shown(browser, tmp_path) as page:
        page.hover("#fuels .u-over")
        assert page.locator("#fuels .u-value").all_inner_texts()[1:] == [
            "2.0000 kg/s",
            "1.0000 kg/s",
        ]
        assert page.locator("#price .u-value").all_inner_texts()[1:] == ["-41.00 EUR/MWh"]
        assert page.eval_on_selector_all(".figures td", CUT_OFF) == []
