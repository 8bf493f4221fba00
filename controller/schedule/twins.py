"""One fixed choice among twins: boilers whose schedules can be swapped at no cost.

The solver's own choice is chance. It would differ between one plan and the next, and between a
preview and the plant.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

from controller.schedule.problem import Problem, Step
from drivers.points import Mode

_NOT_SCHEDULED = frozenset(["name", "link", "dynamics", "physics"])


def in_file_order(problem: Problem, steps: Sequence[Step]) -> tuple[Step, ...]:
    """Of each set of twins, the first in the plant file fires soonest and stays on longest."""
    sets: defaultdict[Hashable, list[int]] = defaultdict(list)
    for index in range(len(problem.units)):
        sets[_likeness(problem, index)].append(index)

    def duty(index: int) -> tuple[Sequence[float], ...]:
        modes = [step.modes[index] for step in steps]
        steam_kg_s = [step.steam_kg_s[index] for step in steps]
        return [m.fired for m in modes], steam_kg_s, [m is Mode.STANDBY for m in modes]

    source: dict[int, int] = {}
    for twins in sets.values():
        source.update(zip(twins, sorted(twins, key=duty, reverse=True), strict=True))
    order = [source[index] for index in range(len(problem.units))]
    return tuple(
        replace(
            step,
            modes=tuple(step.modes[index] for index in order),
            steam_kg_s=tuple(step.steam_kg_s[index] for index in order),
        )
        for step in steps
    )


def _likeness(problem: Problem, index: int) -> Hashable:
    """Past hours, starts and warmth tell two boilers apart only where they bear on the plan."""
    rules, unit = problem.plant.rules, problem.units[index]
    keys = tuple(value for key, value in problem.plant.boilers[index] if key not in _NOT_SCHEDULED)
    counted = replace(
        unit,
        on_h=unit.on_h if rules.hours_apart else 0.0,
        starts_s=unit.starts_s if rules.starts_per_day else (),
        warm_steps=min(unit.first_cold_step, len(unit.out)),
    )
    return keys, problem.keeps_warm(index), counted
