"""A fouled boiler in Chromium, on `run` against `plantsim`."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from controller.history.records import Rows
from controller.history.store import Store
from tests.campaign.fouling import fouling, watched
from tests.controller.console.browser import PHONE, ConsolePage
from tests.controller.console.legibility import faults
from tests.controller.console.served import PASSWORD, healthy, site_with_console
from tests.processes import wait_until
from tests.support import series

pytestmark = pytest.mark.long


def test_fouling_that_an_earlier_run_has_learnt_is_shown_until_a_service(browser, tmp_path):
    site = site_with_console(tmp_path, 10)
    earlier = watched(site.plant, series([0.8] * 6), [fouling("B3", 5)], on=["B3"])
    with closing(Store(site.state)) as store:
        Rows(store.connection).write_memory(earlier.loop.cycle.memory)
        store.commit()
    console = ConsolePage(browser, site.url)
    faceplate = console.page.locator("#faceplate")

    with site.simulator([0.8] * 12, "B3"), site.service("--forecast", site.demand_file):
        wait_until(lambda: healthy(site.url))
        console.open().log_in("olga", PASSWORD)
        console.show("Alarms")
        expect(console.page.locator("#alarms-view")).to_contain_text(earlier.alarms[0][3])
        console.show("Overview")
        console.tile("B3").click()
        expect(faceplate).to_contain_text("Plans go byThe learnt curve")
        console.resize(PHONE)
        console.button("Serviced…").click()
        expect(console.button("Yes, learn afresh")).to_be_in_viewport()
        assert faults(console.page, []) == []
        console.button("Yes, learn afresh").click()
        expect(faceplate).to_contain_text("Not known.")
        wait_until(lambda: site.alarms("excess_fuel", "B3") == ["raised", "cleared"])

    console.page.close()
    ((user, text),) = site.query("SELECT user, text FROM actions WHERE action = 'serviced'")
    assert user == "olga"
    assert float(text.split("It was at ")[1].split("%")[0]) == pytest.approx(5.3, abs=1)
    assert site.replay().returncode == 0
    assert console.errors == []
