"""The page in Chromium, on `run` against `plantsim`. The tests share one plant, in any order."""

import re
import signal
from contextlib import ExitStack
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.controller.console.browser import VIEWS
from tests.controller.console.served import OPERATOR, PASSWORD, client, healthy, site_with_console
from tests.processes import wait_until
from tests.support import PAPER_PLANT

pytestmark = pytest.mark.long

SPEED = 20
MARKUP_NAME = "<img src=x onerror=alert(1)>&amp;"
MARKUP_NOTE = '</q><script>alert("note")</script><b>bold</b>'
TRIP = '[[event]]\nkind = "trip"\nboiler = "B4"\nat_min = 3\n'


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    """The paper's plant with short timers, and with markup for B5's name."""
    folder = tmp_path_factory.mktemp("site")
    text = re.sub(r"(min_on|min_off|startup)_min = \d+", r"\1_min = 1", PAPER_PLANT.read_text())
    text = text.replace('name = "B5"', f'name = "{MARKUP_NAME}"')
    site = site_with_console(folder, SPEED, text, 'steam_unit = "t/h"')
    (folder / "trip.toml").write_text(TRIP)
    simulator = site.simulator([1.5] * 100, "B1,B2,B3,B4", "--scenario", folder / "trip.toml")
    with simulator, ExitStack() as site.running:
        start_service(site)
        yield site


def start_service(site):
    site.process = site.running.enter_context(site.service("--forecast", site.demand_file))
    wait_until(lambda: healthy(site.url))


@pytest.fixture
def url(site):
    yield site.url
    with client(site.url, headers=OPERATOR) as http:
        for order in status_of(site)["orders"]:
            http.delete(f"/api/orders/{order['id']}")


@pytest.fixture
def operator(console):
    console.log_in("olga", PASSWORD)
    return console


def status_of(site):
    with client(site.url) as http:
        return wait_until(lambda: (got := http.get("/api/status")).is_success and got.json())


def in_minutes(site, minutes):
    """As a field of the form takes it: by the plant's clock."""
    time = datetime.fromisoformat(status_of(site)["time"]) + timedelta(minutes=minutes)
    return f"{time:%Y-%m-%dT%H:%M}"


def test_a_trip_shows_in_every_view_until_it_is_acknowledged(operator):
    expect(operator.tile("B4")).to_contain_text("Locked out")
    for view in VIEWS:
        operator.show(view)
        expect(operator.strip).to_contain_text("B4: Locked out.")
        expect(operator.strip.get_by_role("img", name="high priority")).to_be_visible()

    operator.show("Alarms")
    operator.button("Acknowledge: B4: Locked out.").click()

    alarm = operator.panel("Alarms").get_by_role("listitem").filter(has_text="B4: Locked out.")
    expect(alarm).to_contain_text("Acknowledged by olga")
    expect(operator.panel("Log")).to_contain_text("Acknowledged by olga")


def test_a_boiler_that_is_held_off_stops_and_the_page_says_why(operator, site):
    def kept_on():
        """So that no stop of the plan's own can come before the order's."""
        status = status_of(site)
        steps = status["plan"]["steps"] if status["plan"] else []
        return [
            boiler
            for index, boiler in enumerate(status["boilers"][:3])
            if {boiler["mode"]} == {step["modes"][index] for step in steps} == {"on"}
        ]

    name = max(wait_until(kept_on), key=lambda boiler: boiler["steam_kg_s"] or 0)["name"]
    operator.tile(name).click()
    operator.button("Hold off…").click()
    operator.page.get_by_role("radio", name="4 h", exact=True).check()
    operator.preview()
    expect(operator.dialog).to_contain_text(f"Hold {name} off until")
    expect(operator.dialog).to_contain_text("This is no isolation.")
    expect(operator.dialog).to_contain_text(f"Stop {name}")
    expect(operator.dialog.get_by_role("img", name="Shortage")).to_have_count(0)
    assert status_of(site)["orders"] == []

    operator.confirm()

    operator.show("Overview")
    expect(operator.tile(name)).to_contain_text("Held off")
    expect(operator.tile(name).locator(".mode")).to_have_text("Off", timeout=120_000)
    operator.show("Plan")
    stop = operator.panel("Last called").get_by_role("listitem").filter(has_text=f"Stop {name}")
    expect(stop.first).to_contain_text("held off by olga")


def test_a_shortage_stands_out_from_the_cautions_and_a_guess_names_its_source(operator, site):
    operator.fill_order("Extra demand", lasts="15 min")
    operator.page.get_by_label("Extra steam, t/h").fill("17")
    operator.page.get_by_role("radio", name="Later").check()
    operator.page.get_by_label("Start, in plant time").fill(in_minutes(site, 48 * 60))
    operator.preview()

    shortage, *cautions = operator.dialog.locator(".callout").all()
    expect(shortage).to_contain_text(re.compile("Steam will be short by up to .* it will not"))
    expect(shortage.get_by_role("img", name="Shortage")).to_be_visible()
    expect(cautions[0]).to_contain_text("so demand is a guess from ")
    colour = shortage.evaluate("(callout) => getComputedStyle(callout).backgroundColor")
    expect(cautions[0]).not_to_have_css("background-color", colour)


def test_an_order_expires_at_the_time_given_on_the_plants_clock(operator, site):
    operator.fill_order("Hold on", "B1", lasts="Until…")
    end = in_minutes(site, 8)
    operator.page.get_by_label("End, in plant time (Europe/Rome)").fill(end)
    operator.preview()
    operator.confirm()

    in_force = operator.panel("Orders in force")
    expect(in_force).to_contain_text(re.compile(f"Hold B1 on until .* {end[-5:]}By olga, ends in"))
    expect(in_force).to_contain_text("None.")
    operator.show("Alarms")
    expired = operator.panel("Log").get_by_role("row").filter(has_text="Expired")
    expect(expired).to_contain_text(re.compile(f"^{end[-5:]}:.*Hold B1 on"))


def test_extra_demand_is_taken_in_the_plants_unit_and_can_be_withdrawn(operator, site):
    operator.fill_order("Extra demand")
    operator.page.get_by_label("Extra steam, t/h").fill("1.8")
    operator.page.get_by_role("radio", name="Later").check()
    operator.page.get_by_label("Start, in plant time").fill(start := in_minutes(site, 90))
    operator.preview()
    operator.confirm()

    [order] = status_of(site)["orders"]
    assert (order["steam_kg_s"], order["start"]) == (pytest.approx(0.5), f"{start}:00+01:00")
    operator.page.get_by_role("button", name="Withdraw: Extra demand of 1.80 t/h").click()
    operator.confirm()
    assert status_of(site)["orders"] == []


def test_an_operator_switches_to_advising_and_back(operator):
    operator.fill_order("Advise only")
    operator.preview()
    operator.confirm()
    expect(operator.page.locator("#mode")).to_have_text("Advising only")

    operator.button("Switch to control…").click()
    operator.confirm()

    expect(operator.page.locator("#mode")).to_have_text("Controlling")


def test_markup_in_a_name_and_a_note_stays_text(operator):
    def expect_as_text(where, *texts):
        for text in texts:
            expect(where).to_contain_text(text)
        assert operator.page.locator("body img, body script, q *").count() == 0

    operator.tile(MARKUP_NAME).click()
    expect_as_text(operator.dialog, MARKUP_NAME)
    operator.button("Close").click()
    operator.fill_order("Hold on", MARKUP_NAME, note=MARKUP_NOTE)
    operator.preview()
    expect_as_text(operator.dialog, MARKUP_NAME, MARKUP_NOTE)
    operator.confirm()
    for view, panel in ("Overview", "Orders in force"), ("Alarms", "Log"):
        operator.show(view)
        expect_as_text(operator.panel(panel), MARKUP_NAME, MARKUP_NOTE)
    operator.show("Plan")
    expect_as_text(operator.panel("The plan"), MARKUP_NAME)
    operator.show("Trends")
    expect_as_text(operator.page.locator("#charts"), "of 5 made steam")


def test_a_viewer_is_asked_for_an_operators_login(console):
    console.log_in("victor", PASSWORD)
    console.fill_order("Hold on", "B1")

    console.button("Show the effect…").click()

    expect(console.dialog).to_contain_text("victor may only view.")
    console.answer_login("olga", PASSWORD)
    expect(console.page.locator("#effect")).to_contain_text("In the name of olga.")


def test_a_service_that_hangs_is_not_shown_as_live(console, site):
    site.process.send_signal(signal.SIGSTOP)
    try:
        console.expect_lost("The service does not answer.")
    finally:
        site.process.send_signal(signal.SIGCONT)
    console.expect_live()


def test_the_page_outlasts_a_restart_with_its_form_and_its_login(operator, site):
    operator.fill_order("Hold on", "B1", note="half written")

    site.running.close()
    try:
        operator.expect_lost("The service cannot be reached.")
    finally:
        start_service(site)

    operator.expect_live()
    operator.preview()
    expect(operator.dialog).to_contain_text("In the name of olga. half written")
