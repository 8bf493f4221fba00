"""The rules in force, as soft constraints.

Each family gives the amounts by which it is violated. Their sum is its `violation`, which the
solver holds at nothing if it can, and otherwise at the least that costs no steam.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import pyomo.environ as pyo

from controller.schedule.formulation import recent_starts
from controller.schedule.problem import Problem
from controller.schedule.terms import amount, given
from controller.schedule.warmth import standby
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
        _keep_warm: rules.keep_warm,
        _warm_spare: any(map(problem.may_be_spare, range(len(units)))),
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


def _held_off(m: pyo.ConcreteModel, _: Problem) -> Iterable[Any]:
    """It may stay on while it is needed, but once stopped it cannot come back."""
    m.held_off, m.overdue = given(m.boilers, m.steps), given(m.boilers, m.steps)
    for i, t in m.boilers * m.steps:
        m.rules.add(m.start[i, t] <= 1 - m.held_off[i, t])
        yield m.overdue[i, t] * m.fired[i, t]


def _must_run(m: pyo.ConcreteModel, _: Problem) -> Iterable[Any]:
    """A mode's `progress` is `fired + on`."""
    m.least_progress, m.behind = given(m.boilers, m.steps), amount(m.boilers, m.steps)
    for i, t in m.boilers * m.steps:
        m.rules.add(m.fired[i, t] + m.on[i, t] + m.behind[i, t] >= m.least_progress[i, t])
        yield m.behind[i, t]


def _one_on_line(m: pyo.ConcreteModel, _: Problem) -> Iterable[Any]:
    m.none_on, m.is_open = amount(m.steps), given(m.steps)
    for t in m.steps:
        m.rules.add(sum(m.on[i, t] for i in m.boilers) + m.none_on[t] >= m.is_open[t])
        yield m.none_on[t]


def _reserve(m: pyo.ConcreteModel, problem: Problem) -> Iterable[Any]:
    m.with_reserve, m.capacity, m.lacking = given(m.steps), amount(m.steps), amount(m.steps)
    for t in m.steps:
        sizes = [(m.steam_min[i] + m.steam_range[i]) * m.on[i, t] for i in m.boilers]
        m.rules.add(m.capacity[t] == sum(sizes))
        m.rules.add(m.capacity[t] + m.lacking[t] >= m.with_reserve[t])
        for tripped in sizes if problem.reserve.covers_trip else ():
            m.rules.add(m.capacity[t] - tripped + m.lacking[t] >= m.demand[t])
        yield m.lacking[t]


def _keep_warm(m: pyo.ConcreteModel, problem: Problem) -> Iterable[Any]:
    m.kept_warm = pyo.Set(initialize=[i for i in m.boilers if problem.keeps_warm(i)])
    m.can_be_warm = given(m.kept_warm, m.steps)
    for i, t in m.kept_warm * m.steps:
        yield m.can_be_warm[i, t] * (1 - m.fired[i, t] - standby(m, i, t))


def _warm_spare(m: pyo.ConcreteModel, problem: Problem) -> Iterable[Any]:
    """While no boiler is in standby, none that could be is off.

    The quickest way to keep that would be to start every cold boiler at once. So those that were
    found off may wait while another warms up. That is no excuse for one that the plan `let_off`.
    """
    spares, units = m.with_standby, problem.units
    m.can_be_spare, m.warming_up = given(spares, m.steps), given(spares, m.steps)
    m.no_spare, m.let_off = amount(m.steps), amount(spares, m.steps)
    for t in m.steps:
        excused = m.no_spare[t] + sum(m.standby[i, t] for i in spares)
        warming = sum(
            m.warming_up[i, t] + recent_starts(m, i, t, units[i], units[i].dwell.on) for i in spares
        )
        for i in spares:
            is_off = m.can_be_spare[i, t] - m.fired[i, t] - m.standby[i, t]
            not_found_off = m.fired[i, t - 1] + m.standby[i, t - 1]
            not_found_off += m.let_off[i, t - 1] if t else 0
            m.rules.add(m.let_off[i, t] >= is_off + not_found_off - 1)
            m.rules.add(m.let_off[i, t] <= excused)
            m.rules.add(is_off <= excused + warming)
        yield m.no_spare[t]


def _starts(m: pyo.ConcreteModel, problem: Problem) -> Iterable[Any]:
    """A running count keeps each day's row short."""
    day = problem.plant.schedule.steps(DAY_S)
    m.starts_left, m.kept = given(m.boilers, m.steps), given(m.boilers, m.steps)
    m.started, m.too_many = amount(m.boilers, m.steps), amount(m.boilers, m.steps)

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
    m.least_h, m.too_far_h = amount(), amount(m.boilers)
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
        _one_on_line: _load_one_on_line,
        _reserve: _load_reserve,
        _keep_warm: _load_keep_warm,
        _warm_spare: _load_warm_spare,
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
        for t, least in enumerate(unit.least_progress()):
            m.least_progress[i, t] = float(least)


def _load_one_on_line(m: pyo.ConcreteModel, problem: Problem) -> None:
    for t in m.steps:
        m.is_open[t] = float(t not in problem.closed_steps)


def _load_reserve(m: pyo.ConcreteModel, problem: Problem) -> None:
    for t, demand_kg_s in enumerate(problem.demand_kg_s):
        reserve_kg_s = problem.reserve.required_kg_s(demand_kg_s)
        m.with_reserve[t] = demand_kg_s + reserve_kg_s * (t not in problem.closed_steps)


def _load_keep_warm(m: pyo.ConcreteModel, problem: Problem) -> None:
    for i in m.kept_warm:
        for t, can in enumerate(problem.units[i].can_be_warm()):
            m.can_be_warm[i, t] = float(can)


def _load_warm_spare(m: pyo.ConcreteModel, problem: Problem) -> None:
    for i in m.with_standby:
        unit = problem.units[i]
        for t, can in enumerate(unit.can_be_warm()):
            m.can_be_spare[i, t] = float(can)
            m.warming_up[i, t] = 0.0 if unit.is_immovable else m.must_fire[i, t].value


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
