import math

import pytest

from controller.control.commit.backstop import Sag, Spare, needed
from controller.study.strategies import LEAD_LAG
from drivers.points import HEADER, Mode
from tests.controller.control.rig import Rig
from tests.support import gas_plant, series

PLANT = gas_plant()
_, SHELL_2, SHELL_3, COIL = PLANT.boilers
SPARES = [Spare(SHELL_2, 2100, 1.67), Spare(SHELL_3, 1500, 1.11), Spare(COIL, 300, 0.83)]


def called(draw_kg_s, spares=SPARES, missing_bar=0.1, steam_max_kg_s=math.inf, gas_kg_s=math.inf):
    """With 2 kg/s on line, and 100 kg of steam stored for each bar."""
    sag = Sag(missing_bar, 10.0, 100.0, draw_kg_s, 2.0, steam_max_kg_s, gas_kg_s)
    return [boiler.name for boiler in needed(sag, spares)]


@pytest.mark.parametrize(
    ("draw_kg_s", "names"),
    [(1.9, []), (2.3, ["Coil"]), (3.0, ["Coil", "Shell 3"]), (4.5, ["Coil", "Shell 3", "Shell 2"])],
)
def test_enough_boilers_are_called_for_the_deficit_the_quickest_first(draw_kg_s, names):
    assert called(draw_kg_s) == names


def test_a_deep_sag_needs_more_than_the_draw_but_no_boiler_that_would_come_too_late():
    assert called(1.8, missing_bar=2.5) == ["Coil"]  # 250 kg at 0.2 kg/s take 21 min.
    assert called(1.8, SPARES[:2], missing_bar=2.5) == []


def test_a_start_that_is_nearly_done_spares_another():
    assert called(2.5, [Spare(SHELL_3, 60, 1.11), SPARES[2]]) == ["Shell 3"]


def test_none_is_called_beyond_the_headers_limits():
    assert called(4.5, steam_max_kg_s=2.5) == ["Coil"]
    assert called(4.5, gas_kg_s=0.05) == ["Coil"]


def with_no_plan(**options):
    """The scheduler never answers, nor says that it fails, and the flow meter has no value."""
    rig = Rig(PLANT, series([1.8, 2.7], step_s=60), ["Shell 1"], settled=True, **options)
    rig.solver.solve = lambda *_: None
    rig.forced = {HEADER: {"demand_kg_s": None}}
    return rig


def test_low_pressure_calls_a_boiler_with_no_plan_forecast_or_flow_meter():
    rig = with_no_plan()
    rig.run(3)
    assert [(e.boiler, e.cause) for e in rig.notices if e.text == "called to start"] == [
        ("Coil", "low pressure")
    ]
    rig.run(14)
    assert rig["Coil"].mode is Mode.ON
    assert rig.house.pressure_bar > 9.7


def test_lead_lag_keeps_to_its_own_staging():
    rig = with_no_plan(strategy=LEAD_LAG)
    rig.run(5)
    assert rig.house.pressure_bar < 9.5
    assert not any(event.cause == "low pressure" for event in rig.notices)
