"""The scheduling problem by dynamic programming over joint boiler states, and a judge of plans.

It shares no arithmetic with the scheduler: only the plant file's own keys are read.
"""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest

from controller.plant.schema import Plant

OFF, STARTING, ON = "off", "starting", "on"
_FLOW_KG_S = 1e-6


@dataclass(frozen=True)
class Case:
    """A boiler's state is its mode, and the number of steps that it must yet stay in it."""

    plant: Plant
    start: datetime
    demand_kg_s: tuple[float, ...]
    first: tuple[tuple[str, int], ...] | None
    """The states before the first step. With None, each boiler is freely long on or long off."""

    @property
    def step_s(self):
        return self.plant.schedule.step_min * 60

    def first_states(self, index):
        return {self.first[index]} if self.first else {(OFF, 0), (ON, 0)}

    def next_states(self, boiler, state, step):
        """The states that a boiler may have in `step`, after `state` in the step before."""
        mode, left = state
        stopped = (OFF, max(1, self._steps(boiler.min_off_min)) - 1)
        on_line = (ON, max(1, self._steps(boiler.min_on_min)) - 1)
        startup = self._steps(boiler.startup_min)
        if self.is_out(boiler, step):
            return {(OFF, max(0, left - 1)) if mode == OFF else stopped}
        if left:
            return {(mode, left - 1)}
        if mode == OFF:
            return {state, (STARTING, startup - 1) if startup else on_line}
        return {on_line} if mode == STARTING else {state, stopped}

    def _steps(self, minutes):
        return math.ceil(Fraction(str(minutes)) / Fraction(str(self.plant.schedule.step_min)))

    def is_out(self, boiler, step):
        begin, end = (self.start + timedelta(seconds=self.step_s * n) for n in (step, step + 1))
        return any(
            outage.boiler == boiler.name and outage.start < end and begin < outage.end
            for outage in self.plant.outages
        )


def least_cost(case):
    """Infinite where no plan is legal."""
    boilers = case.plant.boilers
    moves = cache(lambda index, state, step: case.next_states(boilers[index], state, step))
    step_cost = cache(lambda modes, demand_kg_s: least_step_cost(case, modes, demand_kg_s))
    costs = dict.fromkeys(product(*map(case.first_states, range(len(boilers)))), 0.0)
    for step, demand_kg_s in enumerate(case.demand_kg_s):
        reached = {}
        for states, cost in costs.items():
            for after in product(*(moves(i, state, step) for i, state in enumerate(states))):
                reached[after] = min(cost, reached.get(after, math.inf))
        costs = {
            states: cost + step_cost(tuple(mode for mode, _ in states), demand_kg_s)
            for states, cost in reached.items()
        }
    return min(costs.values())


def judge(case, plan):
    """Assert that a plan is legal, and that its totals are those of its steps."""
    assert [step.demand_kg_s for step in plan.steps] == pytest.approx(list(case.demand_kg_s))
    for index, boiler in enumerate(case.plant.boilers):
        states = case.first_states(index)
        for number, step in enumerate(plan.steps):
            states = {
                after
                for state in states
                for after in case.next_states(boiler, state, number)
                if after[0] == step.modes[index].label
            }
            assert states, f"{boiler.name} cannot be {step.modes[index].label} in step {number}"

    cost = shortfall_t = 0.0
    for number, step in enumerate(plan.steps):
        assert step.time_s == pytest.approx(case.start.timestamp() + number * case.step_s, abs=1e-3)
        modes = [mode.label for mode in step.modes]
        steam_kg_s, gas_kg_s = _legal_totals(case.plant, modes, step.steam_kg_s)
        missing_kg_s = max(0.0, step.demand_kg_s - steam_kg_s)
        assert step.shortfall_kg_s == pytest.approx(missing_kg_s, abs=_FLOW_KG_S)
        cost += _step_cost(case, modes, gas_kg_s, step.shortfall_kg_s)
        shortfall_t += step.shortfall_kg_s * case.step_s / 1000
    assert plan.cost == pytest.approx(cost, rel=1e-8, abs=1e-5)
    assert plan.shortfall_t == pytest.approx(shortfall_t, abs=1e-9)


def _legal_totals(plant, modes, loads_kg_s):
    gas_kg_s = 0.0
    for boiler, mode, load in zip(plant.boilers, modes, loads_kg_s, strict=True):
        if mode == ON:
            limits = [boiler.steam_min_kg_s, boiler.steam_max_kg_s]
            assert _within(load, *limits)
            gas_kg_s += np.interp(load, limits, [boiler.gas_at_min_kg_s, boiler.gas_at_max_kg_s])
        else:
            assert load == 0
            gas_kg_s += boiler.gas_starting_kg_s * (mode == STARTING)
    header, any_on = plant.header, ON in modes
    assert _within(sum(loads_kg_s), header.steam_min_kg_s * any_on, header.steam_max_kg_s)
    assert _within(gas_kg_s, header.gas_min_kg_s * any_on, header.gas_max_kg_s)
    return sum(loads_kg_s), gas_kg_s


def _within(value, low, high, slack=_FLOW_KG_S):
    return low - slack <= value <= high + slack


def _step_cost(case, modes, gas_kg_s, missing_kg_s):
    plant = case.plant
    per_h = sum(
        {OFF: 0, STARTING: boiler.starting_cost_per_h, ON: boiler.running_cost_per_h}[mode]
        for boiler, mode in zip(plant.boilers, modes, strict=True)
    )
    return case.step_s * (
        per_h / 3600
        + gas_kg_s / plant.fuel.density_kg_m3 * plant.fuel.price_per_m3
        + missing_kg_s / 1000 * plant.schedule.shortfall_cost_per_t
    )


def least_step_cost(case, modes, demand_kg_s):
    """For a total of steam, gas can be anything from the leanest loading's to the richest's.

    So the cost is piecewise linear in that total, and least at one of its corners.
    """
    header = case.plant.header
    pairs = list(zip(case.plant.boilers, modes, strict=True))
    on = [boiler for boiler, mode in pairs if mode == ON]
    starting_kg_s = sum(boiler.gas_starting_kg_s for boiler, mode in pairs if mode == STARTING)
    floor = (
        sum(boiler.steam_min_kg_s for boiler in on),
        sum(boiler.gas_at_min_kg_s for boiler in on) + starting_kg_s,
    )
    spans = sorted(
        ((b.steam_max_kg_s - b.steam_min_kg_s, b.gas_at_max_kg_s - b.gas_at_min_kg_s) for b in on),
        key=lambda span: span[1] / span[0],
    )
    lean_steam, lean_gas = np.cumsum([floor, *spans], axis=0).T
    rich_steam, rich_gas = np.cumsum([floor, *reversed(spans)], axis=0).T
    steam_min, gas_min = (header.steam_min_kg_s, header.gas_min_kg_s) if on else (0.0, 0.0)
    low, high = max(steam_min, lean_steam[0]), min(header.steam_max_kg_s, lean_steam[-1])
    corners = [
        *(low, high, demand_kg_s, *lean_steam),
        *np.interp([gas_min, header.gas_max_kg_s], lean_gas, lean_steam),
        np.interp(gas_min, rich_gas, rich_steam),
    ]
    costs = []
    for steam_kg_s in corners:
        gas_kg_s = max(gas_min, np.interp(steam_kg_s, lean_steam, lean_gas))
        most_gas_kg_s = min(header.gas_max_kg_s, np.interp(steam_kg_s, rich_steam, rich_gas))
        if _within(steam_kg_s, low, high, 1e-12) and _within(gas_kg_s, 0, most_gas_kg_s, 1e-12):
            costs.append(_step_cost(case, modes, gas_kg_s, max(0.0, demand_kg_s - steam_kg_s)))
    return float(min(costs, default=math.inf))
