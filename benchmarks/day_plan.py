"""The plan of 36 hours, for the hybrid plant's four boilers and for fifty unlike ones."""

import random
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import fmean

from benchmarks.figures import Figure, Finding, timed
from benchmarks.fleet import unlike_plant
from benchmarks.shipped import PAPER_PLANT, synthetic_day
from controller.control.cycle import Cycle
from controller.control.inputs import Inputs, Setup
from controller.market import Market
from controller.plant.boiler import Boiler
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from controller.schedule.day_ahead.plan import DayProblem
from controller.schedule.day_ahead.search import plan_the_day
from controller.schedule.problem import Problem
from controller.schedule.solver import PlanSolver
from controller.series import Series
from controller.study.simulated import build_house, enough_boilers
from drivers.units import DAY_S

_SEED = 1
_PEAK = 0.8  # Of the plant's capacity.
_DAYS = 3


def measure() -> Iterator[Finding]:
    hybrid = load_plant(PAPER_PLANT.with_name("hybrid-plant.toml"))
    large = _large(hybrid)
    for plant, every_h, most_s in (hybrid, 1, 2.0), (large, 6, large.schedule.deadline_s):
        requests = [_requests(plant, 3600.0 * hour) for hour in range(0, 24, every_h)]
        day_s = [timed(plan_the_day, day)[1] for _, day in requests]
        limit_s = plant.schedule.deadline_s
        solve = partial(PlanSolver().solve, limit_s=limit_s)
        near_s = [timed(solve, near)[1] for near, _ in requests]
        name = f"Day plan, {len(plant.boilers)} boilers, the slowest of {len(day_s)}"
        yield Figure(name, max(day_s), "s", at_most=most_s)
        yield Figure("  the mean", fmean(day_s), "s")
        yield Figure("  the slowest near plan beside them", max(near_s), "s", at_most=limit_s)
        yield Figure("  a day plan beside a near plan", sum(day_s) / sum(near_s), "times")
    yield (
        "Day plans: from times spread over the synthetic day, at seeded synthetic prices. Of the "
        "fifty boilers five are electric, and every second of the others has a standby and cools."
    )


def _large(hybrid: Plant) -> Plant:
    plant, electrode = unlike_plant(50, _SEED), hybrid.boilers[-1]

    def varied(number: int, boiler: Boiler) -> Boiler:
        if number % 10 == 0:
            return electrode.model_copy(update={"name": boiler.name, "link": boiler.link})
        cools = {
            "standby_gas_kg_s": 0.015 * boiler.full_fire_per_s,
            "cold_after_min": 240.0,
            "cold_startup_min": 120.0,
        }
        return boiler.model_copy(update=cools) if number % 2 else boiler

    boilers = tuple(varied(*pair) for pair in enumerate(plant.boilers))
    return plant.model_copy(update={"boilers": boilers, "electricity": hybrid.electricity})


def _requests(plant: Plant, after_s: float) -> tuple[Problem, DayProblem]:
    """Those of the service's first scan, so long into the day."""
    day, draws = synthetic_day(plant), random.Random(_SEED)
    times_s = [time_s + DAY_S * days for days in range(_DAYS) for time_s in day.times_s]
    scale = _PEAK * plant.capacity_kg_s / max(day.values)
    demand = Series(times_s, [scale * kg_s for kg_s in day.values] * _DAYS, times_s[-1] + 600)
    cheap = (10 <= (time_s - day.start_s) % DAY_S / 3600 < 16 for time_s in times_s)
    prices = replace(demand, values=[draws.gauss(-5 if noon else 90, 25) for noon in cheap])
    now_s = day.start_s + after_s
    on = enough_boilers(plant, 1.1 * demand.at(now_s), now_s)
    warm = [b.name for b in plant.boilers if b.has_standby and b.name not in on]
    house = build_house(plant, demand.at, now_s, on, standby=warm)
    cycle = Cycle(Setup(plant, demand, settled=True, market=Market(prices)))
    decision = cycle.step(Inputs(now_s, house.snapshot()))
    assert decision.request
    assert decision.day_request
    return decision.request, decision.day_request
