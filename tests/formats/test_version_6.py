"""The history's sixth version, and the first of `report.json`. Never regenerate `v6/`.

It is 40 simulated minutes of the gas plant at 30 s a scan, with a kill, 1% of noise on the meters,
and Shell 1 fouled by 5%. Shell 1 truly made 3.791 t of steam from 213.4 kg of gas.
"""

import json
from pathlib import Path

import pytest

from controller.history.writer import History
from controller.plant.fuel import Fuel
from tests.controller.history.metered import reported
from tests.controller.history.recording import change
from tests.formats.test_version_4 import copy_of, replayed


def test_the_accounts_are_read_without_their_scans(tmp_path):
    state = copy_of("v6", tmp_path)
    change(state, "DELETE FROM readings")
    boiler = reported(state)["boilers"]["Shell 1"]
    assert (boiler["steam_t"], boiler["gas_kg"]) == pytest.approx((3.784444, 212.930792))
    assert (boiler["fuel_over_model_pct"], boiler["on_h"]) == pytest.approx((5.348724, 0.666667))


def test_the_learnt_fuel_curve(tmp_path):
    state = copy_of("v6", tmp_path)
    with History(state) as history:
        learnt = history.memory.estimate.drift.learnt["Shell 1"][Fuel.GAS]
    assert learnt.counted.at(0.85) == pytest.approx(0.053, abs=0.005)
    assert (learnt.off_its_curve, learnt.announced.currency) == (True, "EUR")
    assert learnt.steady_s >= 1800
    assert len(replayed(state)) == 71


def test_a_report_has_all_that_its_first_version_had(tmp_path):
    def keys(value, path=""):
        if isinstance(value, list):
            return {key for item in value for key in keys(item, path)}
        if not isinstance(value, dict):
            return set()
        return {
            key
            for name in value
            for key in (f"{path}/{name}", *keys(value[name], f"{path}/{name}"))
        }

    first = json.loads((Path(__file__).with_name("v6") / "report.json").read_text())
    now = reported(copy_of("v6", tmp_path))
    assert keys(first) <= keys(now)
    assert (now["format"], now["plant"]["cost"]) == (1, pytest.approx(first["plant"]["cost"]))
