"""A boiler's limits. The guard enforces them, and the stages before it plan within them."""

import math

from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.control.times import INSTANT_S
from controller.plant.boiler import Boiler
from controller.plant.life_cycle import CALLS, Permissive, least_time_s
from controller.tracking.mpc import Interval
from drivers.points import Mode


def may_change_call(state: PlantState, boiler: BoilerState) -> bool:
    """Whether one that is not called may be started, or one that is may be stopped."""
    transition = CALLS.get(boiler.phase)
    return transition is not None and all(
        _holds(permissive, state, boiler) for permissive in transition.permissives
    )


def _holds(permissive: Permissive, state: PlantState, boiler: BoilerState) -> bool:
    if permissive is Permissive.MINIMUM_TIME:
        mode = Mode.ON if boiler.command.run else Mode.OFF
        lasted = state.time_s - boiler.phase_since_s >= least_time_s(boiler.spec, mode) - INSTANT_S
        return lasted or (mode is Mode.ON and is_out(state, boiler))
    if permissive is Permissive.LOW_FIRE:
        least_kg_s = boiler.spec.steam_min_kg_s
        return boiler.command.setpoint_kg_s <= least_kg_s or boiler.is_set_to(least_kg_s)
    must_be_off = boiler.must_be_off or is_out(state, boiler)
    return {
        Permissive.FREE_TO_RUN: not (must_be_off or boiler.unfed),
        Permissive.MUST_BE_OFF: must_be_off,
        Permissive.CALL_IS_VOID: must_be_off or not boiler.command.awaited,
    }[permissive]


def is_out(state: PlantState, boiler: BoilerState) -> bool:
    """Whether an outage has begun, or begins before the next scan."""
    until_next_s = max(0.0, state.setup.scan_s - 2 * INSTANT_S)
    return boiler.restrictions.out_within(until_next_s, state.time_s)


def must_unload(state: PlantState, boiler: BoilerState) -> bool:
    """Whether it must begin now, to be off by its outage."""
    restrictions, step_s = boiler.restrictions, state.setup.plant.tracking.step_s
    if not restrictions.outages:
        return False
    return restrictions.out_within(unloading_s(boiler.spec, step_s), state.time_s)


def unloading_s(boiler: Boiler, step_s: float) -> float:
    """The longest time from full load to a stop, with a step's wait for the first move."""
    moves = math.ceil((boiler.steam_max_kg_s - boiler.steam_min_kg_s) / boiler.move_kg_s)
    return (moves + 1) * step_s


def recent_setpoints(state: PlantState, boiler: BoilerState) -> tuple[tuple[float, float], ...]:
    """The superseded ones that still count against its rate limit."""
    superseded = boiler.command.superseded
    since_s = state.time_s - state.setup.plant.tracking.step_s + INSTANT_S
    while superseded and superseded[0][0] <= since_s:
        superseded = superseded[1:]
    return superseded


def reach(state: PlantState, boiler: BoilerState) -> Interval:
    """The set-points in its range that are within one move of each of the last tracking step's.

    After an edit has moved the range away, only those nearest to it. Its allowance comes first.
    """
    low_kg_s, high_kg_s = _within_a_move(state, boiler)
    most_kg_s = boiler.allowance.most_kg_s
    return Interval(min(low_kg_s, most_kg_s), min(high_kg_s, most_kg_s))


def _within_a_move(state: PlantState, boiler: BoilerState) -> Interval:
    spec, setpoint_kg_s = boiler.spec, boiler.command.setpoint_kg_s
    if state.time_s < boiler.command.frozen_until_s - INSTANT_S:
        return Interval(setpoint_kg_s, setpoint_kg_s)
    low_kg_s, high_kg_s = setpoint_kg_s - spec.move_kg_s, setpoint_kg_s + spec.move_kg_s
    for _, earlier_kg_s in recent_setpoints(state, boiler):
        low_kg_s = min(max(low_kg_s, earlier_kg_s - spec.move_kg_s), setpoint_kg_s)
        high_kg_s = max(min(high_kg_s, earlier_kg_s + spec.move_kg_s), setpoint_kg_s)
    moves = Interval(low_kg_s, high_kg_s)
    return Interval(moves.clip(spec.steam_min_kg_s), moves.clip(spec.steam_max_kg_s))
