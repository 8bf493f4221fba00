"""A replay has all that the core had: orders, the learnt forecast and the header's pressure."""

import math

import pytest

from controller.control.orders import Action, Override
from controller.forecast.prediction import Prediction
from controller.history import database
from controller.history.records import Scan, Segment
from controller.history.replay import replay
from controller.history.trends import trends
from controller.plant.table import Span
from tests.controller.control.rig import SCAN_S, Rig
from tests.controller.history.recording import change, write
from tests.support import START_S, gas_plant, paper_plant, series


def record(folder, plant, demand_kg_s):
    """The second boiler is held off, and the meter fails, so that the prediction stands in."""
    names = [boiler.name for boiler in plant.boilers]
    orders = (Override(1, Action.HOLD_OFF, "ann", START_S, START_S + 3600, names[1]),)
    rig = Rig(plant, series([demand_kg_s]), names[:3], settled=True)
    rig.run(seconds=10)
    records = [Segment(rig.house.time_s, plant, None, rig.cycle.memory)]
    rig.rebuild()
    rig.prediction = Prediction(START_S, (demand_kg_s, 1.1 * demand_kg_s))
    for scan in range(360):
        if scan == 3:
            rig.order(*orders)
        if scan == 30:
            rig.forced["header"] = {"demand_kg_s": None}
        decision = rig.run(seconds=SCAN_S)
        records.append(Scan(rig.inputs, decision, rig.cycle.memory))
    write(folder, records)


def differing(folder):
    with database.reading(folder) as connection:
        return sum(bool(differences) for _, differences in replay(connection, 1, math.inf))


@pytest.mark.parametrize("lost", ["scans SET prediction = NULL", "scans SET orders = NULL"])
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
