"""How much of a margin over the expected demand is worth having boilers on line for."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.plant.cost import cost_per_s
from controller.plant.merit_order import steam_from
from controller.plant.risk import LIKELY, Spread, risk_cost_per_t
from controller.plant.schema import Plant
from controller.schedule.problem import Problem, Unit, fired_by
from drivers.points import Mode

# A reserve that is this part of the demand, or that would lack this part of the capacity on line,
# is more than a margin. It stands for a leap that has been seen to come.
_LEAP_OF_DEMAND, _LEAP_OF_CAPACITY = 0.5, 0.25
# Of demand. Between them the low fires stay as they are, so that noise starts and stops nothing.
_LOW_FIRES_TO_START, _LOW_FIRES_TO_STAY = 0.97, 1.02
# A stop is charged so long at full load, and as much again for each start of the last day.
_STOP_S, _MOST_STARTS = 120.0, 3
_STARTS_AMONG = 4  # A larger plant has more starts anyway, so it counts so many boilers' share.


def noise(plant: Plant) -> float:
    """The part of demand that boilers behind a bad link may seem to lack, before others start.

    Where we hold the pressure it can be more, as the backstop would find a real lack.
    """
    return 0.03 if plant.pressure else 0.01


def with_risk(problem: Problem, spreads: Sequence[Spread]) -> Problem:
    """With a price on the steam that may be lost, and on a change of mind.

    That is put on the stops, where it holds up no boiler that steam needs.
    """
    if not any(spreads):
        return problem
    plant, most_kg_s = problem.plant, _most_kg_s(problem)
    starts = sum(len(unit.starts_s) for unit in problem.units)
    starts_among = starts * min(1.0, _STARTS_AMONG / len(problem.units))
    charged_s = _STOP_S * (1 + min(starts_among, _MOST_STARTS))
    full_per_s = (cost_per_s(plant.prices, b, Mode.ON, b.steam_max_kg_s) for b in plant.boilers)
    return replace(
        problem,
        units=tuple(
            replace(unit, stop_cost=charged_s * max(0.0, per_s))
            for unit, per_s in zip(problem.units, full_per_s, strict=True)
        ),
        spreads=tuple(spread.within(most_kg_s) for spread in spreads),
        risk_cost_per_t=risk_cost_per_t(plant),
    )


def _most_kg_s(problem: Problem) -> float:
    """The most steam that the fuels' supplies allow. More boilers on line would spare nothing."""
    boilers, most_kg_s = problem.plant.boilers, 0.0
    for fuel in {boiler.fuel for boiler in boilers}:
        fired = (boilers[index] for index in fired_by(problem.plant, fuel))
        offers = sorted((b.full_fire_per_s / b.steam_max_kg_s, b.steam_max_kg_s) for b in fired)
        per_steam, rooms_kg_s = np.transpose(offers)
        most_kg_s += float(steam_from(problem.supply_per_s(fuel), rooms_kg_s, per_steam))
    return min(most_kg_s, problem.plant.capacity_kg_s)


def counting_unreachable(
    problem: Problem, expected_kg_s: Sequence[float], spare_kg_s: float
) -> Problem:
    """The range that boilers behind a bad link have left still counts towards the margin.

    So the link's trouble starts nothing, while a rise that is expected does. A spare that was
    started stays until the others can carry clearly more than the demand.
    """
    if not (peak_kg_s := max(problem.demand_kg_s)):
        return problem
    within = noise(problem.plant)
    spare_kg_s += within * peak_kg_s
    demands_kg_s = tuple(
        min(cover_kg_s, max(cover_kg_s - spare_kg_s, (1 - within) * kg_s))
        for cover_kg_s, kg_s in zip(problem.demand_kg_s, expected_kg_s, strict=True)
    )
    left_kg_s = spare_kg_s - (peak_kg_s - max(demands_kg_s))
    headroom_pct = (
        0.0 if left_kg_s >= problem.reserve.required_kg_s(peak_kg_s) else problem.headroom_pct
    )
    carried_kg_s = _carried_kg_s(problem, headroom_pct)
    demands_kg_s = tuple(
        max(least_kg_s, min(carried_kg_s, (1 + within) * kg_s, cover_kg_s))
        for least_kg_s, kg_s, cover_kg_s in zip(
            demands_kg_s, expected_kg_s, problem.demand_kg_s, strict=True
        )
    )
    spreads = tuple(spread.moved(-spare_kg_s) for spread in problem.spreads)
    return replace(problem, demand_kg_s=demands_kg_s, headroom_pct=headroom_pct, spreads=spreads)


def _carried_kg_s(problem: Problem, headroom_pct: float) -> float:
    """The most demand for which the boilers that are firing need no other."""
    sizes_kg_s = [unit.steam_max_kg_s for unit in problem.units if unit.mode and unit.mode.fired]
    firing_kg_s = sum(sizes_kg_s) - problem.reserve.required_kg_s(0.0, sizes_kg_s)
    return firing_kg_s / (1 + headroom_pct / 100) - 1e-6


def without_surplus(problem: Problem, expected_kg_s: Sequence[float]) -> Problem:
    """Low fires above the demand are a surplus, not a reserve.

    Where some boilers can carry the demand with no surplus, the margin is cut to what such a set
    can give, and the plan keeps to such sets.
    """
    most_kg_s, cover_kg_s = max(expected_kg_s), max(problem.demand_kg_s)
    likely_kg_s = max([cover_kg_s, *(spread.level_kg_s(LIKELY) for spread in problem.spreads)])
    if not cover_kg_s or likely_kg_s > (1 + _LEAP_OF_DEMAND) * most_kg_s:
        return problem
    firing_kg_s = sum(u.steam_min_kg_s for u in problem.units if u.mode and u.mode.fired)
    low_fires_kg_s = min(
        max(_LOW_FIRES_TO_START * most_kg_s, firing_kg_s), _LOW_FIRES_TO_STAY * most_kg_s
    )
    wanted_kg_s = cover_kg_s * (1 + problem.headroom_pct / 100)
    capacity_kg_s = _capacity_kg_s(problem.units, low_fires_kg_s, max(wanted_kg_s, likely_kg_s))
    if capacity_kg_s < max(most_kg_s, likely_kg_s / (1 + _LEAP_OF_CAPACITY)):
        return problem
    problem = replace(problem, low_fires_max_kg_s=low_fires_kg_s + 1e-6)
    if capacity_kg_s >= wanted_kg_s:
        return problem
    return replace(
        problem,
        demand_kg_s=tuple(min(kg_s, capacity_kg_s) for kg_s in problem.demand_kg_s),
        headroom_pct=max(0.0, 100 * (capacity_kg_s / cover_kg_s - 1) - 1e-4),
    )


def _capacity_kg_s(units: Sequence[Unit], low_fires_kg_s: float, enough_kg_s: float) -> float:
    """The most that a set within these low fires can give: a knapsack, ended once it has enough."""
    usable = [unit for unit in units if not (any(unit.out) or unit.held_off_steps)]
    bound = [u for u in usable if u.must_run_steps or u.is_immovable]
    free = [unit for unit in usable if all(unit is not other for other in bound)]
    sets = [(sum(u.steam_min_kg_s for u in bound), sum(u.steam_max_kg_s for u in bound))]
    if sets[0][0] > low_fires_kg_s:
        return -math.inf
    for unit in sorted(free, key=lambda unit: unit.steam_min_kg_s / unit.steam_max_kg_s):
        if sets[-1][1] >= enough_kg_s:
            break
        larger = [(low + unit.steam_min_kg_s, high + unit.steam_max_kg_s) for low, high in sets]
        candidates, sets = sorted([*sets, *larger]), []
        for low, high in candidates:  # Only those that no set with lower fires outdoes.
            if low <= low_fires_kg_s and (not sets or high > 1.0001 * sets[-1][1]):
                sets.append((low, high))
    return sets[-1][1]
