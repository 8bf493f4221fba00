"""How good a plan is: against another, and against a bound on the cost."""

from dataclasses import replace

from controller.schedule.problem import Plan, Problem, Rule
from drivers.points import Mode

NO_COST = 1e-6


def best_of(problem: Problem, *plans: Plan) -> Plan:
    """The cheapest, or under rules the most steam, then the fewest violations of each rule."""

    def rank(plan: Plan) -> tuple[float, ...]:
        if not problem.plant.rules.any_set:
            return (objective(problem, plan),)
        violated = (
            sum(violation.steps for violation in plan.violations if violation.rule is rule)
            for rule in Rule
        )
        return round(plan.shortfall_t, 5), *violated, objective(problem, plan)

    return min(plans, key=rank)


def objective(problem: Problem, plan: Plan) -> float:
    """What the search minimises, and bounds are on: cost, risk and the end's values forgone."""
    ends = zip(problem.units, plan.steps[-1].modes, strict=True)
    off_line = ((unit, mode) for unit, mode in ends if mode is not Mode.ON)
    forgone = sum(u.on_value + u.warm_value * (mode is not Mode.STANDBY) for u, mode in off_line)
    return plan.cost + forgone + _risk_cost(problem, plan)


def _risk_cost(problem: Problem, plan: Plan) -> float:
    """As `risk.py` has it."""
    cost, before = 0.0, [unit.mode for unit in problem.units]
    for t, spread in enumerate(problem.spreads):
        units = list(zip(problem.units, before, modes := plan.steps[t].modes, strict=True))
        on_line_kg_s = sum(unit.steam_max_kg_s for unit, _, mode in units if mode is Mode.ON)
        lost_t = spread.shortfall_kg_s(on_line_kg_s) * problem.weight(t) * plan.step_s / 1000
        cost += problem.risk_cost_per_t * float(lost_t)
        cost += sum(u.stop_cost for u, was, mode in units if was and was.fired and not mode.fired)
        before = list(modes)
    return cost


def with_bound(problem: Problem, plan: Plan, bound: float) -> Plan:
    """The plan with the gap that this bound on the cost proves."""
    open_cost = objective(problem, plan) - bound
    gap = open_cost / _operating_cost(problem, plan) if open_cost > NO_COST else 0.0
    return replace(plan, gap=gap)


def bound_of(problem: Problem, plan: Plan) -> float:
    """The bound on the cost that a plan's gap stands for."""
    return objective(problem, plan) - plan.gap * _operating_cost(problem, plan)


def _operating_cost(problem: Problem, plan: Plan) -> float:
    """Its size, as it may be negative."""
    shortfall_cost = plan.shortfall_t * problem.plant.schedule.shortfall_cost_per_t
    return max(abs(plan.cost - shortfall_cost), NO_COST)
