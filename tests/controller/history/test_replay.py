"""A replay has all that the core had: orders, the learnt forecast and the header's pressure."""

import math

import pytest

from controller.forecast.prediction import Prediction
from controller.history import database
from controller.history.records import Scan, Segment
from controller.history.replay import replay
from controller.history.trends import trends
from controller.plant.table import Span
from controller.supervisor.core import Core
from controller.supervisor.overrides import Action, Override
from tests.controller.history.recording import change, write
from tests.controller.supervisor.rig import SCAN_S, Rig
from tests.support import START_S, gas_plant, paper_plant, series


def record(folder, plant, demand_kg_s):
    """The second boiler is held off, and the meter fails, so that the prediction stands in."""
    names = [boiler.name for boiler in plant.boilers]
    orders = (Override(1, Action.HOLD_OFF, "ann", START_S, START_S + 3600, names[1]),)
    rig = Rig(plant, series([demand_kg_s]), names[:3], settled=True)
    rig.run(seconds=10)
    records = [Segment(rig.house.time_s, plant, None, rig.core.memory, orders)]
    core = rig.core = Core(plant, None, records[0].memory, overrides=orders)
    learnt = Prediction(START_S, (demand_kg_s, 1.1 * demand_kg_s), (0.0, 0.0))

    def step(inputs):
        inputs = inputs._replace(prediction=learnt)
        decision = Core.step(core, inputs)
        records.append(Scan(inputs, decision, core.memory))
        return decision

    core.step = step
    rig.run(seconds=30 * SCAN_S)
    rig.forced["header"] = {"demand_kg_s": None}
    rig.run(minutes=11)
    write(folder, records)


def differing(folder):
    with database.reading(folder) as connection:
        return sum(bool(differences) for _, differences in replay(connection, 1, math.inf))


@pytest.mark.parametrize("lost", ["scans SET prediction = NULL", "segments SET overrides = '[]'"])
def test_a_replay_agrees_only_with_the_orders_and_the_learnt_forecast(tmp_path, lost):
    record(tmp_path, paper_plant(), 2.3)
    assert differing(tmp_path) == 0
    change(tmp_path, f"UPDATE {lost}")
    assert differing(tmp_path) > 0


def test_a_plant_on_firing_rates_is_replayed_and_trended(tmp_path):
    plant = gas_plant()
    record(tmp_path, plant, 1.8)
    assert differing(tmp_path) == 0
    found = trends(tmp_path, Span(START_S + 480, START_S + 720), 5)
    assert found.supply_kg_s == pytest.approx([1.8] * 4, rel=0.15)
    assert found.pressure_bar == pytest.approx([plant.pressure.setpoint_bar] * 4, abs=0.5)
    change(tmp_path, "UPDATE readings SET pressure_bar = pressure_bar - 0.1")
    assert differing(tmp_path) > 0
