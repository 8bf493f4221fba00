"""Boilers of each command style on a common header.

Unless a test says otherwise the header's set-point is 10 bar, a boiler's own 10.1 bar, its droop
0.2 bar and its range 0.5 to 2 kg/s.
"""

import math
from itertools import groupby
from statistics import fmean

import pytest

from drivers.points import Mode
from plantsim.controllers.boiler import Totals
from plantsim.controllers.spec import Tuning
from plantsim.faults import Fault, Kind
from plantsim.physics.steam import saturation
from tests.plantsim.kinds import COOLS, ONE_OUTPUT, house_of, plant_of, run
from tests.support import START_S

STEAM, FIRING, PRESSURE, LOW_HIGH, ENABLE = STYLES = [
    {"command": name} for name in ("steam", "firing-rate", "pressure", "low-high", "enable")
]
KINDS = [*STYLES, *(style | ONE_OUTPUT for style in STYLES)]


def kind_id(keys):
    return keys["command"] + " of one output" * ("steam_min_kg_s" in keys)


def loads(house):
    return [boiler.steam_kg_s for boiler in house.boilers.values()]


def watch(house, seconds, read, **commands):
    """What `read` finds of boiler A, every five seconds."""
    return [run(house, 5, 5, **commands) and read(house.boilers["A"]) for _ in range(seconds // 5)]


@pytest.mark.parametrize("keys", KINDS, ids=kind_id)
@pytest.mark.parametrize("more", [{}, COOLS], ids=["", "standby"])
def test_a_boiler_shows_exactly_the_points_that_its_keys_call_for(keys, more):
    plant = plant_of(keys | more)
    shown = house_of(plant, 1.0).snapshot()["A"]
    assert set(shown) == plant.points("A") - {"heartbeat"} | {"accepts"}
    assert (shown["flame"].value, shown["mode"].value) == (1, Mode.ON)


def test_own_controllers_share_a_load_by_their_droops():
    wide = {"droop_pct": 4, "own_setpoint_bar": 10.1}
    narrow = {"droop_pct": 1, "own_setpoint_bar": 10.05}
    house = house_of(plant_of(PRESSURE, ENABLE | wide, ENABLE | narrow), 3.0, 3.5)
    run(house, 2400)
    # 10 (10.1 - p) + 5 (10.1 - p) + 20 (10.05 - p) = 3.5
    assert house.pressure_bar == pytest.approx(9.9714, abs=0.002)
    assert loads(house) == pytest.approx([1.286, 0.643, 1.571], abs=0.01)


def test_a_pressure_setpoint_moves_load_within_minutes_and_lapses_with_the_watchdog():
    house = house_of(plant_of(PRESSURE, PRESSURE), 2.0)
    raised = {"A": {"pressure_setpoint_bar": 10.14}, "B": {"pressure_setpoint_bar": 10.06}}
    run(house, 30, **raised)
    assert 1.05 < loads(house)[0] < 1.25
    run(house, 1200, **raised)
    assert loads(house) == pytest.approx([1.4, 0.6], abs=0.01)
    run(house, 1500)
    assert loads(house) == pytest.approx([1.0, 1.0], abs=0.01)


@pytest.mark.parametrize(("given_bar", "held_bar"), [(math.nan, 10.1), (1e9, 12.625), (0, 5.05)])
def test_a_controller_keeps_a_setpoint_within_its_range(given_bar, held_bar):
    house = house_of(plant_of(PRESSURE), 1.0)
    house.command("A", {"pressure_setpoint_bar": given_bar})
    assert house.boilers["A"].setpoint_bar == pytest.approx(held_bar)


@pytest.mark.parametrize(("bar", "rise_bar_min"), [(2, 1), (10, 1), (10, 7), (100, 1), (100, 20)])
def test_after_a_step_own_controllers_settle_without_a_purge(bar, rise_bar_min):
    keys = ENABLE | {"pressure_rise_bar_min": rise_bar_min}
    house = house_of(plant_of(keys, keys, bar=bar), 2.6, 2.0)
    settled_bar = run(house, 900)[-30:]
    assert settled_bar == pytest.approx([bar] * 30, rel=0.001)
    assert house.boilers["A"].totals.purges == 0


def test_a_sluggish_controller_lets_the_header_sag_further_and_one_without_reset_leaves_it_there():
    def pressures_bar(tuning):
        return run(house_of(plant_of(ENABLE), 1.0, 1.6, tunings={"A": tuning}), 900)

    usual, sluggish, proportional = map(
        pressures_bar, [Tuning(), Tuning(response_s=80, reset_s=400), Tuning(reset_s=math.inf)]
    )
    assert min(sluggish) < min(usual) - 0.1
    # The droop takes 0.06 bar for 0.6 kg/s, and a gain of 120 kg/bar over 20 s another 0.1.
    assert (usual[-1], proportional[-1]) == pytest.approx((9.94, 9.84), abs=0.003)


def test_a_gauge_that_reads_high_lowers_the_pressure_and_hides_that():
    house = house_of(plant_of(ENABLE), 1.0, tunings={"A": Tuning(gauge_error_bar=0.3)})
    run(house, 900)
    assert house.pressure_bar == pytest.approx(9.7, abs=0.003)
    assert house.read("A")["pressure_bar"] == pytest.approx(10.075, abs=0.003)


@pytest.mark.parametrize("keys", [PRESSURE, ENABLE, LOW_HIGH], ids=kind_id)
def test_below_low_fire_a_burner_cycles_on_its_own_switch_and_stays_on_line(keys):
    house = house_of(plant_of(keys), 0.25)
    modes, flames, bars = zip(
        *watch(house, 1800, lambda b: (b.mode, b.flame, b.gauge_bar)), strict=True
    )
    assert (set(modes), set(flames)) == ({Mode.ON}, {True, False})
    assert 1.03 * 10.1 < max(bars) < 1.045 * 10.1
    assert min(bars[100:]) > 9.9


@pytest.mark.parametrize("keys", [k for k in KINDS if k != FIRING and "steam" not in k.values()])
def test_each_relight_waits_for_a_purge(keys):
    house = house_of(plant_of(keys), 0.25)
    seen = watch(house, 1500, lambda boiler: (boiler.totals.purges, boiler.flame))
    waits_s = [5 * [flame for _, flame in steps].index(True) for n, steps in _relights(seen)]
    assert len(waits_s) > 1
    assert set(waits_s) == {40}


def _relights(seen):
    return [(n, list(steps)) for n, steps in groupby(seen, lambda step: step[0])][1:-1]


@pytest.mark.parametrize("keys", [*KINDS, LOW_HIGH | COOLS], ids=kind_id)
def test_the_heat_of_the_gas_is_in_the_steam_the_losses_or_the_boiler(keys):
    house = house_of(plant_of(keys), 0.5, 0.3)
    boiler = house.boilers["A"]
    run(house, 900, 60)  # Until the feed water follows the steam.
    vessel, totals = boiler.spec.vessel, Totals()
    boiler.totals = totals
    left_kj = vessel.stored_kj(boiler.state)
    for _ in range(480):
        bar, steam_kg = boiler.state.pressure_bar, totals.steam_kg
        left_kj += 5 * (vessel.fuel_heat_kj * vessel.effective_per_s(boiler.gas_kg_s))
        run(house, 5, 5)
        left_kj -= 5 * vessel.loss_kw(bar)
        left_kj -= (totals.steam_kg - steam_kg) * (saturation(bar).steam_kj_kg - 440)
    # 40 s of air at 160 K above ambient take 5.3% of full fire's heat.
    left_kj -= totals.purges * 40 * 0.053 * vessel.fuel_heat_kj * 0.114
    burnt_kj = totals.gas_kg * vessel.fuel_heat_kj
    assert left_kj == pytest.approx(vessel.stored_kj(boiler.state), abs=0.006 * burnt_kj)


def test_purges_cost_gas():
    def gas_per_steam(purge_s):
        house = house_of(plant_of(ENABLE | ONE_OUTPUT), 1.0, tunings={"A": Tuning(purge_s=purge_s)})
        run(house, 4 * 3600, 60)
        return house.boilers["A"].totals.gas_kg / house.boilers["A"].totals.steam_kg

    # A purge in every 140 s loses 5.3% of full fire, against a mean of half fire.
    assert gas_per_steam(40) / gas_per_steam(0) == pytest.approx(1.03, abs=0.007)


@pytest.mark.parametrize(("high", "steam_kg_s"), [(0, 0.5), (1, 2.0)])
def test_a_low_high_boiler_gives_the_fire_that_it_is_told(high, steam_kg_s):
    house = house_of(plant_of(LOW_HIGH, ENABLE, ENABLE), 3.5)
    run(house, 900, A={"high_fire": high})
    assert loads(house)[0] == pytest.approx(steam_kg_s, abs=0.01)
    assert house.read("A")["firing_pct"] == pytest.approx(100 * high, abs=0.01)


def test_under_local_control_a_low_high_boiler_switches_between_its_fires():
    house = house_of(plant_of(LOW_HIGH), 1.25)
    fires_pct, bars = zip(
        *watch(house, 1800, lambda boiler: (boiler.firing_pct, house.pressure_bar)), strict=True
    )
    assert (min(fires_pct), fmean(fires_pct), max(fires_pct)) == pytest.approx((0, 50, 100), abs=3)
    assert 9.8 < min(bars) < max(bars) < 10.2
    assert house.boilers["A"].totals.purges == 0


@pytest.mark.parametrize(
    ("keys", "values"),
    [(LOW_HIGH, {"high_fire": 1}), (FIRING | ONE_OUTPUT, {"firing_setpoint_pct": 0})],
)
def test_its_operating_limit_cycles_a_boiler_whose_fire_we_set(keys, values):
    house = house_of(plant_of(keys), 1.0)
    bars = watch(house, 900, lambda boiler: boiler.gauge_bar, A=values)
    assert max(bars) == pytest.approx(1.1 * 10.1, abs=0.06)
    assert house.boilers["A"].totals.purges >= 2


@pytest.mark.parametrize("demand_kg_s", [0.4, 1.0, 1.6])
def test_an_on_off_boiler_keeps_roughly_to_its_droop(demand_kg_s):
    keys = {"droop_pct": 6, "own_setpoint_bar": 10.3}
    house = house_of(plant_of(ENABLE | ONE_OUTPUT | keys), demand_kg_s)
    by_droop_bar = 10.3 - 0.6 * demand_kg_s / 2
    assert fmean(run(house, 3600)) == pytest.approx(by_droop_bar, abs=0.15)


def test_a_flow_valve_gives_its_setpoint_while_another_boiler_holds_the_header():
    house = house_of(plant_of(STEAM, ENABLE), 2.0, 2.6)
    flows = watch(house, 600, lambda boiler: boiler.steam_kg_s, A={"steam_setpoint_kg_s": 1.8})
    assert set(flows) == {1.8}
    assert loads(house)[1] == pytest.approx(0.8, abs=0.01)
    assert house.read("A")["pressure_bar"] > house.pressure_bar + 0.5


def test_a_flow_valve_gives_less_than_its_setpoint_where_the_header_takes_no_more():
    house = house_of(plant_of(STEAM), 1.0)
    run(house, 900, A={"steam_setpoint_kg_s": 2.0})
    assert loads(house) == pytest.approx([1.0], abs=0.01)
    assert 10.5 < house.pressure_bar < 11.5


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        (PRESSURE, {"pressure_setpoint_bar": 10.3}),
        (ENABLE, {}),
        (LOW_HIGH, {"high_fire": 1}),
        (LOW_HIGH, None),
        (STEAM, {"steam_setpoint_kg_s": 2.0}),
    ],
)
def test_a_stuck_boiler_keeps_its_fire_until_it_comes_free(keys, values):
    stuck = Fault(Kind.STUCK, START_S, START_S + 600, "A")
    house = house_of(plant_of(keys, ENABLE, ENABLE), 1.5, 4.4, faults=[stuck])
    commands = {} if values is None else {"A": values}
    run(house, 590, **commands)
    assert house.boilers["A"].gas_kg_s == pytest.approx(0.03, rel=0.01)
    run(house, 600, **commands)
    assert loads(house)[0] > 1.3
