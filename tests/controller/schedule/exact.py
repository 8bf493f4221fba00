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
GAS, OIL, POWER = FUELS = "gas", "oil", "electricity"
_FLOW_KG_S = 1e-6
_KEYS = {
    GAS: ("gas_at_min_kg_s", "gas_at_max_kg_s", "gas_starting_kg_s", "standby_gas_kg_s"),
    OIL: ("oil_at_min_kg_s", "oil_at_max_kg_s", "oil_starting_kg_s", "standby_oil_kg_s"),
    POWER: ("power_at_min_kw", "power_at_max_kw", "power_starting_kw", "standby_power_kw"),
}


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
    per_mwh: tuple[float, ...] = ()
    gas_per_m3: tuple[float, ...] = ()
    """Each step's mean price, where it is not the plant file's."""

    def prices(self, step):
        """Of a kg of gas, a kg of oil and a kJ."""
        gas, oil, power = self.plant.fuel, self.plant.oil, self.plant.electricity
        per_co2_kg = self.plant.carbon.price_per_t / 1000
        per_m3 = self.gas_per_m3[step] if self.gas_per_m3 else gas.price_per_m3
        per_mwh = self.per_mwh[step] if self.per_mwh else power and power.price_per_mwh
        return (
            per_m3 / gas.density_kg_m3 + per_co2_kg * gas.co2_factor,
            oil.price_per_m3 / oil.density_kg_m3 + per_co2_kg * oil.co2_factor if oil else 0.0,
            (per_mwh + power.fee_per_mwh + per_co2_kg * power.co2_kg_per_mwh) / 3.6e6
            if power
            else 0,
        )

    @property
    def step_s(self):
        return self.plant.schedule.step_min * 60

    def first_states(self, index):
        boiler = self.plant.boilers[index]
        lasting = [OFF, ON] if _keys(boiler)[3] is None else [OFF, ON, STANDBY]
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
        may_stand_by = _keys(boiler)[3] is not None and mode in (ON, STANDBY)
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
    step_cost = cache(lambda *given: least_step_cost(case, *given))
    costs = dict.fromkeys(product(*map(case.first_states, range(len(boilers)))), 0.0)
    for step, demand_kg_s in enumerate(case.demand_kg_s):
        reached, prices = {}, case.prices(step)
        for states, cost in costs.items():
            for after in product(*(moves(i, state, step) for i, state in enumerate(states))):
                reached[after] = min(cost, reached.get(after, math.inf))
        costs = {
            states: cost + step_cost(tuple(state[0] for state in states), demand_kg_s, prices)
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
        steam_kg_s, taken = _legal_totals(case.plant, modes, step.steam_kg_s)
        assert not _has_needless_surplus(case.plant, modes, step, taken[GAS])
        missing_kg_s = max(0.0, step.demand_kg_s - steam_kg_s)
        assert step.shortfall_kg_s == pytest.approx(missing_kg_s, abs=_FLOW_KG_S)
        fuel_per_s = np.dot(case.prices(number), list(taken.values()))
        cost += _step_cost(case, modes, fuel_per_s, step.shortfall_kg_s)
        shortfall_t += step.shortfall_kg_s * case.step_s / 1000
    assert plan.cost == pytest.approx(cost, rel=1e-8, abs=1e-5)
    assert plan.shortfall_t == pytest.approx(shortfall_t, abs=1e-9)


def _has_needless_surplus(plant, modes, step, gas_kg_s):
    """Only the header's lower limit on gas can hold a boiler above its minimum then."""
    held = gas_kg_s <= plant.header.gas_min_kg_s + _FLOW_KG_S
    turned_up = any(
        mode == ON and load > boiler.steam_min_kg_s + _FLOW_KG_S
        for boiler, mode, load in zip(plant.boilers, modes, step.steam_kg_s, strict=True)
        if not (held and boiler.fuel == GAS)
    )
    needed_kg_s = max(step.demand_kg_s, plant.header.steam_min_kg_s)
    return turned_up and sum(step.steam_kg_s) > needed_kg_s + _FLOW_KG_S


def _keys(boiler):
    """Its fuel at low fire and at full, while starting, and in standby."""
    return [getattr(boiler, key) for key in _KEYS[boiler.fuel]]


def _corners(boiler):
    low, full, _, _ = _keys(boiler)
    between = {GAS: boiler.gas_curve_kg_s, OIL: boiler.oil_curve_kg_s}.get(boiler.fuel) or ()
    return [(boiler.steam_min_kg_s, low), *between, (boiler.steam_max_kg_s, full)]


def _taken_off_line(plant, modes):
    taken = dict.fromkeys(FUELS, 0.0)
    for boiler, mode in zip(plant.boilers, modes, strict=True):
        _, _, starting, standby = _keys(boiler)
        taken[boiler.fuel] += {STARTING: starting, STANDBY: standby}.get(mode, 0.0)
    return taken


def _limits(plant, modes):
    """The least and the most of each fuel."""
    header, oil, power = plant.header, plant.oil, plant.electricity
    on_gas = any(b.fuel == GAS and m == ON for b, m in zip(plant.boilers, modes, strict=True))
    return {
        GAS: (header.gas_min_kg_s * on_gas, header.gas_max_kg_s),
        OIL: (0.0, oil.max_kg_s if oil else math.inf),
        POWER: (0.0, max(0, power.max_kw - (power.other_load_max_kw or 0)) if power else math.inf),
    }


def _legal_totals(plant, modes, loads_kg_s):
    taken, header = _taken_off_line(plant, modes), plant.header
    for boiler, mode, load in zip(plant.boilers, modes, loads_kg_s, strict=True):
        if mode == ON:
            assert _within(load, boiler.steam_min_kg_s, boiler.steam_max_kg_s)
            taken[boiler.fuel] += np.interp(load, *zip(*_corners(boiler), strict=True))
        else:
            assert load == 0
    assert _within(sum(loads_kg_s), header.steam_min_kg_s * (ON in modes), header.steam_max_kg_s)
    for fuel, limits in _limits(plant, modes).items():
        assert _within(taken[fuel], *limits, 1e-3 if fuel == POWER else _FLOW_KG_S), fuel
    return sum(loads_kg_s), taken


def _within(value, low, high, slack=_FLOW_KG_S):
    return low - slack <= value <= high + slack


def _step_cost(case, modes, fuel_cost_per_s, missing_kg_s):
    plant = case.plant
    per_h = sum(
        {STARTING: boiler.starting_cost_per_h, ON: boiler.running_cost_per_h}.get(mode, 0)
        for boiler, mode in zip(plant.boilers, modes, strict=True)
    )
    missing_per_s = missing_kg_s / 1000 * plant.schedule.shortfall_cost_per_t
    return case.step_s * (per_h / 3600 + fuel_cost_per_s + missing_per_s)


def least_step_cost(case, modes, demand_kg_s, prices):
    """Each boiler on line is on one straight piece of its curve, and every choice is tried."""
    plant = case.plant
    off_line, limits = _taken_off_line(plant, modes), _limits(plant, modes)
    on = [boiler for boiler, mode in zip(plant.boilers, modes, strict=True) if mode == ON]
    choices = [
        [
            _bill(lines, off_line[fuel], *limits[fuel], price)
            for lines in product(*(pairwise(_corners(b)) for b in on if b.fuel == fuel))
        ]
        for fuel, price in zip(FUELS, prices, strict=True)
    ]
    costs = (
        _step_cost(case, modes, per_s, max(0.0, demand_kg_s - steam_kg_s))
        for bills in product(*(filter(None, each) for each in choices))
        for steam_kg_s, per_s in _corner_totals(plant.header, bills, bool(on), demand_kg_s)
    )
    return float(min(costs, default=math.inf))


@cache
def _bill(lines, off_line, least, most, price):
    """The least cost a second of one fuel, by the steam made of it, at each corner of that line.

    For a total of steam, the fuel can be anything from the leanest loading's to the richest's.
    """
    floor = sum(low[0] for low, _ in lines), sum(low[1] for low, _ in lines) + off_line
    spans = sorted(
        ((high[0] - low[0], high[1] - low[1]) for low, high in lines if high != low),
        key=lambda span: span[1] / span[0],
    )
    lean_steam, lean_fuel = np.cumsum([floor, *spans], axis=0).T
    rich_steam, rich_fuel = np.cumsum([floor, *reversed(spans)], axis=0).T
    bill = {}
    for steam_kg_s in sorted(
        {
            *(*lean_steam, *np.interp([least, most], lean_fuel, lean_steam)),
            *(*rich_steam, *np.interp([least, most], rich_fuel, rich_steam)),
        }
    ):
        low = max(least, np.interp(steam_kg_s, lean_steam, lean_fuel))
        high = min(most, np.interp(steam_kg_s, rich_steam, rich_fuel))
        if low <= high * (1 + 1e-12) + 1e-12:
            bill[float(steam_kg_s)] = float(min(price * low, price * high))
    return bill


def _corner_totals(header, bills, any_on, demand_kg_s):
    """Each legal total of steam, with its cost a second, at which the least cost may lie.

    Every fuel is at a corner of its bill, but for one that may bring the total to a limit or to
    the demand. Steam may pass demand only while power is at its least.
    """
    low, high = header.steam_min_kg_s * any_on, header.steam_max_kg_s
    for corners in product(*(bill.items() for bill in bills)):
        steams, costs = zip(*corners, strict=True)
        options = [(sum(steams), sum(costs), steams[-1])]
        for fuel, bill in enumerate(bills):
            first, *_ = bill
            for total in (low, high, demand_kg_s) if steams[fuel] == first else ():
                own = total - sum(steams) + first
                if first < own < max(bill):
                    cost = sum(costs) - costs[fuel] + np.interp(own, [*bill], [*bill.values()])
                    options.append((total, cost, own if FUELS[fuel] == POWER else steams[-1]))
        for total, cost, electric in options:
            wanted = total <= max(demand_kg_s, low) + 1e-12 or electric == min(bills[-1])
            if wanted and _within(total, low, high, 1e-12):
                yield total, cost
