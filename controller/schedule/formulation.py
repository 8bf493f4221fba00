"""The unit commitment problem in Pyomo: built once for a shape, then loaded with each problem.

A boiler is `fired` while it is starting or on. Its `start` and `stop` variables carry the
turn-on and turn-off inequalities, which describe the convex hull of its minimum times. Supplies,
fuel curves, and standby and cold starts have files of their own.
"""

import math
from collections.abc import Hashable, Sequence
from itertools import accumulate
from typing import Any

import pyomo.environ as pyo

from controller.plant.fuel import Fuel
from controller.plant.schema import Header, Plant
from controller.schedule import risk, supplies, warmth
from controller.schedule.problem import Problem, Unit, fired_by, gas_min_binds
from controller.schedule.terms import given, window
from controller.schedule.warmth import standby
from drivers.points import Mode

_SURPLUS_PRICE = 0.1  # Of a shortfall's: far above any fuel's, but steam comes first.


def shape_of(problem: Problem) -> Hashable:
    """All that `build` depends on. Problems of one shape can share a model."""
    times = tuple((unit.dwell, unit.cooling) for unit in problem.units)
    steps = len(problem.demand_kg_s), len(problem.spreads)
    return problem.plant, times, steps, _prices_a_surplus(problem)


def _prices_a_surplus(problem: Problem) -> bool:
    """A closed loop's limit comes and goes, and one model should serve it throughout."""
    return problem.premises is not None or math.isfinite(problem.low_fires_max_kg_s)


def build(problem: Problem) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.boilers = pyo.RangeSet(0, len(problem.units) - 1)
    m.steps = pyo.RangeSet(0, len(problem.demand_kg_s) - 1)
    m.states = pyo.RangeSet(-1, m.steps.last())
    warmth.declare(m, problem)
    m.last_weight = given()
    m.weight = [*[1.0] * m.steps.last(), m.last_weight]
    _modes(m, problem.units)
    _minimum_times(m, problem.units)
    warmth.build(m, problem.units)
    _loads(m)
    supplies.build(m, problem.plant)
    _demand(m)
    _most_steam(m, problem.plant.header)
    supplies.limit(m, problem.plant)
    _lower_limits(m, problem.plant)
    _whole_boilers(m)
    _no_stand_in(m)
    _low_fires(m, _prices_a_surplus(problem))
    risk.build(m, problem)
    _cost(m, problem)
    return m


def _modes(m: pyo.ConcreteModel, units: Sequence[Unit]) -> None:
    m.must_fire, m.may_fire = given(m.boilers, m.states), given(m.boilers, m.states)
    m.still_starting = given(m.boilers, m.steps)
    # Whether a start in step s still binds in step t, with no outage in between.
    m.reaches = pyo.Set(
        initialize=[
            (i, s, t)
            for i in m.boilers
            for t in m.steps
            for s in window(t, units[i].start_steps(cold=True) + units[i].dwell.on)
        ]
    )
    m.unbroken = given(m.reaches)

    m.fired = pyo.Var(
        m.boilers,
        m.states,
        within=pyo.Binary,
        bounds=lambda m, i, t: (m.must_fire[i, t], m.may_fire[i, t]),
    )
    m.on = pyo.Var(m.boilers, m.steps, within=pyo.Binary)
    m.start = pyo.Var(m.boilers, m.steps, bounds=(0, 1))
    m.stop = pyo.Var(m.boilers, m.steps, bounds=(0, 1))
    m.modes = pyo.ConstraintList()
    for i, t in m.boilers * m.steps:
        m.modes.add(m.fired[i, t] - m.fired[i, t - 1] == m.start[i, t] - m.stop[i, t])
        starting = m.still_starting[i, t] + recent_starts(m, i, t, units[i])
        m.modes.add(m.on[i, t] == m.fired[i, t] - starting)


def recent_starts(m: pyo.ConcreteModel, i: int, t: int, unit: Unit, on_steps: int = 0) -> Any:
    """The starts that are under way in step t, or have ended within the last `on_steps`."""
    warm = window(t, unit.start_steps(cold=False) + on_steps)
    return sum(
        m.unbroken[i, s, t] * (m.start if s in warm else m.cold_start)[i, s]
        for s in window(t, unit.start_steps(cold=True) + on_steps)
    )


def _minimum_times(m: pyo.ConcreteModel, units: Sequence[Unit]) -> None:
    m.minimum_times = pyo.ConstraintList()
    for i, t in m.boilers * m.steps:
        off, _, on = units[i].dwell
        m.minimum_times.add(recent_starts(m, i, t, units[i], on) <= m.fired[i, t])
        m.minimum_times.add(sum(m.stop[i, s] for s in window(t, off)) <= 1 - m.fired[i, t])


def _loads(m: pyo.ConcreteModel) -> None:
    m.steam_min, m.steam_range = given(m.boilers), given(m.boilers)
    m.above_min = pyo.Var(m.boilers, m.steps, within=pyo.NonNegativeReals)
    m.loads = pyo.ConstraintList()
    m.steam = {}
    for i, t in m.boilers * m.steps:
        m.loads.add(m.above_min[i, t] <= m.steam_range[i] * m.on[i, t])
        m.steam[i, t] = m.steam_min[i] * m.on[i, t] + m.above_min[i, t]


def _most_steam(m: pyo.ConcreteModel, header: Header) -> None:
    m.most_steam = pyo.ConstraintList()
    for t in m.steps if math.isfinite(header.steam_max_kg_s) else ():
        m.most_steam.add(sum(m.steam[i, t] for i in m.boilers) <= header.steam_max_kg_s)


def _lower_limits(m: pyo.ConcreteModel, plant: Plant) -> None:
    """That of steam holds while any boiler is on. In most plants each meets both on its own."""
    header, boilers = plant.header, plant.boilers
    m.least_gas = given()
    if not (gas_min_binds(plant) or any(b.steam_min_kg_s < header.steam_min_kg_s for b in boilers)):
        return
    needed = _counting(header.steam_min_kg_s, sorted(b.steam_max_kg_s for b in boilers))[0]
    m.steaming = pyo.Var(m.steps, within=pyo.Binary)
    m.lower_limits = rules = pyo.ConstraintList()
    for t in m.steps:
        steaming = m.steaming[t]
        for i in m.boilers:
            rules.add(m.on[i, t] <= steaming)
        rules.add(sum(m.steam[i, t] for i in m.boilers) >= header.steam_min_kg_s * steaming)
        # Cuts, without which the relaxation escapes the limits by running slivers of boilers.
        rules.add(m.shortfall[t] >= m.demand[t] * (1 - steaming))
        rules.add(sum(m.on[i, t] for i in m.boilers) >= needed * steaming)
    if gas_min_binds(plant):
        _least_gas(m, plant)


def _least_gas(m: pyo.ConcreteModel, plant: Plant) -> None:
    """It holds while a boiler on gas is on."""
    on_gas, rules = fired_by(plant, Fuel.GAS), m.lower_limits
    boilers, mixed = [plant.boilers[i] for i in on_gas], len(on_gas) < len(plant.boilers)
    most_kg_s = [max(b.full_fire_per_s, b.starting_per_s, b.standby_per_s) for b in boilers]
    needed = _counting(plant.header.gas_min_kg_s, sorted(most_kg_s))[0]
    m.burning = pyo.Var(m.steps if mixed else [], within=pyo.Binary)
    for t in m.steps:
        burning = (m.burning if mixed else m.steaming)[t]
        for i in on_gas if mixed else ():
            rules.add(m.on[i, t] <= burning)
        rules.add(sum(m.fuel[i, t] for i in on_gas) >= m.least_gas * burning)
        rules.add(sum(m.fired[i, t] + standby(m, i, t) for i in on_gas) >= needed * burning)


def _demand(m: pyo.ConcreteModel) -> None:
    m.demand = given(m.steps)
    m.shortfall = pyo.Var(m.steps, within=pyo.NonNegativeReals)
    m.cover = pyo.ConstraintList()
    for t in m.steps:
        m.cover.add(sum(m.steam[i, t] for i in m.boilers) + m.shortfall[t] >= m.demand[t])


def _whole_boilers(m: pyo.ConcreteModel) -> None:
    """Cuts that every schedule meets, and that keep the relaxation from running part of a boiler.

    With one boiler fewer than demand needs, the last one's part goes short. With one more, the
    capacity on line passes demand by at least the surplus of the smallest such set.
    """
    m.needed, m.last_part, m.surplus = given(m.steps), given(m.steps), given(m.steps)
    m.whole_boilers = pyo.ConstraintList()
    for t in m.steps:
        extra = sum(m.on[i, t] for i in m.boilers) - m.needed[t]
        capacity = sum((m.steam_min[i] + m.steam_range[i]) * m.on[i, t] for i in m.boilers)
        m.whole_boilers.add(m.shortfall[t] >= -m.last_part[t] * extra)
        m.whole_boilers.add(capacity + m.shortfall[t] >= m.demand[t] + m.surplus[t] * extra)


def _no_stand_in(m: pyo.ConcreteModel) -> None:
    """A cut for boilers that cool: without one, what the others cannot make goes short.

    The relaxation would else keep only a part of it warm, for hours.
    """
    m.own_part = given(m.with_cooling, m.steps)
    m.no_stand_in = pyo.ConstraintList()
    for i, t in m.with_cooling * m.steps:
        m.no_stand_in.add(m.shortfall[t] >= m.own_part[i, t] * (1 - m.on[i, t]))


def _low_fires(m: pyo.ConcreteModel, priced: bool) -> None:
    m.low_fires_max = given()
    m.too_much = pyo.Var(m.steps if priced else [], within=pyo.NonNegativeReals)
    m.low_fires = pyo.ConstraintList()
    for t in m.too_much:
        least = sum(m.steam_min[i] * m.on[i, t] for i in m.boilers)
        m.low_fires.add(least - m.too_much[t] <= m.low_fires_max)


def _cost(m: pyo.ConcreteModel, problem: Problem) -> None:
    """A value on how a boiler ends is charged where it is forgone, which keeps the sum small."""
    plant, step_s, last = problem.plant, problem.plant.schedule.step_s, m.steps.last()
    per_s = [m.weight[t] * supplies.cost_per_s(m, plant, i, t) for i, t in m.boilers * m.steps]
    missing = sum(m.weight[t] * m.shortfall[t] for t in m.steps)
    too_much = sum(m.weight[t] * m.too_much[t] for t in m.too_much)
    shortfall_t = step_s / 1000 * (missing + _SURPLUS_PRICE * too_much)
    m.shortfall_cost = pyo.Expression(expr=plant.schedule.shortfall_cost_per_t * shortfall_t)
    m.warm_value, m.on_value = given(m.boilers), given(m.boilers)
    forgone = (m.warm_value[i] * (1 - m.on[i, last] - standby(m, i, last)) for i in m.boilers)
    not_on = (m.on_value[i] * (1 - m.on[i, last]) for i in m.boilers)
    m.forgone = pyo.Expression(expr=sum(forgone) + sum(not_on))
    m.cost = pyo.Objective(expr=step_s * sum(per_s) + m.shortfall_cost + m.forgone + m.risk_cost)


def load(m: pyo.ConcreteModel, problem: Problem) -> None:
    m.last_weight.value = problem.last_step_weight
    m.least_gas.value = problem.least_gas_kg_s
    m.low_fires_max.value = problem.low_fires_max_kg_s
    for i, unit in enumerate(problem.units):
        m.steam_min[i] = unit.steam_min_kg_s
        m.steam_range[i] = unit.steam_max_kg_s - unit.steam_min_kg_s
        m.warm_value[i], m.on_value[i] = unit.warm_value, unit.on_value
        _load_state(m, i, unit)
    supplies.load(m, problem)
    warmth.load(m, problem)
    risk.load(m, problem)
    outs = [[0, *accumulate(unit.out)] for unit in problem.units]
    m.unbroken.store_values(
        {(i, s, t): float(outs[i][t + 1] == outs[i][s]) for i, s, t in m.reaches},
        check=False,
    )
    for t, demand_kg_s in enumerate(problem.demand_kg_s):
        m.demand[t] = demand_kg_s
        sizes_kg_s = [unit.steam_max_kg_s for unit in problem.units if not unit.out[t]]
        m.needed[t], m.last_part[t], m.surplus[t] = _counting(demand_kg_s, sorted(sizes_kg_s))
        for i in m.with_cooling:
            own_kg_s = 0.0 if problem.units[i].out[t] else problem.units[i].steam_max_kg_s
            m.own_part[i, t] = max(0.0, demand_kg_s - sum(sizes_kg_s) + own_kg_s)


def _load_state(m: pyo.ConcreteModel, i: int, unit: Unit) -> None:
    """Bind the first steps to what the boiler is doing, until an outage cuts that short."""
    first_outage = unit.out.index(True) if any(unit.out) else len(unit.out)
    was_fired = unit.mode is not None and unit.mode.fired
    starting = unit.hold_steps if unit.mode is Mode.STARTING else 0
    firing = unit.hold_steps + unit.dwell.on * (unit.mode is Mode.STARTING) if was_fired else 0
    resting = 0 if was_fired else unit.hold_steps
    m.must_fire[i, -1], m.may_fire[i, -1] = float(was_fired), float(was_fired or unit.mode is None)
    for t, out in enumerate(unit.out):
        m.still_starting[i, t] = float(t < min(starting, first_outage))
        m.must_fire[i, t] = float(t < min(firing, first_outage))
        m.may_fire[i, t] = float(t >= resting and not out)


def _counting(demand_kg_s: float, rising_kg_s: Sequence[float]) -> tuple[int, float, float]:
    """The figures of `_whole_boilers`, for boilers of these sizes."""
    needed, last_part_kg_s, left_kg_s = 0, 0.0, demand_kg_s
    for size_kg_s in reversed(rising_kg_s):
        if left_kg_s <= 1e-6:
            break
        needed, last_part_kg_s = needed + 1, min(size_kg_s, left_kg_s)
        left_kg_s -= size_kg_s
    if needed == len(rising_kg_s):
        return needed, last_part_kg_s, 0.0
    surplus_kg_s = sum(rising_kg_s[: needed + 1]) - demand_kg_s
    return needed, last_part_kg_s, min(max(surplus_kg_s, 0.0), rising_kg_s[needed])
