"""Long names on small screens, measured in Chromium on `run` against `plantsim`."""

import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from controller.console.users import User, UsersFile, hash_password
from controller.control.alarm_table import ALARMS
from controller.operations.schema import Status
from tests.controller.console.browser import (
    PHONE,
    PHONE_ON_ITS_SIDE,
    SCREEN,
    TABLET,
    UPRIGHT,
    VIEWS,
)
from tests.controller.console.legibility import as_read, faults
from tests.controller.console.many_boilers import gas_plant_with
from tests.controller.console.served import OPERATOR, PASSWORD, client, healthy, site_with_console
from tests.processes import wait_until

pytestmark = pytest.mark.long

STATUS = "**/api/status"
TABLET_ZOOMED = (TABLET[0] // 2, TABLET[1] // 2)
SIZES = (PHONE, PHONE_ON_ITS_SIDE, TABLET_ZOOMED, UPRIGHT, TABLET, SCREEN)

PLANT = "Combined heat and power station of the northern paper mill, boiler house 2"
USER = "maximiliane.featherstonehaugh@night-crew"
UNBROKEN = "Hochdruckdampferzeuger{}KesselhausNordwestErweiterungsbauHalle"
NAMES = [
    *(UNBROKEN.format(n) for n in (1, 2)),
    *(f"North house boiler {n:02}" for n in range(3, 9)),
    *(f"Steam boiler {n} (South house)" for n in range(11, 17)),
    *(f"{side} annex high-pressure boiler" for side in ("East", "West")),
    *(f"Паровой котёл №{n} южной котельной" for n in (1, 2)),
    *(f"דוד קיטור {n} בבית הדוודים הצפוני" for n in (1, 2)),
]
TRIPPED, HELD = NAMES[:2]
LONGEST_VERDICT = "Demand is covered, with 119,048 lb/h in reserve, but the expected demand is not."


def plant_text():
    text = gas_plant_with(dict.fromkeys(NAMES, 'url = "modbus://127.0.0.1:15020", timeout_s = 10'))
    return re.sub(r"(?m)^name = .*", f'name = "{PLANT}"', text, count=1)


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    """Twenty boilers, after a trip and an order."""
    site = site_with_console(tmp_path_factory.mktemp("site"), 2, plant_text())
    with UsersFile(site.state).editing() as users:
        users[USER] = User(name=USER, role="operator", password_hash=hash_password(PASSWORD))
    trip = site.folder / "trip.toml"
    trip.write_text(f'[[event]]\nkind = "trip"\nboiler = "{TRIPPED}"\nat_min = 0\n')
    with (
        site.simulator([6.0] * 30, ",".join(NAMES[::2]), "--scenario", trip),
        site.service("--forecast", site.demand_file),
        client(site.url, headers=OPERATOR) as http,
    ):
        wait_until(lambda: healthy(site.url))
        order = {"action": "hold_on", "boiler": HELD, "minutes": 240, "note": UNBROKEN}
        http.post("/api/orders", json=order).raise_for_status()

        def staged():
            got = http.get("/api/status").json()
            ready = all(got.get(part) for part in ("plan", "alarms", "orders", "done"))
            return ready and got["plan"]["steps"][-1]["modes"][NAMES.index(HELD)] == "on" and got

        site.staged = wait_until(staged)
        yield site


@pytest.fixture
def url(site):
    return site.url


@pytest.fixture
def status(site):
    """A copy of a real status, to be edited into states that are slow to reach."""
    return Status.model_validate(site.staged).model_dump(mode="json")


def give(console, status):
    """The page shows this status from now on."""
    checked = Status.model_validate(status).model_dump(mode="json")
    console.page.route(STATUS, lambda route: route.fulfill(json=checked))
    console.page.evaluate("import('/page/live.js').then((live) => live.refresh())")
    expect(console.page.locator("#clock")).to_contain_text(status["time"][11:19])


def faults_by_size(console, sizes=SIZES, **options):
    found = {}
    for size in sizes:
        console.resize(size)
        found[size] = faults(console.page, NAMES, **options)
    return {size: each for size, each in found.items() if each}


def test_each_view_can_be_read_and_tapped_on_each_screen(console):
    console.log_in(USER, PASSWORD)
    console.fill_order("Hold off", HELD)
    filled = {"Trends": "#charts figure", "Alarms": "#alarms-view .log tbody tr"}
    found = {}
    for view in VIEWS:
        console.show(view)
        expect(console.page.locator(filled.get(view, "#main")).first).to_be_visible()
        found[view] = faults_by_size(console)
    assert found == {view: {} for view in VIEWS}


def test_on_a_phone_each_name_is_whole_and_an_alarm_is_read_beside_its_button(console, status):
    give(console, status)
    console.log_in(USER, PASSWORD)
    console.resize(PHONE)
    page, sentence = console.page, f"{TRIPPED}: Locked out."

    assert as_read(page.locator("#plant, #user small")) == [PLANT, USER]
    assert as_read(page.locator(".boiler .name")) == NAMES
    expect(console.strip.get_by_role("button", name="Acknowledge")).to_be_visible()
    assert as_read(page.locator(".banner.alarm b")) == [sentence]
    console.show("Plan")
    assert as_read(page.locator("#plan-view .lane .label"))[:2] == [TRIPPED, HELD]
    assert f"Start {HELD}" in as_read(page.locator("#plan-view .moves b"))
    console.show("Alarms")
    assert sentence in as_read(page.locator(".alarms b"))


def test_another_view_begins_at_its_top_on_a_phone(console):
    console.resize(PHONE)
    console.tile(NAMES[-1]).scroll_into_view_if_needed()
    expect(console.page.get_by_role("navigation")).to_be_in_viewport(ratio=1)

    console.show("Plan")

    expect(console.page.get_by_role("heading", level=1)).to_be_in_viewport(ratio=1)


def test_no_dialog_hides_the_verdict_or_that_the_page_is_not_live(console):
    found = {}
    console.tile(TRIPPED).click()
    found["faceplate"] = faults_by_size(console)
    console.button("Close").click()
    console.button("Log in").click()
    found["login"] = faults_by_size(console)
    console.answer_login(USER, PASSWORD)
    console.fill_order("Hold off", NAMES[2], note=UNBROKEN)
    console.preview()
    found["preview"] = faults_by_size(console)
    console.page.route(STATUS, lambda route: route.abort())
    console.expect_lost("The service cannot be reached.")
    found["preview, not live"] = faults_by_size(console)
    console.button("Cancel").click()
    found["not live"] = faults_by_size(console)
    assert found == {name: {} for name in found}


@pytest.mark.parametrize("count", [4, 50])
def test_the_longest_words_and_figures_fit_with_few_boilers_or_many(console, status, count):
    def resized(column):
        return (list(column) * 3)[:count]

    states = [
        {"mode": "locked_out", "link": "silent", "steam_kg_s": None, "load_pct": None},
        {"mode": "starting", "remote": False, "hold": "outage", "estimated": True, "load_pct": 100},
    ]
    status["boilers"] = [
        boiler | states[n % 2] | {"name": f"B{n}"}
        for n, boiler in enumerate(resized(status["boilers"]))
    ]
    for step in status["plan"]["steps"]:
        step |= {key: resized(step[key]) for key in ("modes", "steam_kg_s")}
    status["units"]["steam"] = {"name": "lb/h", "factor": 1.26e-4, "offset": 0, "decimals": 0}
    status["header"] |= {"demand_kg_s": 30, "reserve_kg_s": -15, "demand_source": "estimate"}
    status["control"]["mode"] = "advising"
    status["verdict"] = {"level": "at_risk", "text": LONGEST_VERDICT}
    longest = max(
        (alarm.text for alarm in ALARMS.values()), key=lambda text: len(text.split(". ")[0])
    )
    [alarm, *_] = status["alarms"]
    status["alarms"] = [alarm | {"text": longest}, alarm | {"id": 0, "acknowledged_by": USER}]
    give(console, status)

    for view in "Overview", "Plan", "Alarms":
        console.show(view)
        assert faults_by_size(console) == {}, view


def planned(status, start, step_min, steps):
    """The status with its plan laid over another time."""
    times = [datetime.fromisoformat(start) + timedelta(minutes=step_min * k) for k in range(steps)]
    first = status["plan"]["steps"][0]
    plan = {"step_s": 60 * step_min, "steps": [first | {"time": time} for time in times]}
    return status | {"time": start, "plan": status["plan"] | plan}


def test_the_plans_times_stand_apart_at_any_width_and_horizon(console, status):
    console.show("Plan")
    axis = console.page.locator("#plan-view .outlook .axis .track span:visible")
    sizes = [(width, 800) for width in (320, 360, 570, 910, 1400)]
    # By the plan's start, its step in minutes and its steps. The clocks change in the last three.
    on_the_widest = {
        ("2026-01-05T23:52:10+01:00", 5, 3): "23:54|23:56|23:58|Tue 6|00:02|00:04|00:06",
        ("2026-01-05T05:41:00+01:00", 10, 11): "06:00|06:15|06:30|06:45|07:00|07:15",
        ("2026-03-28T19:07:00+01:00", 60, 15): "22:00|Sun 29|04:00|06:00|08:00|10:00",
        ("2026-10-24T22:40:00+02:00", 30, 15): "Sun 25|01:00|02:00|02:00|03:00|04:00",
        ("2026-03-25T11:00:00+01:00", 1440, 30): "Mon 30|Fri 3|Tue 7|Sat 11|Wed 15|Sun 19",
    }
    for horizon, labels in on_the_widest.items():
        give(console, planned(status, *horizon))
        assert faults_by_size(console, sizes, within="#plan-view .timeline") == {}, horizon
        assert axis.all_inner_texts() == labels.split("|")


def test_a_move_on_another_day_shows_its_day(console, status):
    status = planned(status, "2026-01-05T23:30:00+01:00", 10, 11)
    move = {"boiler": NAMES[3], "kind": "start", "reason": ""}
    times = ("2026-01-05T23:50:00+01:00", "2026-01-06T00:20:00+01:00")
    status["plan"]["moves"] = [move | {"time": time} for time in times]
    status["done"] = [move | {"time": "2026-01-04T23:40:00+01:00"}]
    status["boilers"] = [boiler | {"timer": None} for boiler in status["boilers"]]
    give(console, status)

    shown = ["23:50", "Tue 6 Jan 00:20", "Sun 4 Jan 23:40"]
    expect(console.page.locator("#overview-view .moves time")).to_have_text(shown)


def test_the_measures_find_each_kind_of_fault(console, status):
    status["boilers"][-1]["name"] = "Nor…"
    give(console, status)
    console.resize(PHONE)
    spoil = """(rules) => {
        document.adoptedStyleSheets = [new CSSStyleSheet()];
        document.adoptedStyleSheets[0].replaceSync(rules);
    }"""
    spoilt = {
        "could be several boilers": "",
        "cut off": ".name b { overflow: hidden; white-space: nowrap; text-overflow: ellipsis }",
        "run together": ".axis .track span { left: 50% !important }",
        "too wide: html": ".gauges { width: 110vw }",
        "out of its panel": ".timeline .rule { height: 100vh }",
        "too small for a finger": "button { min-height: 0 }",
        "the verdict is off the screen": ".verdict { position: static !important }",
        "the verdict is under": "main { z-index: 2 }",
        "the frame leaves": ".verdict { height: 50vh }",
    }
    for fault, rules in spoilt.items():
        console.page.evaluate(spoil, rules)
        assert any(each.startswith(fault) for each in faults(console.page, NAMES)), fault
