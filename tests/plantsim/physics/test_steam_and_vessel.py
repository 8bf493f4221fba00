"""The steam table and the vessel, against the design's check values and the balances."""

import random

import pytest
import seuif97

from plantsim.physics.steam import saturation
from plantsim.physics.vessel import Flows, State
from tests.plantsim.plant import SPECS

B1 = SPECS["B1"].vessel


def if97(pressure_bar, quality):
    """Density and enthalpy, from the formulation and not from the simulator's table."""
    return 1 / seuif97.px2v(pressure_bar / 10, quality), seuif97.px2h(pressure_bar / 10, quality)


def contents(vessel, state):
    """The mass inside, and the internal energy of water, steam and metal."""
    mass_kg = 0.0
    energy_kj = vessel.metal_kg * 0.5 * seuif97.px2t(state.pressure_bar / 10, 0.0)
    for quality, volume_m3 in ((0.0, state.water_m3), (1.0, vessel.volume_m3 - state.water_m3)):
        kg_m3, kj_kg = if97(state.pressure_bar, quality)
        mass_kg += kg_m3 * volume_m3
        energy_kj += (kg_m3 * kj_kg - 100 * state.pressure_bar) * volume_m3
    return mass_kg, energy_kj


def test_saturation_at_57_bar_has_the_check_values():
    sat = saturation(57.0)
    assert sat.temperature_c == pytest.approx(272.26, abs=0.005)
    assert (sat.water_kg_m3, sat.steam_kg_m3) == pytest.approx((763.668, 29.154), abs=0.001)
    assert (sat.water_kj_kg, sat.steam_kj_kg) == pytest.approx((1196.63, 2787.73), abs=0.005)


def test_the_table_follows_if97_between_its_rows():
    rng = random.Random(1)
    for pressure_bar in (rng.uniform(1, 150) for _ in range(200)):
        sat = saturation(pressure_bar)
        assert (sat.water_kg_m3, sat.water_kj_kg) == pytest.approx(
            if97(pressure_bar, 0.0), rel=1e-5
        )
        assert (sat.steam_kg_m3, sat.steam_kj_kg) == pytest.approx(
            if97(pressure_bar, 1.0), rel=1e-5
        )


@pytest.mark.parametrize("pressure_bar", [0.1, 210.0, float("nan")])
def test_a_pressure_outside_the_table_is_refused(pressure_bar):
    with pytest.raises(ValueError, match="outside the steam table"):
        saturation(pressure_bar)


def test_one_bar_more_takes_6118_6_kj():
    assert B1.storage_kj_bar(State(57.0, 0.605)) == pytest.approx(6118.6, abs=0.1)


@pytest.mark.parametrize(
    ("flows", "seconds", "pressure_bar", "water_m3"),
    [
        (Flows(0.49136, 0.6, 0.6), 60, 58.842, 0.60705),
        (Flows(0.49136, 0.6, 0.6), 300, 66.753, 0.61574),
        (Flows(0.44136, 0.8, 0.8), 60, 52.513, 0.59993),
        (Flows(0.44136, 0.8, 0.8), 300, 36.809, 0.58105),
    ],
)
def test_the_open_loop_reaches_the_check_values(flows, seconds, pressure_bar, water_m3):
    state = State(57.0, 0.605)
    for _ in range(seconds // 10):
        state = B1.step(state, flows, B1.standing_loss_kw, 10.0)
    assert state.pressure_bar == pytest.approx(pressure_bar, abs=0.005)
    assert state.water_m3 == pytest.approx(water_m3, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_mass_and_energy_are_conserved_under_random_flows(seed):
    rng = random.Random(seed)
    vessel = rng.choice(list(SPECS.values())).vessel
    state = State(rng.uniform(30, 70), rng.uniform(0.3, 0.7) * vessel.volume_m3)
    mass_kg, energy_kj = contents(vessel, state)
    for _ in range(10):
        flows = Flows(rng.uniform(0.2, 0.8), rng.uniform(0.1, 1.1), rng.uniform(0.1, 1.1))
        loss_kw = rng.uniform(0, 300)
        for _ in range(10):
            before, state = state, vessel.step(state, flows, loss_kw, 1.0)
            mean_bar = (before.pressure_bar + state.pressure_bar) / 2
            energy_kj += (
                flows.fuel_per_s * vessel.heating_value_kj_kg * vessel.burner_efficiency
                - loss_kw
                + flows.feed_kg_s * vessel.feedwater_kj_kg
                - flows.steam_kg_s * if97(mean_bar, 1.0)[1]
                - (flows.feed_kg_s - flows.steam_kg_s) * if97(mean_bar, 0.0)[1]
            )
        # Some 200,000 kJ pass through, and one bar is 6,000 kJ.
        assert contents(vessel, state)[0] == pytest.approx(mass_kg, abs=0.001)
        assert contents(vessel, state)[1] == pytest.approx(energy_kj, abs=2.0)


def test_the_standing_loss_follows_the_temperature_above_20_c():
    assert B1.loss_kw(57.0) == pytest.approx(228.6)
    assert B1.loss_kw(1.0142) == pytest.approx(228.6 * 80 / 252.26, rel=1e-4)
