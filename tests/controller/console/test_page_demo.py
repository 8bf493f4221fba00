"""A newcomer's first minute with the demo's page, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.controller.console.served import demo


@pytest.fixture
def plant_demo(browser, tmp_path):
    with demo(tmp_path, "--speed", 5) as running:
        yield running


@pytest.fixture
def url(plant_demo):
    return plant_demo.url


@pytest.mark.long
def test_the_demos_user_logs_in_trips_a_boiler_and_acknowledges_it(console, plant_demo):
    expect(console.tile("B2").locator(".mode")).to_have_text("On")
    console.button("Trip B2 simulated").click()
    console.answer_login(plant_demo.login["name"], "not the password")
    expect(console.page.locator("#login-error")).not_to_be_empty()
    console.answer_login(**plant_demo.login)

    expect(console.tile("B2")).to_contain_text("Locked out")
    expect(console.panel("Last called")).to_contain_text("B2 is locked out.")
    console.show("Alarms")
    console.button("Acknowledge all shown").click()
    expect(console.panel("Alarms")).to_contain_text("Acknowledged by demo")
    console.show("Overview")
    console.button("Reset B2 simulated").click()
    expect(console.tile("B2")).not_to_contain_text("Locked out")

    plant_demo.process.terminate()
    console.expect_lost("The demo has ended")
