"""The rules in force, as soft constraints.

Each family gives the amounts by which it is violated. Their sum is its `violation`, which the
solver holds at nothing if it can, and otherwise at the least that costs no steam.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import pyomo.environ as pyo

from controller.schedule.formulation import given
from controller.schedule.problem import Problem
from drivers.units import DAY_S

_Family = Callable[[pyo.ConcreteModel, Problem], Iterable[Any]]


def in_force(problem: Problem) -> tuple[_Family, ...]:
    """From the last to give way to the first."""
    rules, units = problem.plant.rules, problem.units
    families: dict[_Family, object] = {
        _held_off: any(unit.held_off_steps for unit in units),
        _must_run: any(unit.must_run_steps for unit in units),
        _one_on_line: problem.keeps_one_on_line,
        _reserve: any(problem.reserve),
        _starts: rules.starts_per_day,
        _hours: rules.hours_apart,
    }
    return tuple(family for family, applies in families.items() if applies)


def build(m: pyo.ConcreteModel, problem: Problem) -> None:
    families = in_force(problem)
    m.rules = pyo.ConstraintList()
    m.ranks = pyo.Set(initialize=range(len(families)))
    m.most_violation, m.may_go_short = given(m.ranks), given()
    m.violation = pyo.Var(m.ranks, bounds=lambda m, rank: (0, m.most_violation[rank]))
    m.least_violation = pyo.Objective(m.ranks, rule=lambda m, rank: m.violation[rank])
    for rank, family in enumerate(families):
        violation = sum(family(m, problem))
        m.rules.add(violation <= m.violation[rank])
    if families:
        m.rules.add(sum(m.shortfall.values()) <= m.may_go_short)


def _slack(*index: object) -> pyo.Var:
    return pyo.Var(*index, within=pyo.NonNegativeReals)


def _held_off(m: pyo.ConcreteModel, _: Problem) -> Iterable[Any]:
    """It may stay on while it is needed, but once stopped it cannot come back."""
    m.held_off, m.overdue = given(m.boilers, m.steps), given(m.boilers, m.steps)
    for i, t in m.boilers * m.steps:
        m.rules.add(m.start[i, t] <= 1 - m.held_off[i, t])
        yield m.overdue[i, t] * m.fired[i, t]


def _must_run(m: pyo.ConcreteModel, _: Problem) -> Iterable[Any]:
    """A mode's number is `fired + on`: 0 for off, 1 for starting and 2 for on."""
    m.least_mode, m.behind = given(m.boilers, m.steps), _slack(m.boilers, m.steps)
    for i, t in m.boilers * m.steps:
        m.rules.add(m.fired[i, t] + m.on[i, t] + m.behind[i, t] >= m.least_mode[i, t])
        yield m.behind[i, t]


def _one_on_line(m: pyo.ConcreteModel, _: Problem) -> Iterable[Any]:
    m.cold = _slack(m.steps)
    for t in m.steps:
        m.rules.add(sum(m.on[i, t] for i in m.boilers) + m.cold[t] >= 1)
        yield m.cold[t]


def _reserve(m: pyo.ConcreteModel, problem: Problem) -> Iterable[Any]:
    m.with_reserve, m.capacity, m.lacking = given(m.steps), _slack(m.steps), _slack(m.steps)
    for t in m.steps:
        sizes = [(m.steam_min[i] + m.steam_range[i]) * m.on[i, t] for i in m.boilers]
        m.rules.add(m.capacity[t] == sum(sizes))
        m.rules.add(m.capacity[t] + m.lacking[t] >= m.with_reserve[t])
        for tripped in sizes if problem.reserve.covers_trip else ():
            m.rules.add(m.capacity[t] - tripped + m.lacking[t] >= m.demand[t])
        yield m.lacking[t]


def _starts(m: pyo.ConcreteModel, problem: Problem) -> Iterable[Any]:
    """A running count keeps each day's row short."""
    day = problem.plant.schedule.steps(DAY_S)
    m.starts_left, m.kept = given(m.boilers, m.steps), given(m.boilers, m.steps)
    m.started, m.too_many = _slack(m.boilers, m.steps), _slack(m.boilers, m.steps)

    def started(i: int, t: int) -> Any:
        return m.started[i, t] if t >= 0 else 0

    for i, t in m.boilers * m.steps:
        m.rules.add(started(i, t) == started(i, t - 1) + m.start[i, t])
        m.rules.add(started(i, t) - started(i, t - day) <= m.starts_left[i, t] + m.too_many[i, t])
        yield m.too_many[i, t] + m.kept[i, t] * m.stop[i, t]


def _hours(m: pyo.ConcreteModel, problem: Problem) -> Iterable[Any]:
    """Hours count from the least at the outset, and are compared at the plan's end."""
    step_h, apart_h = problem.plant.schedule.step_s / 3600, problem.plant.rules.hours_apart
    m.lead_h, m.excused_h, m.turns_ahead = given(m.boilers), given(m.boilers), given(m.boilers)
    m.least_h, m.too_far_h = _slack(), _slack(m.boilers)
    for i in m.boilers:
        run_h = step_h * sum(m.on[i, t] for t in m.steps)
        end_h = m.lead_h[i] + run_h
        m.rules.add(end_h + m.excused_h[i] >= m.least_h)
        m.rules.add(end_h - m.excused_h[i] <= m.least_h + apart_h + m.too_far_h[i])
        yield m.too_far_h[i] + m.turns_ahead[i] * run_h


def load(m: pyo.ConcreteModel, problem: Problem) -> None:
    loaders = {
        _held_off: _load_held_off,
        _must_run: _load_must_run,
        _reserve: _load_reserve,
        _starts: _load_starts,
        _hours: _load_hours,
    }
    for family, loader in loaders.items():
        if family in in_force(problem):
            loader(m, problem)


def _load_held_off(m: pyo.ConcreteModel, problem: Problem) -> None:
    for i, unit in enumerate(problem.units):
        for t in m.steps:
            m.held_off[i, t] = float(t < unit.held_off_steps)
            m.overdue[i, t] = float(unit.hold_steps <= t < unit.held_off_steps)


def _load_must_run(m: pyo.ConcreteModel, problem: Problem) -> None:
    for i, unit in enumerate(problem.units):
        for t, mode in enumerate(unit.soonest_modes()):
            m.least_mode[i, t] = float(mode if t < unit.must_run_steps else 0)


def _load_reserve(m: pyo.ConcreteModel, problem: Problem) -> None:
    for t, demand_kg_s in enumerate(problem.demand_kg_s):
        m.with_reserve[t] = demand_kg_s + problem.reserve.required_kg_s(demand_kg_s)


def _load_starts(m: pyo.ConcreteModel, problem: Problem) -> None:
    for i, unit in enumerate(problem.units):
        for t in m.steps:
            m.starts_left[i, t] = problem.starts_left(unit, t)
            m.kept[i, t] = float(t < unit.kept_steps)


def _load_hours(m: pyo.ConcreteModel, problem: Problem) -> None:
    """A boiler that waits its turn, or takes no part, is excused from the comparison."""
    length_h = len(problem.demand_kg_s) * problem.plant.schedule.step_s / 3600
    least_h = min((unit.on_h for unit in problem.units if unit.shares_hours), default=0.0)
    for i, unit in enumerate(problem.units):
        compared = unit.shares_hours and not unit.turns_ahead
        m.lead_h[i] = unit.on_h - least_h if compared else 0.0
        m.excused_h[i] = 0.0 if compared else length_h
        m.turns_ahead[i] = unit.turns_ahead


def allow(m: pyo.ConcreteModel, violation: float, shortfall_kg_s: float = math.inf) -> None:
    """Limit each rule's violation, and the sum of the steps' shortfalls."""
    m.most_violation.store_values(violation)
    m.may_go_short.value = shortfall_kg_s
