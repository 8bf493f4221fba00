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

    Boilers that must run come first, and more are added for a reserve.
    A boiler is called in time for its need, and stays on if it could not be back by the next.
    """
    lineups = [_by_efficiency(problem, step) for step in range(len(problem.demand_kg_s))]
    wanted = []
    for index, unit in enumerate(problem.units):
        ahead = unit.dwell.starting + (unit.dwell.off - 1 if unit.mode is Mode.ON else 0)
        needed = any(index in lineup for lineup in lineups[: ahead + 1])
        wanted.append(needed and not unit.out[0])
    return _plan(problem, wanted, _filled(problem, lineups[0]))


def _by_efficiency(problem: Problem, step: int) -> list[int]:
    plant, units, demand_kg_s = problem.plant, problem.units, problem.demand_kg_s[step]
    bound = [step < max(unit.must_run_steps, unit.kept_steps) for unit in units]

    def rank(index: int) -> tuple[bool, bool, int, float]:
        unit = units[index]
        spent = unit.mode is Mode.OFF and not problem.starts_left(unit, step)
        spent = spent and plant.rules.starts_per_day is not None
        return not bound[index], spent, unit.turns_ahead, -plant.boilers[index].efficiency

    def is_short(lineup: Sequence[int]) -> bool:
        sizes_kg_s = [units[index].steam_max_kg_s for index in lineup]
        spare_kg_s = max(plant.rules.spare_kg_s(sizes_kg_s), problem.reserve_kg_s(demand_kg_s))
        cold = problem.keeps_one_on_line and not lineup
        return cold or sum(sizes_kg_s) < demand_kg_s + spare_kg_s - 1e-9

    lineup: list[int] = []
    for index in sorted(range(len(units)), key=rank):
        if not units[index].out[step] and (bound[index] or is_short(lineup)):
            lineup.append(index)
    return lineup


def _filled(problem: Problem, lineup: Sequence[int]) -> list[float]:
    boilers, left_kg_s = problem.plant.boilers, problem.demand_kg_s[0]
    loads_kg_s = [0.0] * len(boilers)
    for index in sorted(lineup, key=lambda index: -boilers[index].efficiency):
        loads_kg_s[index] = min(left_kg_s, problem.units[index].steam_max_kg_s)
        left_kg_s -= loads_kg_s[index]
    return loads_kg_s


def _plan(problem: Problem, wanted: Sequence[bool], loads_kg_s: Sequence[float]) -> Plan:
    """`on` stands for a start too: the guard and the boiler see to the times."""
    modes = tuple(Mode.ON if fire else Mode.OFF for fire in wanted)
    step = Step(problem.start_s, problem.demand_kg_s[0], 0.0, modes, tuple(loads_kg_s))
    step_s = problem.plant.schedule.step_s
    return Plan("optimal", 0.0, 0.0, 0.0, step_s, (step,), premises=problem.premises)
