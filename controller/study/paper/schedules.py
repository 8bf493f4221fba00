"""The paper's two baseline schedules, which need no solver. Each plans a single step."""

from collections.abc import Sequence

import numpy as np

from controller.plant.merit_order import fill
from controller.plant.risk import LIKELY
from controller.schedule.problem import Plan, Problem, Step, Unit
from drivers.points import Mode


def every_boiler(problem: Problem) -> Plan:
    """Every available boiler is on (NO HL)."""
    wanted = [not unit.out[0] for unit in problem.units]
    return _plan(
        problem, wanted, [problem.demand_kg_s[0] * fire / max(1, sum(wanted)) for fire in wanted]
    )


def by_efficiency(problem: Problem) -> Plan:
    """The fewest boilers that cover the forecast, the most efficient first (HL η-OPT).

    Boilers that must run come first, and more are added for a reserve.
    A boiler is called in time for its need, and stays on if it could not be back by the next.
    """
    sets = [_by_efficiency(problem, step) for step in range(len(problem.demand_kg_s))]
    wanted = []
    for index, unit in enumerate(problem.units):
        needed = any(index in chosen for chosen in sets[: _steps_to_steam(unit)])
        can_stand_by = problem.plant.boilers[index].has_standby and unit.mode is not Mode.OFF
        for_warmth = problem.keeps_warm(index) and not can_stand_by and unit.is_available(0)
        wanted.append((needed or for_warmth) and not unit.out[0])
    return _plan(problem, wanted, _filled(problem, sets[0]))


def _steps_to_steam(unit: Unit) -> int:
    """The first step in which it can be on line, if it is not to fire in this one."""
    start = unit.dwell.off if unit.mode is Mode.ON else 1
    return start + unit.start_steps(cold=start >= unit.first_cold_step)


def _by_efficiency(problem: Problem, step: int) -> list[int]:
    plant, units = problem.plant, problem.units
    demand_kg_s = max(problem.demand_kg_s[step], problem.spread(step).level_kg_s(LIKELY))
    bound = [step < max(unit.must_run_steps, unit.kept_steps) for unit in units]

    def rank(index: int) -> tuple[bool, bool, int, float]:
        unit = units[index]
        spent = unit.mode in (Mode.OFF, Mode.STANDBY) and not problem.starts_left(unit, step)
        spent = spent and plant.rules.starts_per_day is not None
        return not bound[index], spent, unit.turns_ahead, -plant.boilers[index].efficiency

    def is_short(chosen: Sequence[int]) -> bool:
        sizes_kg_s = [units[index].steam_max_kg_s for index in chosen]
        spare_kg_s = problem.reserve.required_kg_s(demand_kg_s, sizes_kg_s)
        cold = problem.keeps_one_on_line and not chosen
        return cold or sum(sizes_kg_s) < demand_kg_s + spare_kg_s - 1e-9

    chosen: list[int] = []
    for index in sorted(range(len(units)), key=rank):
        if not units[index].out[step] and (bound[index] or is_short(chosen)):
            chosen.append(index)
    return chosen


def _filled(problem: Problem, chosen: Sequence[int]) -> list[float]:
    order = sorted(chosen, key=lambda index: -problem.plant.boilers[index].efficiency)
    sizes_kg_s = np.array([problem.units[index].steam_max_kg_s for index in order])
    loads_kg_s = dict(zip(order, fill(sizes_kg_s, problem.demand_kg_s[0]).tolist(), strict=True))
    return [loads_kg_s.get(index, 0.0) for index in range(len(problem.units))]


def _in_standby(problem: Problem, wanted: Sequence[bool]) -> list[int]:
    """The paper knows no standby, so these are only the boilers that a rule asks for."""
    boilers = problem.plant.boilers
    able = [
        index
        for index, unit in enumerate(problem.units)
        if boilers[index].has_standby and unit.mode is not Mode.OFF
        if unit.is_available(0) and not wanted[index]
    ]
    named = [index for index in able if problem.keeps_warm(index)]
    if named or not problem.plant.rules.warm_spare:
        return named
    return sorted(able, key=lambda index: -boilers[index].efficiency)[:1]


def _plan(problem: Problem, wanted: Sequence[bool], loads_kg_s: Sequence[float]) -> Plan:
    """`on` stands for a start too: the guard and the boiler see to the times."""
    idle = dict.fromkeys(_in_standby(problem, wanted), Mode.STANDBY)
    modes = tuple(Mode.ON if fire else idle.get(i, Mode.OFF) for i, fire in enumerate(wanted))
    step = Step(problem.start_s, problem.demand_kg_s[0], 0.0, modes, tuple(loads_kg_s))
    step_s = problem.plant.schedule.step_s
    return Plan("optimal", 0.0, 0.0, 0.0, step_s, (step,), premises=problem.premises)
