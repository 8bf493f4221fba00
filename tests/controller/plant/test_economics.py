"""The fuel curve, cost and reserve, on figures that can be checked by hand."""

import numpy as np
import pytest

from controller.plant.cost import cost_per_s, full_load_cost_per_t, least_cost_per_kg
from controller.plant.fuel import curve_through
from controller.plant.reserve import Reserve
from drivers.points import Mode
from tests.support import paper_plant

KEYS = {
    "steam_min_kg_s": 0.5,
    "steam_max_kg_s": 2.0,
    "gas_at_min_kg_s": 0.04,
    "gas_at_max_kg_s": 0.13,
    "gas_starting_kg_s": 0.05,
    "running_cost_per_h": 36,
    "starting_cost_per_h": 72,
}
PLANT = paper_plant(boilers={"B1": KEYS}, fuel={"price_per_m3": 0.4, "density_kg_m3": 0.8})
BOILER = PLANT.boilers[0]


def test_a_fuel_curve_gives_the_gas_at_a_load_and_the_load_for_some_gas():
    curve = curve_through((0.5, 0.04), (2.0, 0.13))
    assert curve.line == pytest.approx((0.06, 0.01))
    assert curve.segments[0] == pytest.approx((1.5, 0.06))
    assert (curve.fuel_per_s(1.0), curve.steam_kg_s(0.07)) == pytest.approx((0.07, 1.0))
    assert curve.steam_kg_s(0.005) == 0


@pytest.mark.parametrize(
    ("mode", "per_s"),
    [(Mode.ON, 0.035 + 0.01), (Mode.STARTING, 0.025 + 0.02), (Mode.OFF, 0), (None, 0)],
)
def test_a_second_costs_its_gas_and_its_time(mode, per_s):
    assert cost_per_s(PLANT.prices, BOILER, mode, 1.0) == pytest.approx(per_s)


def test_steam_is_cheapest_at_full_load_where_there_is_a_standing_cost():
    assert full_load_cost_per_t(PLANT.prices, BOILER) == pytest.approx(1000 * (0.065 + 0.01) / 2)
    assert least_cost_per_kg(PLANT.prices, BOILER) == pytest.approx(0.0375)


@pytest.mark.parametrize(
    ("reserve", "required_kg_s", "most_kg_s"),
    [
        (Reserve(), 0.0, 5.0),
        (Reserve(fixed_kg_s=0.5), 0.5, 4.5),
        (Reserve(0.5, covers_trip=True), 3.0, 2.0),
        (Reserve(0.5, headroom_pct=25.0), 1.0, 4.0),
    ],
)
def test_the_largest_part_of_a_reserve_counts(reserve, required_kg_s, most_kg_s):
    assert reserve.required_kg_s(4.0, [2.0, 3.0]) == required_kg_s
    assert reserve.most_demand_kg_s([2.0, 3.0]) == most_kg_s
    lacking_kg_s = reserve.lacking_kg_s(np.array([most_kg_s, 5.5]), np.array([[2.0, 3.0]] * 2))
    assert lacking_kg_s.tolist() == [0, 0.5 + reserve.required_kg_s(5.5, [2.0, 3.0])]
