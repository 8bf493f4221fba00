"""The price of an unforeseen rise in demand, and of a plan that changes its mind.

The expected shortfall is convex and piecewise linear in the capacity on line, with a corner at each
level of the step's spread. So one cut for each level prices it exactly, with no binary.
"""

from itertools import accumulate

import pyomo.environ as pyo

from controller.plant.risk import CHANCES
from controller.schedule.problem import Problem
from controller.schedule.terms import amount, given


def build(m: pyo.ConcreteModel, problem: Problem) -> None:
    """Cut k holds if demand passes the capacity at its k + 1 highest levels, and at no other."""
    m.at_risk = pyo.Set(initialize=range(len(problem.spreads)))
    m.cuts = pyo.RangeSet(0, len(CHANCES) - 1)
    m.in_tail, m.risk_per_kg, m.stop_cost = given(m.at_risk, m.cuts), given(), given(m.boilers)
    m.on_line, m.lost = amount(m.at_risk), amount(m.at_risk)
    m.risk = pyo.ConstraintList()
    for t in m.at_risk:
        sizes = ((m.steam_min[i] + m.steam_range[i]) * m.on[i, t] for i in m.boilers)
        m.risk.add(m.on_line[t] == sum(sizes))
        for k, chance in enumerate(accumulate(reversed(CHANCES))):
            m.risk.add(m.lost[t] >= m.in_tail[t, k] - chance * m.on_line[t])
    lost_kg = problem.plant.schedule.step_s * sum(m.weight[t] * m.lost[t] for t in m.at_risk)
    stops = sum(m.stop_cost[i] * m.stop[i, t] for i in m.boilers for t in m.at_risk)
    m.risk_cost = pyo.Expression(expr=m.risk_per_kg * lost_kg + stops)


def load(m: pyo.ConcreteModel, problem: Problem) -> None:
    m.risk_per_kg.value = problem.risk_cost_per_t / 1000
    for i, unit in enumerate(problem.units):
        m.stop_cost[i] = unit.stop_cost
    for t, spread in enumerate(problem.spreads):
        levels_kg_s = spread.levels_kg_s or (0.0,) * len(CHANCES)
        parts_kg_s = [chance * kg_s for chance, kg_s in zip(CHANCES, levels_kg_s, strict=True)]
        for k, kg_s in enumerate(accumulate(reversed(parts_kg_s))):
            m.in_tail[t, k] = kg_s
