"""The page in Chromium, on the demo. States that are slow to reach are edited into its answers."""

import re
from datetime import datetime

import pytest
from playwright.sync_api import expect

from controller.history.rollup import TOTALS
from controller.operations.schema import Status
from tests.controller.console.browser import SCREEN, TABLET, UPRIGHT, VIEWS
from tests.controller.console.served import client, demo
from tests.processes import wait_until

pytestmark = pytest.mark.long

STATUS = "**/api/status"
SMALLEST_TARGET_PX = 44


@pytest.fixture(scope="module")
def plant_demo(browser, tmp_path_factory):
    with demo(tmp_path_factory.mktemp("demo")) as running:
        yield running


@pytest.fixture
def url(plant_demo):
    return plant_demo.url


@pytest.fixture
def status(console, url):
    """A real status with a plan, which the page is given from now on, as the test leaves it."""
    with client(url) as http:
        given = wait_until(lambda: (got := http.get("/api/status").json()).get("plan") and got)
    given |= {"plant": "Edited", "alarms": []}

    def answer(route):
        route.fulfill(json=Status.model_validate(given).model_dump(mode="json"))

    console.page.route(STATUS, answer)
    expect(console.page.get_by_role("heading", level=1)).to_have_text("Edited")
    return given


def alarm(status, number, boiler):
    words = {"text": "Locked out. Reset it.", "cause": "", "reaction": "Control carries on."}
    state = {"raised": status["time"], "cleared": None, "acknowledged_by": None}
    return {"id": number, "key": "locked_out", "boiler": boiler, "severity": "high"} | words | state


def test_values_are_in_the_plants_units_and_time_and_unknown_is_never_zero(console, status):
    status["time"] = "2026-07-01T22:30:05Z"
    status["units"]["steam"] = {"name": "kg/h", "factor": 1 / 3600, "offset": 0, "decimals": 0}
    status["units"]["pressure"] = {"name": "barg", "factor": 1, "offset": 1.013, "decimals": 2}
    status["header"] |= {"demand_kg_s": 2, "demand_source": "estimate", "pressure_bar": 10}
    status["header"] |= {"supply_kg_s": None, "reserve_kg_s": None}
    status["boilers"][0] |= {"mode": None, "link": "silent", "steam_kg_s": None, "load_pct": None}
    status["plan"] = None

    expect(console.page.locator("#clock")).to_contain_text("00:30:05Thu 2 Jul")
    readings = ["≈7,200 kg/h", "unknown", "unknown", "8.99 barg"]
    expect(console.page.locator(".gauge .reading")).to_have_text(readings)
    expect(console.tile("B1")).to_contain_text(re.compile("Unknown.*unknown of .*No link"))
    expect(console.panel("Next")).to_contain_text("staged on measured load")


def test_a_scan_that_has_stopped_is_not_shown_as_live(console):
    console.page.route(STATUS, lambda route: route.fulfill(status=503, json={"detail": "No scan."}))
    console.expect_lost("No scan.")
    console.page.unroute(STATUS)
    console.expect_live()


def test_a_tablet_wakes_with_nothing_shown_as_live(console):
    """Both changes and the look at the page are in one script, so no answer can come between."""
    wake = """() => {
        for (const hidden of [true, false]) {
            Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
            document.dispatchEvent(new Event("visibilitychange"));
        }
        return document.getElementById("strip").textContent;
    }"""
    assert console.page.evaluate(wake).startswith("Not live")
    console.expect_live()


def test_the_plant_is_hidden_once_viewing_needs_a_login(console):
    console.page.route(STATUS, lambda route: route.fulfill(status=401, json={"detail": "Log in."}))
    expect(console.dialog).to_contain_text("Viewing needs a login here.")
    expect(console.tile("B1")).to_be_hidden()


def test_updates_keep_the_focus_and_a_tap_that_is_under_way(console, status):
    console.tile("B3").focus()
    status["alarms"] = [alarm(status, 1, "B3")]
    status["boilers"].reverse()
    expect(console.strip).to_contain_text("B3: Locked out.")
    expect(console.tile("B3")).to_be_focused()

    console.tile("B1").hover()
    console.page.mouse.down()
    status["boilers"].reverse()
    with console.page.expect_request_finished(lambda request: "/api/status" in request.url):
        pass
    console.page.mouse.up()

    expect(console.page.get_by_role("dialog", name="B1")).to_be_visible()


def test_a_double_tap_acknowledges_only_the_alarm_that_was_read(console, status, plant_demo):
    console.log_in(**plant_demo.login)
    status["alarms"] = [alarm(status, 1, "B1"), alarm(status, 2, "B2")]
    taken = []

    def acknowledge(route):
        taken.append(status["alarms"].pop(0)["id"])
        route.fulfill(status=204)

    console.page.route("**/acknowledge", acknowledge)
    console.button("Acknowledge").click()
    expect(console.strip).to_contain_text("B2: Locked out.")
    console.page.mouse.down(click_count=2)
    console.page.mouse.up(click_count=2)

    status["plant"] = "Later"
    expect(console.page.get_by_role("heading", level=1)).to_have_text("Later")
    assert taken == [1]


def test_nothing_can_be_confirmed_without_its_own_preview(console, status, plant_demo):
    console.log_in(**plant_demo.login)
    console.fill_order("Hold on", "B1")
    console.preview()
    status["boilers"][4]["available"] = False
    expect(console.dialog).to_contain_text("The plant has changed since this preview.")
    console.button("Cancel").click()

    console.fill_order("Hold on", "B1", lasts="Until…")
    console.page.get_by_label("End, in plant time").fill("2020-01-01T00:00")
    console.button("Show the effect…").click()

    expect(console.dialog).to_contain_text("Its end must be in the future")
    expect(console.button("Confirm")).to_be_disabled()


def test_a_service_that_can_only_advise_offers_no_switch(console, status):
    status["control"] |= {"mode": "advising", "advise_only": True}
    console.show("Actions")
    expect(console.panel("Control")).to_contain_text("cannot be switched to control")
    expect(console.page.get_by_role("radio", name="Advise only")).to_be_disabled()


def test_a_gap_in_a_trend_is_left_blank_and_reads_as_one_when_touched(console, status):
    start_s = datetime.fromisoformat(status["time"]).timestamp() - 3600
    column = [None if 20 <= minute < 40 else 2.0 for minute in range(60)]
    trends = {"step_s": 60, "time_s": [start_s + 60 * k for k in range(60)], "boilers": []}
    trends |= dict.fromkeys(TOTALS, column)
    trends |= {name.replace("_", end, 1): column for name in TOTALS for end in ("_min_", "_max_")}
    overall = {"mean": 2, "least": 0, "most": 3, "of_scans": False}
    trends["overall"] = dict.fromkeys(TOTALS, overall)
    trends["happened"] = {"marks": [], "events": [], "left_out": 0}
    console.page.route("**/api/trends?*", lambda route: route.fulfill(json=trends))

    console.show("Trends")

    steam = console.page.locator("figure", has_text="Steam, kg/s")
    expect(steam).to_contain_text("Supply: mean 2.00, means from 0.00 to 3.00, as not all")
    dark_pixels = """(figure, part) => {
        const { offsetLeft, offsetWidth, offsetHeight } = figure.querySelector(".u-over");
        const { data } = figure.querySelector("canvas").getContext("2d")
            .getImageData(offsetLeft + part * offsetWidth, 0, 1, offsetHeight);
        return data.filter((red, at) => at % 4 === 0 && red < 80 && data[at + 3] > 80).length;
    }"""
    wait_until(lambda: steam.evaluate(dark_pixels, 0.2))
    assert [steam.evaluate(dark_pixels, part) > 0 for part in (0.5, 0.8)] == [False, True]
    steam.locator(".u-over").tap()
    expect(steam).to_contain_text("Demandno reading")


def test_the_log_turns_to_older_events_and_back(console):
    def page(route):
        before = re.search(r"before=([\d.]+)", route.request.url)
        newest = round(float(before[1]) - 1.7e9) - 1 if before else 70
        same = {"kind": "edit", "what": "plant.toml", "boiler": None, "note": "", "user": None}
        numbers = range(newest, max(0, newest - 50), -1)
        route.fulfill(json=[same | {"time_s": 1.7e9 + n, "text": f"no. {n}"} for n in numbers])

    console.page.route("**/api/events?*", page)
    console.show("Alarms")
    first = console.panel("Log").locator("tbody tr").first
    console.button("Older").click()
    expect(first).to_contain_text("no. 20")
    expect(console.button("Older")).to_be_disabled()
    console.button("Newer").click()
    expect(first).to_contain_text("no. 70")


@pytest.mark.parametrize("times", [1, 10], ids=["5 boilers", "50 boilers"])
def test_each_view_fits_each_screen_with_targets_for_a_finger(console, status, times):
    boilers = status["boilers"] * times
    status["boilers"] = [b | {"name": f"North annex boiler {n}"} for n, b in enumerate(boilers)]
    for step in status["plan"]["steps"]:
        step |= {"modes": step["modes"] * times, "steam_kg_s": step["steam_kg_s"] * times}
    status["alarms"] = [alarm(status, 1, "North annex boiler 1")]
    expect(console.tile(f"North annex boiler {5 * times - 1}")).to_be_visible()
    console.show("Trends")
    expect(console.page.locator("#charts figure")).to_have_count(4)
    faults = """async (least) => {
        // A chart takes its size as the next frame is drawn.
        await new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
        const spilt = [document.documentElement, ...document.querySelectorAll("main, .panel")]
            .filter((each) => each.scrollWidth > each.clientWidth + 1);
        const small = [...document.querySelectorAll("a, button, select, label")]
            .filter((each) => each.checkVisibility())
            .filter((each) => Math.min(each.offsetWidth, each.offsetHeight) < least);
        return [...spilt, ...small].map((each) => each.outerHTML.slice(0, 100));
    }"""
    for size in SCREEN, TABLET, UPRIGHT:
        console.resize(size)
        for view in VIEWS:
            console.show(view)
            assert console.page.evaluate(faults, SMALLEST_TARGET_PX) == [], (size, view)
