"""Boilers that fire by their own controllers and switches, on the old house and others like it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.control.orders import Action, Override
from controller.study.simulated import build_house
from drivers.points import Mode
from plantsim.controllers.spec import Tuning
from plantsim.faults import Kind
from tests.controller.control.rig import Rig
from tests.old_house import NAMES, old_house
from tests.plantsim.kinds import ONE_OUTPUT, plant_of
from tests.support import START_S, series

ONE, TWO, ON_OFF, LOW_HIGH = NAMES
HELD_ON = tuple(Override(n, Action.HOLD_ON, "anna", 0.0, 4e9, b) for n, b in enumerate(NAMES))


def house(*names, metered=False, flow_meter=False, **keys):
    def change(document):
        boilers = [b | keys for b in document["boiler"] if b["name"] in (names or NAMES)]
        for unit, table in enumerate([document["header"], *boilers], start=10):
            if metered or (flow_meter and table is document["header"]):
                table["link"] = {"url": table["link"]["url"], "unit": unit}
        document["boiler"] = boilers

    return old_house(change=change)


def rig_of(plant, kg_s, on, step_s=600, tunings=None, truth=None):
    demand = series(kg_s, step_s)
    rig = Rig(plant, demand, on)
    rig.house = build_house(truth or plant, demand.at, START_S, on, 0.5, tunings=tunings)
    return rig


def errors(rig, from_min=0, to_min=None):
    return np.array(rig.header_bar[30 * from_min : to_min and 30 * to_min]) / 10 - 1


def watched(rig, name, minutes):
    """The boiler's state in each scan."""
    index = [boiler.name for boiler in rig.plant.boilers].index(name)
    return [rig.run(seconds=2).state.boilers[index] for _ in range(round(30 * minutes))]


@pytest.mark.long
@pytest.mark.parametrize(
    "tuning",
    [
        Tuning(),
        Tuning(response_s=60, reset_s=300),
        Tuning(response_s=10, reset_s=25),
        Tuning(response_s=12, reset_s=math.inf),
        Tuning(gauge_error_bar=0.1),
    ],
    ids=["usual", "sluggish", "aggressive", "proportional", "gauge off"],
)
@pytest.mark.parametrize("metered", [False, True])
def test_our_loop_and_the_boilers_own_do_not_fight(tuning, metered):
    tunings = {ONE: tuning, TWO: tuning}
    rig = rig_of(house(metered=metered), [3.3, 3.96, 3.96], NAMES, 900, tunings)
    rig.order(*HELD_ON)
    rig.run(minutes=45)
    assert abs(errors(rig)).max() < 0.03
    assert abs(errors(rig, 25)).max() < 0.015
    assert np.ptp(errors(rig, 38)) < 0.005
    assert not [key for key, _ in rig.raised() if key != "plan_short"]


@pytest.mark.long
def test_a_steady_demand_that_is_only_guessed_starts_no_boiler_after_a_stop():
    rig = rig_of(house(), [3.2] * 9, NAMES)
    decision = rig.run(minutes=90)
    assert (rig.starts, [boiler.mode for boiler in decision.state.boilers].count(Mode.OFF)) == (
        0,
        1,
    )
    assert decision.state.demand.kg_s == pytest.approx(3.2, rel=0.03)


@pytest.mark.long
def test_on_a_guess_that_is_too_low_boilers_stop_one_at_a_time():
    plant = house(droop_pct=4)
    plant = plant.model_copy(update={"boilers": (*plant.boilers[:2], *house().boilers[2:])})
    rig, stops_min = rig_of(plant, [3.2] * 5, NAMES, truth=house()), []
    while rig.minutes < 45:
        stops_min += [rig.minutes for call in rig.run(seconds=2).calls if not call.starts]
    assert len(stops_min) > 1
    assert np.diff(stops_min).min() >= 10


@pytest.mark.long
def test_where_its_load_is_read_a_wrong_gauge_is_trimmed_out():
    tunings = {TWO: Tuning(gauge_error_bar=-0.1)}  # Left alone, it would take 0.8 kg/s too much.
    rig = rig_of(house(ONE, TWO, metered=True), [2.4] * 6, [ONE, TWO], tunings=tunings)
    *_, boiler = watched(rig, TWO, 60)
    assert rig[TWO].steam_kg_s == pytest.approx(boiler.command.setpoint_kg_s, abs=0.06)
    assert boiler.record.trim_bar == pytest.approx(-0.1, abs=0.03)


def test_pressure_set_points_stay_within_the_files_limits():
    plant = house(ONE, pressure_min_bar=9.9, pressure_max_bar=10.12)
    rig = rig_of(plant, [0.5, 1.65], [ONE], step_s=60)
    written = [boiler.command.pressure_bar for boiler in watched(rig, ONE, 4)]
    assert (min(written) >= 9.9, max(written)) == (True, 10.12)


@pytest.mark.long
@pytest.mark.parametrize(("name", "kg_s"), [(ON_OFF, 0.25), (ONE, 0.2)])
def test_a_burner_that_cycles_on_its_own_switch_stays_on_line(name, kg_s):
    rig = rig_of(house(name, flow_meter=True), [kg_s] * 4, [name])
    states = watched(rig, name, 30)
    assert np.count_nonzero(np.diff([boiler.report.cycling for boiler in states])) > 6
    assert {(boiler.mode, boiler.available) for boiler in states} == {(Mode.ON, True)}
    assert {key for key, _ in rig.raised()} <= {"below_low_fire"}
    assert states[-1].record.starts_s == ()


def test_a_controller_that_reports_off_between_cycles_has_not_dropped_out():
    rig = rig_of(house(ONE, TWO, metered=True), [1.5], [ONE, TWO])
    rig.run(seconds=20)
    rig.forced[TWO] = {"mode": Mode.OFF}
    *_, boiler = watched(rig, TWO, 1)
    assert (boiler.mode, boiler.report.cycling, boiler.command.run) == (Mode.ON, True, True)


@pytest.mark.long
def test_a_burner_that_stays_out_while_the_header_calls_for_it_has_dropped_out():
    rig = rig_of(house(ONE, TWO), [1.4] * 4, [ONE])
    rig.run(minutes=3)
    rig.inject(Kind.TRIP, ONE)
    rig.forced[ONE] = {"mode": Mode.OFF}  # Its lockout contact is not wired.
    rig.run(minutes=5)
    assert ("dropped_out", ONE) in rig.standing()
    assert rig[TWO].mode is Mode.STARTING


def test_a_contact_tells_a_start_for_as_long_as_the_file_says():
    rig = rig_of(house(ONE, ON_OFF, startup_min=3), [1.0], [ONE])
    rig.order(HELD_ON[2])
    modes = [boiler.mode for boiler in watched(rig, ON_OFF, 3.5)]
    assert (modes[0], modes.count(Mode.STARTING), modes[-1]) == (Mode.OFF, 90, Mode.ON)


@pytest.mark.long
def test_boilers_with_no_command_point_can_be_watched():
    plant = house(ONE, TWO)
    rig = rig_of(plant, [2.0] * 5, [ONE, TWO])
    rig.commanding, rig.forced = False, {name: {"run": None} for name in (ONE, TWO)}
    assert {boiler.mode for boiler in watched(rig, TWO, 5)} == {Mode.ON}
    rig.house.command(TWO, {"run": 0})
    assert watched(rig, TWO, 21)[-1].mode is Mode.OFF


@pytest.mark.long
def test_two_fires_alone_hold_the_header_within_a_dead_band():
    rig = rig_of(house(LOW_HIGH), [0.55, 0.75], [LOW_HIGH], step_s=900)
    fires = [boiler.command.setpoint_kg_s for boiler in watched(rig, LOW_HIGH, 30)]
    assert set(fires) == {0.40, 0.83}
    assert abs(errors(rig, 2)).max() < 0.015
    assert not [key for key, _ in rig.raised() if key != "plan_short"]


@pytest.mark.long
def test_beside_a_modulating_boiler_two_fires_stay_as_they_are():
    rig = rig_of(house(ONE, LOW_HIGH), [1.8, 1.9, 1.8], [ONE, LOW_HIGH])
    fires = [boiler.command.setpoint_kg_s for boiler in watched(rig, LOW_HIGH, 30)]
    assert np.count_nonzero(np.diff(fires)) <= 1


@pytest.mark.long
@pytest.mark.parametrize("rebuilt", [False, True], ids=["running on", "rebuilt in every scan"])
def test_a_burner_that_sticks_at_high_fire_is_worked_around_until_it_comes_free(rebuilt):
    plant = house(ONE, LOW_HIGH, metered=True)
    rig = rig_of(plant, [2.35, 1.05, 1.05, 1.05], [ONE, LOW_HIGH], step_s=300)
    rig.orders = HELD_ON[:1] + HELD_ON[3:]
    rig.run(minutes=4)
    rig.inject(Kind.STUCK, LOW_HIGH, minutes=11)
    ours = []
    for _ in range(30 * 15):
        if rebuilt:
            rig.rebuild()
        ours.append(rig.run(seconds=2).state.boilers[1].controllable)
    assert np.count_nonzero(np.diff(ours)) == 2
    assert not any(ours[30 * 7 : 30 * 11])


@pytest.mark.long
def test_a_boiler_that_we_can_only_enable_takes_over_when_another_is_held_off():
    keys = {"command": "enable", "pressure_min_bar": None, "pressure_max_bar": None}
    plant = house(ONE, TWO, metered=True)
    plant = plant.model_copy(
        update={"boilers": (plant.boilers[0], plant.boilers[1].model_copy(update=keys))}
    )
    rig = rig_of(plant, [1.3] * 6, [ONE, TWO])
    rig.order(replace(HELD_ON[0], action=Action.HOLD_OFF))
    rig.run(minutes=50)
    assert (rig[ONE].mode, rig[TWO].mode) == (Mode.OFF, Mode.ON)
    assert abs(errors(rig)).max() < 0.03


@pytest.mark.long
def test_a_coil_that_switches_faster_than_its_gas_settles_is_not_blamed_for_it():
    coil = {"command": "low-high", "steam_min_kg_s": 1.0, "gas_at_min_kg_s": 0.057}
    rig = Rig(plant_of(coil | {"pressure_rise_bar_min": 12}), series([1.45] * 2), ["A"])
    fires = [boiler.command.setpoint_kg_s for boiler in watched(rig, "A", 6)]
    assert np.count_nonzero(np.diff(fires)) > 20
    assert rig.raised() == []


@pytest.mark.long
def test_an_on_off_burner_is_not_put_out_again_by_the_recovery_from_its_purge():
    quick = {"pressure_rise_bar_min": 6.5, "steam_step_kg_s": 0.7}
    plant = plant_of(quick | {"command": "pressure"}, quick | ONE_OUTPUT | {"command": "enable"})
    rig = Rig(plant, series([2.2, 3.2, 3.2], 420), ["A", "B"])
    rig.order(*(replace(HELD_ON[0], id=n, boiler=name) for n, name in enumerate("AB")))
    out = [boiler.report.cycling for boiler in watched(rig, "B", 20)]
    assert any(out[: 30 * 7])
    assert not any(out[30 * 10 :])
    assert abs(errors(rig, 14)).max() < 0.02


@pytest.mark.long
def test_a_boiler_that_cools_behind_its_valve_casts_no_doubt_on_the_header():
    rig = Rig(plant_of({"command": "enable"}), series([1.0, 0.0, 0.0], 60), ["A"])
    assert watched(rig, "A", 2.5)[-1].report.cycling
    rig.forced = {"A": {"pressure_bar": 0.85 * rig.house.pressure_bar}}
    assert rig.run(seconds=20).state.commanding
    assert ("pressure_lost", None) not in rig.raised()


@pytest.mark.long
def test_high_pressure_shuts_flow_valves_no_further_than_the_draw_needs():
    plant = plant_of(*[{"command": "steam", "steam_step_kg_s": 0.15}] * 2)
    rig = Rig(plant, series([3.8, 2.4], 240), ["A", "B"])
    rig.run(minutes=8)
    assert errors(rig).max() > 0.08
    assert errors(rig).min() > -0.05


def test_beside_a_guessed_fire_a_flow_meter_is_doubted_while_it_shows_less_than_the_others_give():
    bare = {"url": "modbus://127.0.0.1:15020", "unit": 2, "profile": "example-io-enable"}
    link = bare | {"control_without_watchdog": True}
    rig = rig_of(plant_of({}, {"command": "enable", "link": link}), [3.0] * 3, ["A", "B"])
    rig.run(minutes=3)
    for forced, flow_kg_s in [({"demand_kg_s": 0.0}, None), ({}, pytest.approx(3, rel=0.03))]:
        rig.forced["header"] = forced
        state = rig.run(minutes=4).state
        assert state.header.balance.flow_kg_s == flow_kg_s
        assert state.demand.kg_s == pytest.approx(3, rel=0.1)
