"""The paper's two baseline schedules, which need no solver. Each plans a single step."""

from collections.abc import Sequence

from controller.schedule.problem import Plan, Problem, Step
from drivers.points import Mode


def every_boiler(problem: Problem) -> Plan:
    """Every available boiler is on (NO HL)."""
    wanted = [not unit.out[0] for unit in problem.units]
    return _plan(
        problem, wanted, [problem.demand_kg_s[0] * fire / max(1, sum(wanted)) for fire in wanted]
    )


def by_efficiency(problem: Problem) -> Plan:
    """The fewest boilers that cover the forecast, the most efficient first (HL η-OPT).

    A boiler is called in time for its need, and stays on if it could not be back by the next.
    """
    loads_kg_s = [_fill_by_efficiency(problem, step) for step in range(len(problem.demand_kg_s))]
    wanted = []
    for index, unit in enumerate(problem.units):
        ahead = unit.dwell.starting + (unit.dwell.off - 1 if unit.mode is Mode.ON else 0)
        needed = any(loads[index] > 0 for loads in loads_kg_s[: ahead + 1])
        wanted.append(needed and not unit.out[0])
    return _plan(problem, wanted, loads_kg_s[0])


def _fill_by_efficiency(problem: Problem, step: int) -> list[float]:
    boilers, left_kg_s = problem.plant.boilers, problem.demand_kg_s[step]
    loads_kg_s = [0.0] * len(boilers)
    for index in sorted(range(len(boilers)), key=lambda index: -boilers[index].efficiency):
        if left_kg_s > 1e-9 and not problem.units[index].out[step]:
            loads_kg_s[index] = min(left_kg_s, problem.units[index].steam_max_kg_s)
            left_kg_s -= loads_kg_s[index]
    return loads_kg_s


def _plan(problem: Problem, wanted: Sequence[bool], loads_kg_s: Sequence[float]) -> Plan:
    """`on` stands for a start too: the guard and the boiler see to the times."""
    modes = tuple(Mode.ON if fire else Mode.OFF for fire in wanted)
    step = Step(problem.start_s, problem.demand_kg_s[0], 0.0, modes, tuple(loads_kg_s))
    return Plan("optimal", 0.0, 0.0, 0.0, problem.plant.schedule.step_s, (step,))
