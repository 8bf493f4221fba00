"""Trends and the log in Chromium, on `run` against `plantsim`, after a synthetic year."""

import re
from contextlib import closing
from datetime import datetime
from itertools import pairwise
from urllib.parse import parse_qs

import pytest
from playwright.sync_api import expect

from benchmarks.year import make_year
from controller.history.records import Act
from tests.controller.console.browser import TABLET, ConsolePage
from tests.controller.console.many_boilers import gas_plant_with
from tests.controller.console.served import OPERATOR, client, healthy, site_with_console
from tests.controller.history.recording import write
from tests.fingers import Fingers
from tests.processes import wait_until
from tests.support import START_S

pytestmark = pytest.mark.long

PHONE = (360, 740)
NAMES = [
    *(f"North house boiler {n:02}" for n in range(1, 11)),
    *(f"Steam boiler {n} (South house)" for n in range(11, 21)),
]
TRIPPED, SILENT, HELD = NAMES[4], NAMES[10], NAMES[19]
FAULTS = f"""
[[event]]
kind = "trip"
boiler = "{TRIPPED}"
at_min = 0

[[event]]
kind = "silent"
boiler = "{SILENT}"
at_min = 0
"""
BOXES = "all => all.map((each) => each.getBoundingClientRect().toJSON())"
AT_02_13_S = START_S - 86_400 + 60 * 133


def plant_text():
    ports = dict.fromkeys(NAMES, 15020) | {SILENT: 14840}  # Each is replaced by a free one.
    return gas_plant_with({n: f'url = "modbus://127.0.0.1:{port}"' for n, port in ports.items()})


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    site = site_with_console(tmp_path_factory.mktemp("site"), 5, plant_text())
    make_year(site.state, NAMES, START_S)
    acts = [
        Act(AT_02_13_S, None, "start", NAMES[1], "Demand is rising."),
        Act(START_S - 9, "olga", "blown_down", NAMES[2], "For 5 s."),
        Act(START_S - 8, None, "stop", NAMES[1], "The others can carry the demand."),
        Act(START_S + 86_400, "olga", "placed", None, "On a clock that was a day ahead"),
    ]
    write(site.state, acts)
    (faults := site.folder / "faults.toml").write_text(FAULTS)
    with (
        site.simulator([6.0] * 30, ",".join(NAMES[:9]), "--scenario", faults),
        site.service(),
        client(site.url, headers=OPERATOR) as http,
    ):
        wait_until(lambda: healthy(site.url))
        order = {"action": "hold_off", "boiler": HELD, "minutes": 240}
        http.post("/api/orders", json=order).raise_for_status()
        yield site


@pytest.fixture(scope="module")
def opened(browser, site):
    console = ConsolePage(browser, site.url)
    with closing(console.page):
        yield console.open()


@pytest.fixture
def console(opened):
    """One page serves all these tests, as each goes to its own address."""
    opened.resize(PHONE)
    yield opened
    assert opened.errors == []


def go(console, address):
    console.page.evaluate("address => { location.hash = address }", address)
    console.page.evaluate("new Promise(setTimeout)")
    drawn(console)


def drawn(console):
    expect(console.page.locator("#charts:not(.faded) .lanes")).to_be_visible()


def period(console):
    """From and to, in minutes after 02:00 last night."""
    drawn(console)
    query = parse_qs(console.page.evaluate("location.hash").split("?")[1].replace("+", "%2B"))
    times_s = (datetime.fromisoformat(query[key][0]).timestamp() for key in ("from", "to"))
    return [pytest.approx((time_s - AT_02_13_S) / 60 + 13, abs=0.7) for time_s in times_s]


def lane(console, name):
    return console.page.locator(".lanes li", has_text=name)


def test_three_taps_lead_from_an_alarm_to_its_moment_and_each_lane_tells_its_boiler(console):
    expect(console.strip).to_contain_text(f"{TRIPPED}: Locked out.")

    console.strip.get_by_role("link").tap()
    console.page.get_by_role("link", name=f"Show in Trends: {TRIPPED}: Locked out.").tap()

    meant = console.panel("Events in this period").locator(".meant")
    expect(meant.filter(has_text=f"{TRIPPED}: Locked out.")).to_have_count(1)
    expect(lane(console, TRIPPED).locator(".value")).to_contain_text("Locked out")
    expect(lane(console, TRIPPED).locator(".run.locked_out")).to_be_visible()
    expect(lane(console, SILENT).locator(".run.no_link")).to_be_visible()
    for shape in "high", "order", "stop":
        expect(console.page.locator(f".lanes-place .mark .is-{shape}").first).to_be_visible()

    Fingers(console.page.locator(".lanes-place .u-over")).tap(0.1)
    expect(lane(console, NAMES[0]).locator(".value")).to_have_text(re.compile(r"On · 1\.000\skg/s"))
    expect(lane(console, HELD).locator(".value")).to_have_text(re.compile(r"Off · 0\.000\skg/s"))
    names = console.page.locator(".lanes b")
    expect(names).to_have_text(NAMES)
    boxes = names.evaluate_all(BOXES)
    assert all(0 <= box["x"] <= PHONE[0] - box["width"] for box in boxes)
    assert all(a["y"] + a["height"] <= b["y"] for a, b in pairwise(boxes))
    assert console.page.evaluate("document.documentElement.scrollWidth") == PHONE[0]

    for span in "Year", "Hour":
        console.button(span).tap()
        drawn(console)
    expect(meant.filter(has_text=f"{TRIPPED}: Locked out.")).to_have_count(1)


def test_the_log_tells_each_kind_and_a_row_opens_its_moment(console):
    console.show("Alarms")
    log = console.panel("Log")
    expect(log).to_contain_text(f"Blown down by olga{NAMES[2]}: For 5 s.")
    expect(log).not_to_contain_text("a day ahead")
    console.button("Show them").click()
    expect(log.locator("tbody tr").first).to_contain_text("a day ahead")

    log.get_by_text(f"Stop {NAMES[1]}").first.tap()

    expect(console.page.locator("#trend-state")).to_contain_text(
        "Sun 4 Jan 23:29 to 00:29, in means of 10 s. The line is at Sun 4 Jan 23:59:52."
    )
    expect(console.page.locator(".meant")).to_contain_text("The others can carry the demand.")


def test_mouse_fingers_and_keys_zoom_and_the_address_keeps_each_period(console):
    page, state = console.page, console.page.locator("#trend-state")
    chart = page.locator(".u-over").first
    console.resize(TABLET)
    go(console, "#trends?from=2026-01-04T00:00&to=2026-01-04T08:00")
    expect(state).to_contain_text("in means of 50 s")
    wait_until(lambda: chart.bounding_box()["width"] > PHONE[0])
    chart.hover()
    box = chart.bounding_box()

    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 3 / 8, box["y"] + 20, steps=2)
    page.mouse.up()
    assert period(console) == [0, 60]
    expect(state).to_contain_text("in means of 10 s")

    Fingers(chart).pinch((0.4, 0.6), (0.3, 0.7))
    assert period(console) == [15, 45]
    Fingers(chart).pan(0.2, 0.7)
    assert period(console) == [0, 30]
    chart.press("-")
    assert period(console) == [-21, 39]
    chart.press("ArrowLeft")
    read = re.compile(r"02:(19|20):.0\s*Supply\s*1")
    expect(page.locator(".u-legend").first).to_contain_text(read, use_inner_text=True)
    console.button("Zoom in").press("Enter")
    assert period(console) == [-6, 24]

    page.go_back()
    page.reload()
    assert period(console) == [-21, 39]
    console.button("Now").click()
    expect(state).to_contain_text(" to now, ")
    assert re.search(r"#trends\?last=\w+$", page.url)


def test_the_picker_takes_plant_time_and_a_mark_tells_its_event(console):
    state = console.page.locator("#trend-state")

    def pick(text):
        console.page.locator("#trend-periods").get_by_label("Plant time").fill(text)
        console.button("Go").click()

    console.show("Trends")
    pick("2026-01-04T02:13")
    assert period(console) == [-17, 43]
    Fingers(console.page.locator(".lines-place .mark .is-start")).tap(0.5)
    expect(console.page.locator(".told").first).to_have_text(
        f"Sun 4 Jan 02:13:00 Start {NAMES[1]}: Demand is rising."
    )

    pick("2025-10-26T02:13")
    expect(state).to_contain_text("That time came twice")
    assert "from=2025-10-26T01:43:00+02:00&to=2025-10-26T02:43:00+01:00" in console.page.url
    pick("2025-03-30T02:13")
    expect(state).to_contain_text("The plant's clock skipped 2025-03-30 02:13 for summer time.")

    for query, why in {
        "from=2026-02-31&to=2026-03-09": "“2026-02-31” is not a time",
        "from=2026-01-02&to=2026-01-01": "must begin before it ends",
        "from=2026-01-02": "needs both from and to",
        "last=9999d": "10 years at most",
        "form=<b>": "not “form”",
    }.items():
        go(console, f"#trends?{query}")
        expect(state).to_contain_text(re.compile(f"{why}.* The last hour is shown."))


def test_a_years_marks_count_every_alarm_and_the_list_says_what_it_leaves_out(console):
    go(console, "#trends?from=2025-01-10&to=2026-01-01")
    alarms = console.page.locator(".lines-place .marks > div").first.locator(".mark")
    assert sum(int(text or 1) for text in alarms.all_text_contents()) == 356 * 24
    boxes = alarms.evaluate_all(BOXES)
    assert all(a["x"] + a["width"] <= b["x"] for a, b in pairwise(boxes))
    expect(console.panel("Events in this period")).to_contain_text(
        f"The newest 200 of {3 * 356 * 24:,} are listed."
    )


def test_the_time_axis_keeps_its_labels_apart_and_on_the_plants_round_times(browser, site):
    """Each label is taken to be 8 px a letter. No console runs in this page, to change the zone."""
    page = browser.new_page()
    page.goto(f"{site.url}/healthz")
    ticks = """async ([timezone, cases]) => {
        const { adopt } = await import("/page/format.js");
        const { timeTicks } = await import("/page/time_axis.js");
        adopt({ timezone, time: "2026-01-05T00:00:00Z" });
        return cases.map(([middle, spanS, widthPx]) => {
            const fromS = Date.parse(middle) / 1000 - spanS / 2;
            return timeTicks([fromS, fromS + spanS], widthPx, 20, (label) => 8 * label.length)
                .map(({ timeS, label }) => [label, ((timeS - fromS) * widthPx) / spanS]);
        });
    }"""

    def labels(zone, *case):
        return " ".join(label for label, _ in page.evaluate(ticks, [zone, [case]])[0])

    spring, autumn, new_year = "2026-03-29T01:00Z", "2025-10-26T01:00Z", "2025-12-31T23:00Z"
    assert labels("Europe/Berlin", spring, 4 * 3600, 320) == "01:00 03:00 04:00 05:00"
    assert labels("Europe/Berlin", autumn, 4 * 3600, 320) == "01:00 02:00 02:00 03:00 04:00"
    assert labels("Europe/Berlin", new_year, 3 * 3600, 300) == "23:00 1 Jan 01:00"
    assert labels("Europe/Berlin", new_year, 150 * 86_400, 300) == "Nov Dec 2026 Feb Mar"
    for zone, middles in {
        "Europe/Berlin": (spring, autumn, new_year),
        "America/Santiago": ("2025-09-07T04:00Z", "2025-04-06T03:00Z"),  # It changes at midnight.
        "Australia/Lord_Howe": ("2025-10-04T15:30Z",),  # By half an hour.
    }.items():
        cases = [(at, 60 * 2**n, px) for at in middles for n in range(23) for px in (240, 840)]
        for case, found in zip(cases, page.evaluate(ticks, [zone, cases]), strict=True):
            assert found, case
            assert all(y - x > 4 * len(a + b) for (a, x), (b, y) in pairwise(found)), (case, found)
    page.close()
