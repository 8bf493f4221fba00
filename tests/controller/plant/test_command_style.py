import pytest

from controller.plant.command_style import STYLES
from tests.controller.plant.test_economics import BOILER

ON = {"mode": 2, "remote": 1}
STEAM_SETPOINT, FIRING_RATE = STYLES["steam"], STYLES["firing-rate"]


@pytest.mark.parametrize(("style", "written"), [(STEAM_SETPOINT, 1.25), (FIRING_RATE, 50.0)])
def test_what_is_written_reads_back_as_the_same_steam(style, written):
    assert style.written(BOILER, 1.25) == written
    assert style.held_kg_s(BOILER, {style.point: written}) == 1.25
    assert style.held_kg_s(BOILER, {}) is None


@pytest.mark.parametrize(
    ("style", "values", "load_kg_s"),
    [
        (STEAM_SETPOINT, {"steam_kg_s": 1.9, "gas_kg_s": 0.07, "steam_setpoint_kg_s": 1.5}, 1.9),
        (STEAM_SETPOINT, {"gas_kg_s": 0.07, "steam_setpoint_kg_s": 1.5}, 1.5),
        (STEAM_SETPOINT, {"gas_kg_s": 0.07, "steam_setpoint_kg_s": 1.5, "remote": 0}, 1.0),
        (STEAM_SETPOINT, {}, None),
        (FIRING_RATE, {"steam_kg_s": 1.9, "gas_kg_s": 0.07, "firing_pct": 50}, 1.25),
        (FIRING_RATE, {"steam_kg_s": 1.9, "gas_kg_s": 0.07}, 1.0),
        (FIRING_RATE, {"steam_kg_s": 1.9, "firing_setpoint_pct": 50}, 1.9),
        (FIRING_RATE, {"steam_kg_s": 1.9, "firing_pct": 50, "flame": 0}, 0.0),
    ],
)
def test_a_load_is_read_from_the_signal_that_is_nearest_to_its_command(style, values, load_kg_s):
    assert style.load_kg_s(BOILER, ON | values, {"steam_kg_s"}, True) == pytest.approx(load_kg_s)
