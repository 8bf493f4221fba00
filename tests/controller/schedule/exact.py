"""The scheduling problem by dynamic programming over joint boiler states, and a judge of plans.

It shares no arithmetic with the scheduler: only the plant file's own keys are read.
"""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest

from controller.plant.schema import Plant

OFF, STARTING, ON, STANDBY = "off", "starting", "on", "standby"
_FLOW_KG_S = 1e-6


@dataclass(frozen=True)
class Case:
    """A boiler's state is its mode, the steps that this must yet last, and its warmth.

    Standby and off share their steps. The warmth is the number of coming steps in which a start
    would be warm.
    """

    plant: Plant
    start: datetime
    demand_kg_s: tuple[float, ...]
    first: tuple[tuple[str, int] | tuple[str, int, int], ...] | None
    """The states before the first step. With None, each boiler is long in any lasting mode."""

    @property
    def step_s(self):
        return self.plant.schedule.step_min * 60

    def first_states(self, index):
        boiler = self.plant.boilers[index]
        lasting = [OFF, ON] if boiler.standby_gas_kg_s is None else [OFF, ON, STANDBY]
        states = [self.first[index]] if self.first else [(mode, 0) for mode in lasting]
        return {(mode, left, self._warmth(boiler, mode, sum(warm))) for mode, left, *warm in states}

    def next_states(self, boiler, state, step):
        """The states that a boiler may have in `step`, after `state` in the step before."""
        return {
            (mode, left, self._warmth(boiler, mode, state[2] - 1))
            for mode, left in self._next_modes(boiler, *state, step)
        }

    def _next_modes(self, boiler, mode, left, warm, step):
        rest = max(1, self._steps(boiler.min_off_min)) - 1
        on_line = (ON, max(1, self._steps(boiler.min_on_min)) - 1)
        cold = boiler.cold_after_min is not None and not warm
        startup = self._steps(boiler.cold_startup_min if cold else boiler.startup_min)
        may_stand_by = boiler.standby_gas_kg_s is not None and mode in (ON, STANDBY)
        idle = [OFF, STANDBY] if may_stand_by else [OFF]
        if self.is_out(boiler, step):
            return [(OFF, max(0, left - 1) if mode in (OFF, STANDBY) else rest)]
        if mode in (OFF, STANDBY):
            start = (STARTING, startup - 1) if startup else on_line
            return [(each, max(0, left - 1)) for each in idle] + ([] if left else [start])
        if left:
            return [(mode, left - 1)]
        return [on_line] if mode == STARTING else [(ON, 0), *((each, rest) for each in idle)]

    def _warmth(self, boiler, mode, otherwise):
        full = self._steps(boiler.cold_after_min or 0)
        return full if mode in (ON, STANDBY) else max(0, otherwise)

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
            states: cost + step_cost(tuple(state[0] for state in states), demand_kg_s)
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
        assert not _has_needless_surplus(case.plant, modes, step, gas_kg_s)
        missing_kg_s = max(0.0, step.demand_kg_s - steam_kg_s)
        assert step.shortfall_kg_s == pytest.approx(missing_kg_s, abs=_FLOW_KG_S)
        cost += _step_cost(case, modes, gas_kg_s, step.shortfall_kg_s)
        shortfall_t += step.shortfall_kg_s * case.step_s / 1000
    assert plan.cost == pytest.approx(cost, rel=1e-8, abs=1e-5)
    assert plan.shortfall_t == pytest.approx(shortfall_t, abs=1e-9)


def _has_needless_surplus(plant, modes, step, gas_kg_s):
    pairs = zip(plant.boilers, modes, strict=True)
    minimums_kg_s = sum(boiler.steam_min_kg_s for boiler, mode in pairs if mode == ON)
    needed_kg_s = max(step.demand_kg_s, minimums_kg_s, plant.header.steam_min_kg_s)
    for_gas = gas_kg_s <= plant.header.gas_min_kg_s + _FLOW_KG_S
    return sum(step.steam_kg_s) > needed_kg_s + _FLOW_KG_S and not for_gas


def _corners(boiler):
    low = boiler.steam_min_kg_s, boiler.gas_at_min_kg_s
    return [low, *(boiler.gas_curve_kg_s or ()), (boiler.steam_max_kg_s, boiler.gas_at_max_kg_s)]


def _gas_off_line_kg_s(boiler, mode):
    return {STARTING: boiler.gas_starting_kg_s, STANDBY: boiler.standby_gas_kg_s}.get(mode, 0.0)


def _legal_totals(plant, modes, loads_kg_s):
    gas_kg_s = 0.0
    for boiler, mode, load in zip(plant.boilers, modes, loads_kg_s, strict=True):
        if mode == ON:
            assert _within(load, boiler.steam_min_kg_s, boiler.steam_max_kg_s)
            gas_kg_s += np.interp(load, *zip(*_corners(boiler), strict=True))
        else:
            assert load == 0
            gas_kg_s += _gas_off_line_kg_s(boiler, mode)
    header, any_on = plant.header, ON in modes
    assert _within(sum(loads_kg_s), header.steam_min_kg_s * any_on, header.steam_max_kg_s)
    assert _within(gas_kg_s, header.gas_min_kg_s * any_on, header.gas_max_kg_s)
    return sum(loads_kg_s), gas_kg_s


def _within(value, low, high, slack=_FLOW_KG_S):
    return low - slack <= value <= high + slack


def _step_cost(case, modes, gas_kg_s, missing_kg_s):
    plant = case.plant
    per_h = sum(
        {STARTING: boiler.starting_cost_per_h, ON: boiler.running_cost_per_h}.get(mode, 0)
        for boiler, mode in zip(plant.boilers, modes, strict=True)
    )
    return case.step_s * (
        per_h / 3600
        + gas_kg_s / plant.fuel.density_kg_m3 * plant.fuel.price_per_m3
        + missing_kg_s / 1000 * plant.schedule.shortfall_cost_per_t
    )


def least_step_cost(case, modes, demand_kg_s):
    """Each boiler on line is on one straight piece of its curve, and every choice is tried."""
    pairs = zip(case.plant.boilers, modes, strict=True)
    choices = product(*(pairwise(_corners(boiler)) for boiler, mode in pairs if mode == ON))
    return min(_least_on_lines(case, modes, on, demand_kg_s) for on in choices)


def _least_on_lines(case, modes, on, demand_kg_s):
    """For a total of steam, gas can be anything from the leanest loading's to the richest's.

    So the cost is piecewise linear in that total, and least at one of its corners.
    """
    header = case.plant.header
    off_line_kg_s = sum(map(_gas_off_line_kg_s, case.plant.boilers, modes))
    floor = sum(low[0] for low, _ in on), sum(low[1] for low, _ in on) + off_line_kg_s
    spans = sorted(
        ((high[0] - low[0], high[1] - low[1]) for low, high in on if high != low),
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
