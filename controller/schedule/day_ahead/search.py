"""The cheapest day plan, by dynamic programming over the joint states of a group of boilers.

A small plant is one group, and its plan is the cheapest there is on these steps. A large one begins
with every boiler on. Groups of near neighbours in the merit order then take turns, each finding its
best modes while the others keep theirs, until some rounds have changed nothing.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import product

import numpy as np

from controller.errors import RunError
from controller.plant.cost import full_load_cost_per_t
from controller.plant.supplies import Prices
from controller.schedule.day_ahead.paths import Layer, Paths
from controller.schedule.day_ahead.plan import DayPlan, DayProblem
from controller.schedule.day_ahead.step_costs import StepCosts
from controller.schedule.loadings import Floats, Modes
from controller.schedule.problem import Problem
from drivers.points import Mode

_MOST_STATES = 20_000
_LARGEST_GROUP = 6
_ROUNDS, _IDLE_ROUNDS = 10, 3
_TIE = 1e-9  # Of a step's cost. Of boilers that are alike, it favours the first in the file.

_Costs = Callable[[int, Sequence[Layer]], Floats]
"""Of a step, for each joint state that these layers lead to."""


def plan_the_day(day: DayProblem, out_of_time: Callable[[], bool] = lambda: False) -> DayPlan:
    """Once time is out it stops improving, and fails if some boilers have yet to have a turn."""
    problem, costs = day.problem, StepCosts(day)
    paths = [Paths(day, index, costs.penalty_per_kg) for index in range(len(problem.units))]
    modes = np.zeros((len(day.spans), len(paths)), np.int8)
    everyone = list(range(len(paths)))
    if list(_groups(everyone, paths)) == [everyone]:
        modes = _cheapest(paths, _of_the_plant(day, costs, modes, everyone))
    else:
        modes = _by_turns(day, costs, paths, out_of_time)
    names = tuple(boiler.name for boiler in problem.plant.boilers)
    return DayPlan(names, costs.loaded(modes), day.spans[-1].end_s)


def _by_turns(
    day: DayProblem, costs: StepCosts, paths: Sequence[Paths], out_of_time: Callable[[], bool]
) -> Modes:
    modes, idle_rounds = np.hstack([_cheapest([own], _for_being_on(costs)) for own in paths]), 0
    for number, order in enumerate(_orders(day.problem)):
        before = modes.copy()
        for group in _groups(order, paths):
            if out_of_time() and not number:
                raise RunError("no day plan was found: the time limit came first")
            if out_of_time():
                return modes
            members = [paths[index] for index in group]
            modes[:, group] = _cheapest(members, _of_the_plant(day, costs, modes, group))
        idle_rounds = idle_rounds + 1 if (modes == before).all() else 0
        if idle_rounds == _IDLE_ROUNDS:
            break
    return modes


def _orders(problem: Problem) -> Iterator[list[int]]:
    """From the dearest boiler to the cheapest, and then ever further from that, by a fixed seed."""
    prices = Prices(*np.mean(problem.step_prices, axis=0))
    costs = [-full_load_cost_per_t(prices, boiler) for boiler in problem.plant.boilers]
    order, draws = np.argsort(costs), np.random.default_rng(0)
    for number in range(_ROUNDS):
        places = np.arange(len(order)) + draws.normal(0, _LARGEST_GROUP * number / 3, len(order))
        yield order[places.argsort()].tolist()


def _groups(order: list[int], paths: Sequence[Paths]) -> Iterator[list[int]]:
    """Of neighbours in this order. Each overlaps the last by half."""
    first = 0
    while True:
        group = order[first : first + _LARGEST_GROUP]
        while len(group) > 1 and math.prod(paths[i].most_states for i in group) > _MOST_STATES:
            group.pop()
        yield sorted(group)
        if first + len(group) == len(order):
            return
        first += max(1, len(group) // 2)


def _for_being_on(costs: StepCosts) -> _Costs:
    return lambda step, layers: -1e12 * costs.lengths_s[step] * (layers[0].modes == Mode.ON.value)


def _of_the_plant(day: DayProblem, costs: StepCosts, modes: Modes, group: list[int]) -> _Costs:
    """While the boilers outside this group keep their modes."""
    choices = np.array(list(product((Mode.OFF, Mode.ON), repeat=len(group))), np.int8)
    tried = modes[:, np.newaxis].repeat(len(choices), axis=1)
    tried[:, :, group] = choices
    table = costs.of(tried)
    table += _TIE * np.abs(table) * ((choices == Mode.ON.value) @ np.add(group, 1))
    table = table.reshape(len(modes), *[2] * len(group))
    no_spare = _without_a_spare(day, costs, modes, group)

    def of_a_step(step: int, layers: Sequence[Layer]) -> Floats:
        on = [(layer.modes == Mode.ON.value).astype(np.intp) for layer in layers]
        return np.asarray(day.weights[step] * (table[step][np.ix_(*on)] + no_spare(step, layers)))

    return of_a_step


def _without_a_spare(day: DayProblem, costs: StepCosts, modes: Modes, group: list[int]) -> _Costs:
    """The penalty for having no boiler in standby, while one that could be is off."""
    problem = day.problem
    can_be = np.array([unit.out for unit in problem.units]).T == 0
    can_be &= [boiler.has_standby and day.keeps_a_spare for boiler in problem.plant.boilers]
    others = np.isin(np.arange(len(problem.units)), group, invert=True)
    is_off = (can_be & others & (modes == Mode.OFF.value)).any(axis=1)
    moot = (others & (modes == Mode.STANDBY.value)).any(axis=1) | ~can_be.any(axis=1)
    # Less than for a reserve that lacks as much as the smallest boiler.
    per_s = costs.penalty_per_kg * min(b.steam_max_kg_s for b in problem.plant.boilers) / 10

    def of_a_step(step: int, layers: Sequence[Layer]) -> Floats:
        if moot[step]:
            return np.zeros(1)
        own = np.ix_(*(layer.modes for layer in layers))
        off = ((m == Mode.OFF.value) & can_be[step, i] for i, m in zip(group, own, strict=True))
        lacks = reduce(np.logical_or, off, is_off[step])
        lacks = reduce(np.logical_and, (m != Mode.STANDBY.value for m in own), lacks)
        return np.asarray(per_s * costs.lengths_s[step] * lacks)

    return of_a_step


def _cheapest(group: Sequence[Paths], costs_of: _Costs) -> Modes:
    """A column for each of these boilers. Each axis of the costs is one boiler's states."""
    steps = list(zip(*(own.layers for own in group), strict=True))
    reached = [np.zeros([1] * len(group))]
    for step, layers in enumerate(steps):
        costs = reached[-1]
        for layer in layers:
            ways = costs[layer.sources].T + layer.prices
            costs = np.moveaxis(np.minimum.reduceat(ways, layer.bounds[:-1], axis=-1).T, 0, -1)
        reached.append(costs + costs_of(step, layers))

    ends = reached.pop() + sum(np.ix_(*(own.end_prices for own in group)))
    joint = list(np.unravel_index(ends.argmin(), ends.shape))
    modes = []
    for layers in reversed(steps):
        pairs = list(zip(layers, joint, strict=True))
        modes.append([layer.modes[state] for layer, state in pairs])
        moves = [slice(*layer.bounds[state : state + 2]) for layer, state in pairs]
        sources = [layer.sources[into] for layer, into in zip(layers, moves, strict=True)]
        prices = [layer.prices[into] for layer, into in zip(layers, moves, strict=True)]
        ways = reached.pop()[np.ix_(*sources)] + sum(np.ix_(*prices))
        best = np.unravel_index(ways.argmin(), ways.shape)
        joint = [each[place] for each, place in zip(sources, best, strict=True)]
    return np.array(modes[::-1], np.int8)
