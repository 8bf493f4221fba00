"""What the boilers take of each fuel, within its supply and at each step's price."""

import math
from typing import Any

import pyomo.environ as pyo

from controller.plant.cost import Rates
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.schedule import fuel_curves
from controller.schedule.problem import Problem, fired_by, gas_min_binds
from controller.schedule.terms import given
from controller.schedule.warmth import standby


def build(m: pyo.ConcreteModel, plant: Plant) -> None:
    fuel_curves.build(m, plant)
    m.fuels = pyo.Set(initialize=[fuel for fuel in Fuel if fired_by(plant, fuel)])
    m.price = given(m.fuels, m.steps)
    m.fuel = {
        (i, t): m.fuel_on_line[i, t]
        + boiler.starting_per_s * (m.fired[i, t] - m.on[i, t])
        + boiler.standby_per_s * standby(m, i, t)
        for i, boiler in enumerate(plant.boilers)
        for t in m.steps
    }


def cost_per_s(m: pyo.ConcreteModel, plant: Plant, i: int, t: int) -> Any:
    boiler = plant.boilers[i]
    rates = Rates.of(plant.prices, boiler)._replace(fuel_price=m.price[boiler.fuel, t])
    return rates.cost(m.fuel[i, t], m.on[i, t], m.fired[i, t] - m.on[i, t])


def limit(m: pyo.ConcreteModel, plant: Plant) -> None:
    """A problem may have a cap on power where its plant has none."""
    limited = (f for f in m.fuels if f is Fuel.ELECTRICITY or math.isfinite(plant.supply_per_s(f)))
    m.limited = pyo.Set(initialize=list(limited))
    m.supply = given(m.limited)
    m.supplies = pyo.ConstraintList()
    for fuel, t in m.limited * m.steps:
        m.supplies.add(sum(m.fuel[i, t] for i in fired_by(plant, fuel)) <= m.supply[fuel])
    _no_steam_for_its_price(m, fired_by(plant, Fuel.ELECTRICITY))


def _no_steam_for_its_price(m: pyo.ConcreteModel, electric: list[int]) -> None:
    """At a negative price a surplus would pay. So either there is none, or power is at its least.

    The choice is open only in a step with such a price, in which a surplus can be forced at all.
    """
    steps = m.steps if electric else []
    m.wanted, m.most_forced, m.most_turned_up = given(steps), given(steps), given(steps)
    m.never_forced = given(steps)
    m.turned_up = pyo.Var(steps, within=pyo.Binary, bounds=lambda m, t: (m.never_forced[t], 1))
    m.no_surplus = rows = pyo.ConstraintList()
    for t in steps:
        forced = m.most_forced[t] * (1 - m.turned_up[t])
        rows.add(sum(m.steam[i, t] for i in m.boilers) - forced <= m.wanted[t])
        rows.add(sum(m.above_min[i, t] for i in electric) <= m.most_turned_up[t] * m.turned_up[t])


def load(m: pyo.ConcreteModel, problem: Problem) -> None:
    fuel_curves.load(m, problem)
    for t, prices in enumerate(problem.step_prices):
        for fuel in m.fuels:
            m.price[fuel, t] = prices.of(fuel)
    for fuel in m.limited:
        m.supply[fuel] = problem.supply_per_s(fuel)
    if Fuel.ELECTRICITY in m.fuels:
        _load_surplus(m, problem)


def _load_surplus(m: pyo.ConcreteModel, problem: Problem) -> None:
    plant, units = problem.plant, problem.units
    electric = [units[i] for i in fired_by(plant, Fuel.ELECTRICITY)]
    range_kg_s = sum(unit.steam_max_kg_s - unit.steam_min_kg_s for unit in electric)
    driven = fired_by(plant, Fuel.GAS) if gas_min_binds(plant) else []
    floors_kg_s = [
        u.steam_max_kg_s if i in driven else u.steam_min_kg_s for i, u in enumerate(units)
    ]
    for t, prices in enumerate(problem.step_prices):
        pays = prices.electricity_per_kj < 0
        wanted_kg_s = max(problem.demand_kg_s[t], plant.header.steam_min_kg_s) if pays else math.inf
        floor_kg_s = sum(kg_s for kg_s, u in zip(floors_kg_s, units, strict=True) if not u.out[t])
        m.wanted[t], m.most_forced[t] = wanted_kg_s, max(0.0, floor_kg_s - wanted_kg_s)
        m.never_forced[t] = float(floor_kg_s <= wanted_kg_s)
        m.most_turned_up[t] = min(range_kg_s, wanted_kg_s)
