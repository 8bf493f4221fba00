"""Two operators and the form, in Chromium at a phone's width, on `run` against `plantsim`."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from controller.console.users import UsersFile, digest
from tests.controller.console.browser import ConsolePage
from tests.controller.console.served import OPERATOR, PASSWORD, client, healthy, site_with_console
from tests.processes import wait_until
from tests.support import PAPER_PLANT

pytestmark = pytest.mark.long

PHONE = (360, 740)
NAME = "Steam boiler 0{} (South house)"
FIRST, SECOND = NAME.format(1), NAME.format(2)
TRIP = f'[[event]]\nkind = "trip"\nboiler = "{NAME.format(4)}"\nat_min = 0.1\n'
DURATIONS = {
    "90": 90,
    " 90 MIN ": 90,
    "1.5 h": 90,
    "1,5h": 90,
    ".5 hours": 30,
    "2h30": 150,
    "2 h 30 min": 150,
    "2:30": 150,
    "1 hour and 5 minutes": 65,
    "3 days": 4320,
    "1d12": 2160,
    "2 weeks, 1 day": 21_600,
    "1.5": "Give 1.5 a unit",
    "1,440 min": "can be read in two ways",
    "0": "at least 1 min",
    "400 d": "over 366 days",
} | dict.fromkeys(["", "soon", "-5", "1 30", "30 min 2 h", "5 m 3", "2 months", "2:75"], "Type a")


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    """The paper's plant with long names, and with ben as a second operator."""
    folder = tmp_path_factory.mktemp("site")
    text = re.sub(
        r'name = "B(\d)"', lambda m: f'name = "{NAME.format(m[1])}"', PAPER_PLANT.read_text()
    )
    site = site_with_console(folder, 2, text)
    with UsersFile(site.state).editing() as users:
        users["ben"] = users["olga"].model_copy(update={"name": "ben", "token_hash": digest("ben")})
    (folder / "trip.toml").write_text(TRIP)
    on = ",".join(NAME.format(number) for number in range(1, 5))
    with (
        site.simulator([1.5] * 100, on, "--scenario", folder / "trip.toml"),
        site.service("--forecast", site.demand_file),
    ):
        wait_until(lambda: healthy(site.url))
        yield site


@pytest.fixture
def api(site):
    """Ben's."""
    with client(site.url, headers={"Authorization": "Bearer ben"}) as http:
        yield http
        for order in orders(http):
            http.delete(f"/api/orders/{order['id']}", headers=OPERATOR)


@pytest.fixture
def olga(browser, site):
    console = ConsolePage(browser, site.url, PHONE)
    with closing(console.page):
        switch_to(console, "olga")
        expect(console.open().page.locator("#user")).to_contain_text("olga")
        yield console
        console.page.unroute_all(behavior="ignoreErrors")
    assert console.errors == []


def switch_to(console, name):
    """With the browser's cookies, and unknown to its page."""
    login = {"name": name, "password": PASSWORD}
    assert console.page.request.post(f"{console.url}/api/session", data=login).ok


def orders(api):
    return wait_until(lambda: (got := api.get("/api/status")).is_success and got.json())["orders"]


def expect_to_fit(console, selector):
    spilt = "(all) => all.filter((e) => e.scrollWidth > e.clientWidth + 1).map((e) => e.id)"
    assert console.page.locator(selector).evaluate_all(spilt) == []


def test_a_hold_names_what_it_replaces_and_yields_to_one_confirmed_just_before(olga, api):
    hold = {"action": "hold_on", "boiler": FIRST, "minutes": 240}
    api.post("/api/orders", json=hold | {"note": "Keep it warm"})
    olga.fill_order("Hold off", FIRST)
    olga.preview()
    replaces = f"This replaces an order by ben: Hold {FIRST} on until"
    expect(olga.dialog).to_contain_text(re.compile(f"{re.escape(replaces)}.*Keep it warm"))
    expect_to_fit(olga, "#order, #effect, #effect-body")

    def be_quicker(route):
        api.post("/api/orders", json=hold | {"note": "Never stop it"})
        route.continue_()

    olga.page.route("**/api/orders", be_quicker, times=1)
    olga.button("Confirm").click()

    expect(olga.dialog).to_contain_text("so nothing was done. Placed by ben: Hold")
    expect(olga.button("Confirm")).to_be_disabled()
    assert [order["note"] for order in orders(api)] == ["Never stop it"]
    olga.button("Preview again").click()
    expect(olga.dialog).to_contain_text("Never stop it")
    olga.confirm()
    olga.show("Alarms")
    replaced = olga.panel("Log").get_by_role("row").filter(has_text="Replaced by olga")
    expect(replaced).to_contain_text(re.compile("ordered by ben.*Never stop it"))


def test_a_retry_books_one_outage_and_it_is_withdrawn_by_that_name(olga, api):
    olga.fill_order("Outage", SECOND, lasts="Other…")
    olga.page.get_by_label("Duration").fill("2h30")
    olga.page.get_by_role("radio", name="Later").check()
    olga.page.get_by_label("Start, in plant time").fill("2027-01-02T08:00")
    olga.preview()
    olga.page.route("**/api/orders", lambda route: (route.fetch(), route.abort()), times=1)
    olga.button("Confirm").click()
    expect(olga.dialog).to_contain_text("Confirming again will not do it twice.")

    olga.confirm()

    text = f"Outage of {SECOND} from Sat 02 Jan 2027 08:00 to Sat 02 Jan 2027 10:30"
    notice = olga.page.locator("#notice")
    expect(notice).to_have_text(f"Confirmed. {text}.")
    assert [order["text"] for order in orders(api)] == [text]
    olga.button(f"Withdraw: {text}").click()
    expect(olga.dialog.get_by_role("heading", level=2)).to_have_text(f"Withdraw: {text}")
    olga.confirm()
    expect(notice).to_have_text(f"Withdrawn: {text}.")
    olga.show("Alarms")
    expect(olga.panel("Log")).to_contain_text("Withdrawn by olga")


def test_the_same_order_after_a_lost_answer_is_first_told_to_stand_and_then_placed_anew(olga, api):
    olga.fill_order("Hold on", FIRST)
    olga.preview()
    olga.page.route("**/api/orders", lambda route: (route.fetch(), route.abort()), times=1)
    olga.button("Confirm").click()
    expect(olga.dialog).to_contain_text("It may have been taken all the same.")
    olga.button("Cancel").click()
    (first,) = orders(api)

    olga.button("Show the effect…").click()
    expect(olga.page.locator("#notice")).to_contain_text(f"was taken: {first['text']}.")
    assert orders(api) == [first]

    olga.preview()
    olga.confirm()
    assert [order["end"] > first["end"] for order in orders(api)] == [True]


def test_an_end_that_was_typed_first_stays_until_the_start_passes_it(olga):
    start, end = (olga.page.get_by_label(f"{which}, in plant time") for which in ("Start", "End"))
    olga.fill_order("Outage", FIRST, lasts="Until…")
    end.fill("2026-02-03T12:00")
    olga.page.get_by_role("radio", name="Later").check()
    start.fill("2026-02-03T06:00")
    for action in "Hold on", "Outage":
        olga.page.get_by_role("radio", name=action).check()
        expect(end).to_have_value("2026-02-03T12:00")
    start.fill("2026-02-04T07:00")
    expect(end).to_have_value("2026-02-04T11:00")


def test_a_login_that_has_changed_takes_no_acknowledgement_and_no_draft(olga, api):
    user, note = olga.page.locator("#user"), olga.page.get_by_label("Note")
    olga.fill_order("Hold on", FIRST, note="Olga's")
    olga.show("Alarms")
    acknowledge = olga.button(f"Acknowledge: {NAME.format(4)}: Locked out.")
    expect(acknowledge).to_be_visible()
    olga.page.route("**/acknowledge", lambda route: (switch_to(olga, "ben"), route.continue_()))
    acknowledge.click()
    expect(olga.page.locator("#notice")).to_contain_text("changed to ben, so nothing was done.")
    expect(user).to_contain_text("ben")
    assert not any(alarm["acknowledged_by"] for alarm in api.get("/api/status").json()["alarms"])
    expect(note).to_have_value("")

    olga.fill_order("Hold on", FIRST, note="Ben's")
    switch_to(olga, "olga")
    olga.button("Show the effect…").click()
    expect(user).to_contain_text("olga")
    expect(note).to_have_value("")
    expect(olga.dialog).to_be_hidden()

    note.fill("Olga's again")
    with olga.page.expect_popup() as opened:
        olga.page.evaluate("open(location.href)")
    with closing(opened.value) as tab:
        tab.get_by_role("button", name="Log out").click()
        expect(note).to_have_value("")


def test_the_form_reads_times_as_they_are_meant_and_keeps_a_draft_to_its_boiler(olga):
    page = olga.page
    read = """async (texts) => {
        const { readDuration } = await import("/page/durations.js");
        return texts.map(readDuration).map(({ minutes, fault }) => minutes ?? fault);
    }"""
    for (typed, meant), got in zip(
        DURATIONS.items(), page.evaluate(read, [*DURATIONS]), strict=True
    ):
        assert got == meant or meant in got, typed

    period = page.locator("#period")
    start, end = (page.get_by_label(f"{which}, in plant time") for which in ("Start", "End"))
    olga.fill_order("Outage", FIRST, lasts="Until…", note="Gauge glass")
    page.get_by_role("radio", name="Later").check()
    start.fill("2026-02-02T22:00")
    expect(end).to_have_value("2026-02-03T02:00")
    end.fill("2026-02-03T06:00")
    for begins, ends, said in [
        ("2026-01-04T22:00", "2026-01-05T06:00", "Sun 4 Jan 22:00, has passed"),
        ("2026-03-28T22:00", "2026-03-29T06:00", "is 7 h.The clocks go forward by 1 h"),
        ("2026-03-28T18:30", "2026-03-29T02:30", "There is no 02:30 on that day"),
        ("2026-10-24T18:30", "2026-10-25T02:30", "is 9 h.02:30 comes twice"),
        ("2026-12-31T22:00", "2027-01-01T06:00", "until Fri 1 Jan 2027 06:00, which is 8 h."),
    ]:
        start.fill(begins)
        expect(end).to_have_value(ends)
        expect(period).to_contain_text(said)
    expect_to_fit(olga, "#order")

    olga.show("Overview")
    olga.tile(SECOND).click()
    olga.button("Hold off…").click()
    expect(page.get_by_label("Note")).to_have_value("")
    expect(page.get_by_role("radio", name="1 h", exact=True)).to_be_checked()
    page.get_by_role("radio", name="Outage").check()
    page.get_by_role("combobox", name="Boiler").select_option(FIRST)
    expect(page.get_by_label("Note")).to_have_value("Gauge glass")
    expect(end).to_have_value("2027-01-01T06:00")
