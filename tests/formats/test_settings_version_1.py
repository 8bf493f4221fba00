"""The first version of `settings.json`. Never regenerate `settings-v1/`.

It is from the simulated hybrid plant. One setting of each kind is in force, the gas price was
changed twice, and an edit of the plant file has set the fee aside.
"""

import shutil
from datetime import date
from pathlib import Path

from controller.operations.ordering import Confirmation
from controller.operations.settings.changes import SettingsRequest
from tests.controller.operations.houses import steady
from tests.support import hybrid_plant


async def test_the_values_their_owners_what_was_set_aside_and_a_receipt(tmp_path):
    state = shutil.copytree(Path(__file__).with_name("settings-v1") / "state", tmp_path / "state")
    on_file = hybrid_plant(electricity={"fee_per_mwh": 18})
    rig = steady(on_file, 1.5, ["Shell 1"], state=state)
    settings = rig.operations.settings
    plant = settings.over(on_file)
    rig.scan()
    listed = {setting.key: setting for setting in settings.listing().settings}
    gas, fee = listed["gas_price_per_m3"], listed["electricity_fee_per_mwh"]

    assert (plant.fuel.price_per_m3, gas.previous.value) == (0.6, 0.5)
    assert (gas.set_by.owner, gas.set_by.note) == ("olga", "New contract")
    assert (plant.rules.cover_trip, plant.rules.must_run) == (True, ("Shell 1",))
    assert plant.calendar.hours == ("Mon-Sat",)
    assert plant.calendar.holidays[0].last == date(2026, 12, 26)
    assert (fee.value, fee.set_aside.value) == (18, 20)
    again = SettingsRequest(set={"gas_price_per_m3": 0.6}, note="New contract")
    answer = await settings.change(again, "olga", Confirmation(key="first"))
    assert answer == "Gas price from 0.5 EUR/m³ to 0.6 EUR/m³"
