"""The fuel of a boiler on line, on its fuel curve.

The load above its minimum is split among the curve's segments. Cost alone fills them in order
where each is steeper than the last. Any other corner has a binary, which says that it is passed.
"""

import math
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from controller.plant.fuel import Fuel, FuelCurve
from controller.plant.schema import Plant
from controller.schedule.problem import Problem, gas_min_binds
from controller.schedule.terms import amount, given


def build(m: pyo.ConcreteModel, plant: Plant) -> None:
    """Under a lower limit a plan may gain by burning more gas, so every corner needs its binary.

    Only electricity can have a negative price, and its curves are straight.
    """
    binds = gas_min_binds(plant)
    rewarded = [binds and boiler.fuel is Fuel.GAS for boiler in plant.boilers]
    curves = [boiler.fuel_curve for boiler in plant.boilers]
    bent = {i: curve for i, curve in enumerate(curves) if not curve.is_straight}
    m.bent = pyo.Set(initialize=list(bent))
    m.segments = pyo.Set(
        dimen=2, initialize=[(i, k) for i in bent for k in range(len(bent[i].segments))]
    )
    m.gates = pyo.Set(
        dimen=2, initialize=[(i, k) for i in bent for k in _gates(bent[i], rewarded[i])]
    )
    m.fuel_at_min, m.width = given(m.bent), given(m.segments)
    m.segment = amount(m.segments, m.steps)
    m.passed = pyo.Var(m.gates, m.steps, within=pyo.Binary)
    m.fuel_curves = pyo.ConstraintList()
    m.fuel_on_line = {
        (i, t): (_on_a_curve if i in bent else _on_a_line)(m, i, t, curves[i])
        for i, t in m.boilers * m.steps
    }


def _gates(curve: FuelCurve, rewarded: bool) -> list[int]:
    """The segments that cost alone would not keep empty until those below are full."""
    slopes = pairwise(segment.fuel_per_steam for segment in curve.segments)
    return [k for k, (below, slope) in enumerate(slopes, 1) if rewarded or slope < below]


def _on_a_line(m: pyo.ConcreteModel, i: int, t: int, curve: FuelCurve) -> Any:
    slope, idle_per_s = curve.line
    return slope * m.steam[i, t] + idle_per_s * m.on[i, t]


def _on_a_curve(m: pyo.ConcreteModel, i: int, t: int, curve: FuelCurve) -> Any:
    loads = [m.segment[i, k, t] for k in range(len(curve.segments))]
    m.fuel_curves.add(sum(loads) == m.above_min[i, t])
    reached, first = m.on[i, t], 0
    for k, load in enumerate(loads):
        if (i, k) in m.gates:
            passed = m.passed[i, k, t]
            m.fuel_curves.add(passed <= reached)
            for below in range(first, k):
                m.fuel_curves.add(loads[below] >= m.width[i, below] * passed)
            reached, first = passed, k
        m.fuel_curves.add(load <= m.width[i, k] * reached)
    rises = (part.fuel_per_steam * load for part, load in zip(curve.segments, loads, strict=True))
    return m.fuel_at_min[i] * m.on[i, t] + sum(rises)


def load(m: pyo.ConcreteModel, problem: Problem) -> None:
    """A unit's range may leave out some segments, and may pass either end of the curve."""
    for i in m.bent:
        curve, unit = problem.plant.boilers[i].fuel_curve, problem.units[i]
        m.fuel_at_min[i] = curve.fuel_per_s(unit.steam_min_kg_s)
        corners_kg_s = [-math.inf, *(steam for steam, _ in curve.corners[1:-1]), math.inf]
        for k, (low, high) in enumerate(pairwise(corners_kg_s)):
            m.width[i, k] = max(0.0, min(high, unit.steam_max_kg_s) - max(low, unit.steam_min_kg_s))
