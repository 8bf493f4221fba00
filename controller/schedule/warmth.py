"""Standby, and whether a start is warm or cold.

A boiler is `released` in the first step in which it is neither on nor in standby. It is then
`cooling` until a warm start takes it back or its warmth `lapses`, and after that `cold` until a
cold start does. As a flow between these states, a part of a boiler that has gone cold can come back
only by a cold start, which keeps the relaxation tight.
"""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from controller.schedule.problem import Cooling, Problem, Unit
from controller.schedule.terms import amount, given, window
from drivers.points import Mode


def declare(m: pyo.ConcreteModel, problem: Problem) -> None:
    """The variables that the other families use."""
    boilers, units = problem.plant.boilers, problem.units
    m.with_standby = pyo.Set(initialize=[i for i in m.boilers if boilers[i].has_standby])
    m.with_cooling = pyo.Set(initialize=[i for i in m.boilers if units[i].cooling])
    m.with_either = pyo.Set(initialize=sorted({*m.with_standby, *m.with_cooling}))
    m.must_stand_by = given(m.with_standby, m.states)
    m.may_stand_by = given(m.with_standby, m.states)
    m.standby = pyo.Var(
        m.with_standby,
        m.states,
        within=pyo.Binary,
        bounds=lambda m, i, t: (m.must_stand_by[i, t], m.may_stand_by[i, t]),
    )
    m.cold_start = amount(m.with_cooling, m.steps)


def standby(m: pyo.ConcreteModel, i: int, t: int) -> Any:
    return m.standby[i, t] if i in m.with_standby else 0


def build(m: pyo.ConcreteModel, units: Sequence[Unit]) -> None:
    _standby(m)
    m.cut_short, m.still_warm = given(m.with_cooling), given(m.with_cooling, m.steps)
    m.cooling, m.cold, m.lapses = (amount(m.with_cooling, m.steps) for _ in range(3))
    m.cold_starts = pyo.ConstraintList()
    for i, unit in enumerate(units):
        if unit.cooling:
            _cold_starts(m, i, unit.dwell.starting, unit.cooling)


def _standby(m: pyo.ConcreteModel) -> None:
    """No release is negative, so standby follows only a stop or standby."""
    m.was_starting, m.out = given(m.with_either), given(m.with_either, m.steps)
    m.released = amount(m.with_either, m.steps)
    m.standing_by = pyo.ConstraintList()
    for i, t in m.with_standby * m.states:
        m.standing_by.add(m.standby[i, t] + m.fired[i, t] <= 1)
    for i, t in m.with_either * m.steps:
        was_on = m.on[i, t - 1] if t else m.fired[i, -1] - m.was_starting[i]
        # An outage also stops a start, which has warmed nothing.
        stops = m.out[i, t] * was_on + (1 - m.out[i, t]) * m.stop[i, t]
        m.standing_by.add(m.released[i, t] == stops + standby(m, i, t - 1) - standby(m, i, t))


def _cold_starts(m: pyo.ConcreteModel, i: int, warm_start_steps: int, cooling: Cooling) -> None:
    rows, last, after = m.cold_starts, m.steps.last(), cooling.after
    found_off = 1 - m.fired[i, -1] - standby(m, i, -1) + m.cut_short[i]
    left_cooling, left_cold, was_warm = found_off, 0, 1
    for t in m.steps:
        rows.add(m.cooling[i, t] == left_cooling + m.released[i, t] - m.lapses[i, t])
        rows.add(m.cold[i, t] == left_cold + m.lapses[i, t])
        warm_start, cold_start = m.start[i, t] - m.cold_start[i, t], m.cold_start[i, t]
        rows.add(warm_start >= 0)
        rows.add(warm_start <= m.cooling[i, t])
        rows.add(cold_start <= m.cold[i, t])
        # A start that an outage will cut short leaves the boiler as warm or as cold as it was.
        ends_warm, ends_cold = (min(t + n, last) for n in (warm_start_steps, cooling.starting))
        left_cooling = m.cooling[i, t] - m.unbroken[i, t, ends_warm] * warm_start
        left_cold = m.cold[i, t] - m.unbroken[i, t, ends_cold] * cold_start

        # Warmth lapses `after` steps from its release: no later, no sooner, and only if unused.
        is_warm = m.still_warm[i, t]
        recent = sum(m.released[i, s] for s in window(t, after))
        rows.add(m.cooling[i, t] <= recent + is_warm * found_off)
        due = m.released[i, t - after] if t >= after else 0
        rows.add(m.lapses[i, t] <= due + (was_warm - is_warm) * found_off)
        coming = range(t + 1, min(t + after, last) + 1)
        rows.add(sum(m.lapses[i, s] for s in coming) <= left_cooling)
        was_warm = is_warm


def load(m: pyo.ConcreteModel, problem: Problem) -> None:
    for i in m.with_either:
        unit = problem.units[i]
        m.was_starting[i] = float(unit.mode is Mode.STARTING)
        for t, out in enumerate(unit.out):
            m.out[i, t] = float(out)
    for i in m.with_standby:
        unit = problem.units[i]
        m.must_stand_by[i, -1] = float(unit.mode is Mode.STANDBY)
        m.may_stand_by[i, -1] = float(unit.mode in (Mode.STANDBY, None))
        for t in m.steps:
            m.may_stand_by[i, t] = float(unit.is_available(t))
    for i in m.with_cooling:
        unit = problem.units[i]
        m.cut_short[i] = float(unit.start_is_cut_short)
        for t in m.steps:
            m.still_warm[i, t] = float(t < unit.first_cold_step)
