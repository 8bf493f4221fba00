"""Tracking and planning as a plant grows to 200 unlike boilers."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from statistics import mean
from typing import NamedTuple

from benchmarks.figures import Figure, Finding, race, timed
from benchmarks.fleet import unlike_plant
from benchmarks.receding import first_problem, forecasts, next_problem, swinging_demand
from benchmarks.tracking_steps import record, whole_step
from controller.schedule.problem import Plan, Problem
from controller.schedule.solver import PlanSolver

_FEW, _MANY = 5, 200
_SEEDS = range(1, 6)
_TRACKING_STEPS = 600
_GAP = 1e-3
_LIMIT_S = 30.0


class _Timed(NamedTuple):
    plan: Plan
    took_s: float


def measure() -> Iterator[Finding]:
    yield from _tracking()
    yield from _planning()


def _tracking() -> Iterator[Finding]:
    races = [
        race({str(n): _replay(n, seed) for n in (_FEW, _MANY)}, range(_TRACKING_STEPS), turn=50)[1]
        for seed in _SEEDS
    ]
    few_s, many_s = (mean(mean_s[str(n)] for mean_s in races) for n in (_FEW, _MANY))
    yield Figure(f"Tracking step, {_FEW} unlike boilers", 1000 * few_s, "ms")
    yield Figure(f"  {_MANY} unlike boilers", 1000 * many_s, "ms")
    yield Figure("  slower", many_s / few_s, "times", at_most=2)


def _replay(boilers: int, seed: int) -> Callable[[int], float]:
    plant = unlike_plant(boilers, seed)
    steps, step = record(plant, _TRACKING_STEPS, seed), whole_step(plant)
    return lambda index: step(steps[index])


def _planning() -> Iterator[Finding]:
    runs = [list(_plans(seed, _GAP, count=4)) for seed in _SEEDS]
    plans = [each.plan for run in runs for each in run]
    first_s = [run[0].took_s for run in runs]
    later_s = [each.took_s for run in runs for each in run[1:]]
    slowest_s = max(first_s + later_s)
    yield Figure(f"Plan, {_MANY} unlike boilers to 0.1%, slowest", slowest_s, "s", at_most=5)
    yield Figure("  the first, with building the model", mean(first_s), "s")
    yield Figure("  later ones", mean(later_s), "s")
    yield Figure("  widest gap", 100 * max(plan.gap for plan in plans), "%", at_most=100 * _GAP)

    closer = [each for seed in _SEEDS for each in _plans(seed, Problem.gap, count=1)]
    yield Figure("  the first to the default 0.01%", mean(each.took_s for each in closer), "s")
    yield Figure("    slowest", max(each.took_s for each in closer), "s")
    yield Figure("    widest gap", 100 * max(each.plan.gap for each in closer), "%")
    yield (
        f"Scale: {len(_SEEDS)} seeded plants of each size. Demand swings between 30% and 80% of "
        f"capacity in three hours, and each of the {len(plans)} plans of 11 steps starts or stops "
        f"boilers at least {min(map(_switches, plans))} times."
    )


def _plans(seed: int, gap: float, count: int) -> Iterator[_Timed]:
    plant = unlike_plant(_MANY, seed)
    steps = plant.schedule.horizon_steps
    first, *later = forecasts(swinging_demand(plant, steps + count, seed), steps, seed)
    problem = replace(first_problem(plant, first), gap=gap)
    solve = partial(PlanSolver().solve, limit_s=_LIMIT_S)
    for forecast in later:
        plan, took_s = timed(solve, problem)
        yield _Timed(plan, took_s)
        problem = next_problem(problem, plan, forecast)


def _switches(plan: Plan) -> int:
    return sum(
        before.fired != after.fired
        for earlier, later in pairwise(plan.steps)
        for before, after in zip(earlier.modes, later.modes, strict=True)
    )
