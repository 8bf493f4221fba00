"""The Reports view in Chromium, on `run` against `plantsim`, after a synthetic week."""

import json

import pytest
from playwright.sync_api import expect

from benchmarks.year import make_accounts
from controller.plant.table import Span
from drivers.units import DAY_S
from tests.controller.console.browser import PHONE
from tests.controller.console.served import healthy, site_with_console
from tests.processes import wait_until
from tests.support import PAPER_PLANT, START_S

pytestmark = pytest.mark.long

NAME = "<img src=x> & B5"


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    text = PAPER_PLANT.read_text().replace('name = "B5"', f'name = "{NAME}"')
    site = site_with_console(tmp_path_factory.mktemp("site"), speed=2, text=text)
    make_accounts(site.state, site.plant, Span(START_S - 7 * DAY_S, START_S), 3 * DAY_S, 0.02)
    with site.simulator([2.6] * 12, "B1,B2,B3"), site.service():
        wait_until(lambda: healthy(site.url))
        yield site.url


def test_a_manager_reads_prints_and_downloads_a_report_on_a_phone(console):
    page, asked = console.page, []
    page.on("request", lambda request: "/api/report" in request.url and asked.append(request.url))
    console.resize(PHONE)
    console.show("Reports")
    expect(console.panel("Saving")).to_contain_text("the meters show a saving of")
    expect(console.panel("Steam, fuel and cost")).to_contain_text(NAME)
    for _ in range(2):
        with page.expect_response("**/api/status"):
            pass
    assert len(asked) == 1
    assert page.locator("#main").evaluate("main => main.scrollWidth <= main.clientWidth")

    console.button("Yesterday").click()
    page.get_by_role("combobox", name="For").select_option(NAME)
    expect(console.panel(f"{NAME} by shift: running")).to_contain_text("2026-01-04 Late")
    with page.expect_download() as download:
        page.get_by_role("link", name="JSON").click()
    assert json.loads(download.value.path().read_text())["boilers"][NAME]["on_h"] == 24
    printable = page.get_by_role("link", name="Page to print").get_attribute("href")

    page.get_by_label("First day").fill("2026-02-01")
    console.button("Show").click()
    expect(page.locator("#reports-view [role=alert]")).to_contain_text("must be before")

    page.goto(console.url + printable)
    expect(page.get_by_role("rowheader", name=NAME).first).to_have_css("text-align", "left")
