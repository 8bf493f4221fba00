"""Settings in Chromium, on `run` against `plantsim`."""

import pytest
from playwright.sync_api import expect

from tests.controller.console.browser import PHONE, SCREEN, TABLET, ConsolePage
from tests.controller.console.legibility import faults
from tests.controller.console.served import PASSWORD, client, healthy, site_with_console
from tests.processes import wait_until
from tests.support import CONFIG

pytestmark = pytest.mark.long

NOTE = "<img src=x onerror=alert(1)> New contract"


def planned_on_power_kg_s(site):
    """What the plan has the electrode boiler make in its last step."""
    with client(site.url) as http:
        plan = http.get("/api/status").json()["plan"]
    return plan["steps"][-1]["steam_kg_s"][-1] if plan else None


def test_the_gas_price_is_changed_moves_the_plan_outlasts_a_restart_and_is_undone(
    browser, tmp_path
):
    """Steam from gas costs 32 EUR/t at the file's price and 107 at the new one; from power, 63."""
    site = site_with_console(tmp_path, 2, (CONFIG / "hybrid-plant.toml").read_text())
    on_file, options = site.plant_file.read_bytes(), ("--forecast", site.demand_file)
    console = ConsolePage(browser, site.url)
    gas = console.page.get_by_role("listitem", name="Gas price")

    def ask_for(price):
        gas.get_by_label("New value, 0.1125 to 1.8 EUR/m³").fill(price)
        console.button("Show the effect…").click()

    with site.simulator([1.5] * 60, "Shell 1"):
        with site.service(*options):
            wait_until(lambda: healthy(site.url) and planned_on_power_kg_s(site) == 0)
            console.open().log_in("victor", PASSWORD)
            console.show("Settings")
            expect(gas).to_contain_text("0.45 EUR/m³From the plant file")
            console.button("Change… Gas price").click()
            gas.get_by_label("Note").fill(NOTE)

            ask_for("15")
            expect(console.dialog).to_contain_text("victor may only view")
            console.answer_login("olga", PASSWORD)
            effect = console.page.locator("#effect")
            expect(effect).to_contain_text("Gas price: must be 0.1125 to 1.8 EUR/m³.")
            expect(console.button("Confirm")).to_be_disabled()
            effect.get_by_role("button", name="Cancel").click()
            assert not (site.state / "settings.json").exists()

            ask_for("1.5")
            expect(effect).to_contain_text("Gas price from 0.45 EUR/m³ to 1.5 EUR/m³")
            expect(effect).to_contain_text("Start Electrode")
            assert planned_on_power_kg_s(site) == 0
            console.confirm()
            expect(gas).to_contain_text("1.5 EUR/m³ Set by olga")
            wait_until(lambda: (planned_on_power_kg_s(site) or 0) > 1)

        console.expect_lost("")
        with site.service(*options):
            console.expect_live()
            wait_until(lambda: (planned_on_power_kg_s(site) or 0) > 1)
            console.page.reload()
            expect(gas).to_contain_text("1.5 EUR/m³ Set by olga")
            expect(gas).to_contain_text(NOTE)
            console.button("Change… Holidays").click()
            for size in PHONE, TABLET, SCREEN:
                console.resize(size)
                assert faults(console.page, []) == [], size

            console.button("Undo… Gas price").click()
            expect(effect).to_contain_text("to 0.45 EUR/m³, as in the plant file")
            console.confirm()
            expect(gas).to_contain_text("0.45 EUR/m³From the plant file")
            wait_until(lambda: planned_on_power_kg_s(site) == 0)

    console.page.close()
    logged = site.query("SELECT user, action, note FROM actions WHERE action LIKE 'setting%'")
    assert logged == [("olga", "setting changed", NOTE), ("olga", "setting undone", "")]
    assert site.replay().returncode == 0
    assert site.plant_file.read_bytes() == on_file
    assert console.errors == []
