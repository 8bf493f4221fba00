"""The page in Chromium, given the answers of simulated plants with every kind of boiler."""

import pytest
from playwright.sync_api import expect

from controller.history.records import Scan, Segment
from controller.history.trends import trends
from controller.operations.day import day_ahead
from controller.plant.table import Span
from plantsim.faults import Kind
from tests.controller.console.browser import PHONE, SCREEN, UPRIGHT
from tests.controller.console.legibility import faults
from tests.controller.console.served import demo
from tests.controller.history.recording import write
from tests.controller.operations.houses import (
    before_a_cheap_night,
    cooling_plant,
    dual_fuel,
    mixed_plant,
    old_house,
    only,
    steady,
)
from tests.controller.operations.staffed import Staffed
from tests.support import START_S, series

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def url(browser, tmp_path_factory):
    with demo(tmp_path_factory.mktemp("demo")) as running:
        yield running.url


def show(console, rig):
    status = rig.status.model_dump(mode="json") | {"plant": "Given"}
    console.page.route("**/api/status", lambda route: route.fulfill(json=status))
    expect(console.page.get_by_role("heading", level=1)).to_have_text("Given")


def assert_legible(console, view):
    console.show(view)
    for size in (PHONE, UPRIGHT, SCREEN):
        console.resize(size)
        console.page.wait_for_timeout(300)  # A chart follows its box a frame later.
        assert faults(console.page) == []


def test_standby_and_a_cold_boiler_are_shown_with_the_time_to_steam(console):
    demand = series([1.6] * 9 + [4.4] * 30)
    plant = cooling_plant(rules={"keep_warm": ["Shell 2"]})
    rig = Staffed(plant, demand, ["Shell 1"], forecast=demand)
    rig["Shell 2"].begin_in_standby()
    rig.run(seconds=6)
    show(console, rig)
    expect(console.tile("Shell 2")).to_contain_text("Standby")
    expect(console.tile("Shell 2").locator(".is-standby")).to_be_visible()
    expect(console.tile("Coil")).to_contain_text("5 min to steam")
    expect(console.tile("Shell 3")).to_contain_text("Off, cold")
    expect(console.tile("Shell 3")).to_contain_text("1 h 30 min to steam")
    expect(console.page.locator("#overview-view .bar.standby").first).to_contain_text("Standby")
    expect(console.page.locator("#overview-view .key")).to_contain_text("Standby")
    assert_legible(console, "Overview")
    assert_legible(console, "Plan")


def test_a_cold_start_is_named_while_it_is_planned_and_while_it_lasts(console):
    demand = series([1.6] * 9 + [2.9] + [4.4] * 30)
    plant = only(cooling_plant(), "Shell 1", "Shell 2", "Shell 3")
    rig = Staffed(plant, demand, ["Shell 1"], forecast=demand)
    rig.run(seconds=30)
    show(console, rig)
    expect(console.page.locator("button.boiler.starting")).to_contain_text("Cold start")
    expect(console.page.locator("button.boiler.starting")).to_contain_text("On line in 1 h 30 min")
    expect(console.panel("Last called")).to_contain_text("It is cold, and takes 1 h 30 min")
    assert_legible(console, "Overview")
    bars = console.page.locator("#overview-view .bar.starting")
    expect(bars).to_contain_text(["Cold start", "Cold start"])


def test_a_cycling_burner_with_no_meter_looks_normal(console):
    on = ["Boiler 3", "Boiler 4"]
    rig = Staffed(only(old_house(), *on), series([1.1] * 9), on, advise_only=True)
    while not rig.run(seconds=2).state.boilers[0].report.cycling:
        assert rig.minutes < 15
    show(console, rig)
    tile = console.tile("Boiler 3")
    expect(tile).to_contain_text("≈On")
    expect(tile).to_contain_text("Burner cycled off")
    expect(tile).to_have_class("panel boiler on good")
    assert_legible(console, "Overview")
    tile.click()
    for words in ("inferred from its running contact", "Enabled", "Not metered", "Fixed output"):
        expect(console.dialog).to_contain_text(words)
    expect(console.dialog).not_to_contain_text("unknown")


def test_trends_draw_standby_and_mark_estimates(console, tmp_path):
    plant = mixed_plant()
    rig = Staffed(plant, series([2.8] * 9), ["Shell 1", "Shell 3", "Coil"])
    rig["Shell 2"].begin_in_standby()
    records = [Segment(START_S, plant, None, rig.cycle.memory)]
    for _ in range(150):
        decision = rig.run(seconds=2)
        records.append(Scan(rig.inputs, decision, rig.cycle.memory))
    write(tmp_path, records)
    found = trends(tmp_path, Span(START_S - 3300, START_S + 300), 600, 10).model_dump(mode="json")
    console.page.route("**/api/trends?*", lambda route: route.fulfill(json=found))
    show(console, rig)
    console.show("Trends")
    charts = console.page.locator("#charts")
    expect(charts).to_contain_text("Supply, with estimates: mean ≈")
    expect(charts).to_contain_text("Demand: mean")
    expect(charts.locator(".lanes .run.standby")).to_have_count(1)
    expect(charts.locator(".lanes b")).to_have_text(["Shell 1", "Shell 2", "Shell 3", "Coil ≈"])
    assert_legible(console, "Trends")


def test_the_day_is_drawn_with_known_negative_and_estimated_prices(console):
    rig = before_a_cheap_night()
    answer = day_ahead(rig.operations.last_scan).model_dump(mode="json")
    console.page.route("**/api/plan", lambda route: route.fulfill(json=answer))
    show(console, rig)
    console.show("Plan")
    day = console.panel("The day ahead")
    prices = day.get_by_role("img", name="Price of electricity")
    expect(prices).to_have_accessible_name(
        "Price of electricity: from −40.00 EUR/MWh at 06:00 to 300.00 EUR/MWh at 10:00. "
        "It is an estimate from Tue 6 Jan 00:00."
    )
    zero, negative, known, guessed = (
        prices.locator(f".{name}").evaluate("(path) => path.getBoundingClientRect().toJSON()")
        for name in ("zero", "negative", "known", "guessed")
    )
    assert negative["top"] == pytest.approx(zero["top"], abs=1)
    assert negative["height"] > 3
    assert guessed["left"] == pytest.approx(known["right"], abs=1)
    expect(day.locator(".bar.starting").last).to_contain_text("Cold start")
    expect(console.panel("Later, as it now looks")).to_contain_text("Start Electrode")
    assert_legible(console, "Plan")


def test_each_boiler_shows_its_fuel_and_a_change_is_advised(console):
    power = {"price_per_mwh": 300, "max_kw": 4000, "other_load_max_kw": 1000}
    rig = steady(dual_fuel(900, electricity=power), 3.0, ["Shell 1", "Shell 2"])
    rig.inject(Kind.FUEL_CHANGE, "Shell 1")
    rig.run(6.5)
    console.page.route("**/api/plan", lambda route: route.abort())
    show(console, rig)
    expect(console.page.locator(".callout.order")).to_contain_text("Change Shell 1 from oil to gas")
    expect(console.tile("Shell 1")).to_contain_text("l/h")
    expect(console.tile("Electrode")).to_contain_text("Capped")
    expect(console.panel("Fuel")).to_contain_text("Rest of the site600 kW")
    expect(console.panel("The day ahead")).to_contain_text("The service cannot be reached.")
    assert_legible(console, "Overview")
    console.tile("Shell 1").click()
    expect(console.dialog).to_contain_text("On oil, of gas or oil")
    expect(console.dialog).not_to_contain_text("unknown")
