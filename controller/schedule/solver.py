"""Solving the unit commitment problem with HiGHS."""

import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

import pyomo.environ as pyo

from controller.errors import RunError
from controller.schedule import formulation, rules, twins
from controller.schedule.bound import most_earned
from controller.schedule.highs import HighsModel, OutOfTimeError, Result
from controller.schedule.problem import Plan, Problem
from controller.schedule.quality import NO_COST, bound_of, objective, with_bound
from controller.schedule.solution import overcharge, step_of
from controller.schedule.violations import violations
from drivers.clock import wall_s

_WHOLE = 1e-6
_NO_VIOLATION = 1e-5
# With this many, and no fewer than steps, HiGHS spends longer on cuts than rounding takes.
_MANY_BOILERS = 20

_OPTIONS = {
    "threads": 1,
    "output_flag": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
}
# On a short horizon the relaxation is nearly whole, and these cost more than they save.
_SMALL_CELLS = 200
SMALL_OPTIONS: dict[str, Any] = _OPTIONS | {
    "presolve": "off",
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def serve(connection: "Connection[Any, Any]") -> None:
    """The scheduler's process: says that it is ready, then answers each problem."""
    solver = PlanSolver()
    connection.recv()
    connection.send(True)
    while True:
        try:
            connection.send(solver.solve(*connection.recv()))
        except RunError as error:
            connection.send(RunError(str(error)))  # A subclass would load Pyomo in the parent.


class PlanSolver:
    """Keeps its model, and builds another only when a problem has another shape."""

    _model: Any
    _highs: HighsModel
    _operating_cost: float
    """The size of the last plan's, which its gap is a part of."""

    def __init__(self) -> None:
        self._shape: Hashable = None

    def solve(self, problem: Problem, limit_s: float) -> Plan:
        deadline_s = wall_s() + limit_s
        self._load(problem)
        if not rules.in_force(problem):
            return self._cheapest(problem, deadline_s)
        if self._is_small:  # Its rules can mostly be kept, and then one search does.
            plan = self._strict(problem, math.inf, _halfway_to(deadline_s))
            if plan and not plan.shortfall_t:
                return plan
        # Steam comes first, in time too. The rules may leave no more of it unserved than this.
        rules.allow(self._model, math.inf)
        without_rules = self._cheapest(problem, deadline_s)
        if without_rules.status != "optimal":
            return without_rules
        plan = self._strict(problem, _short_kg_s(without_rules), _halfway_to(deadline_s))
        if plan and plan.status == "optimal":
            return plan
        try:
            return self._least_violating(problem, without_rules, deadline_s)
        except OutOfTimeError:
            return replace(plan or without_rules, status="time_limit")

    @property
    def _is_small(self) -> bool:
        return len(self._model.on) <= _SMALL_CELLS

    def _load(self, problem: Problem) -> None:
        shape = formulation.shape_of(problem), rules.in_force(problem)
        if shape != self._shape:
            self._model = formulation.build(problem)
            rules.build(self._model, problem)
        formulation.load(self._model, problem)
        rules.load(self._model, problem)
        if shape != self._shape:
            self._highs, self._shape = HighsModel(self._model), shape

    def _strict(self, problem: Problem, short_kg_s: float, deadline_s: float) -> Plan | None:
        """The cheapest plan that violates no rule, if one is found."""
        rules.allow(self._model, 0.0, short_kg_s)
        with suppress(RunError):
            return self._cheapest(problem, deadline_s)
        return None

    def _least_violating(self, problem: Problem, without_rules: Plan, deadline_s: float) -> Plan:
        """From the last plan, violate each rule in turn as little as can be, and only then save.

        No price on a rule would do: some shortfall or some saving would always outweigh it.
        """
        m, proven = self._model, True
        rules.allow(m, math.inf, _short_kg_s(without_rules))
        for rank in m.ranks:
            least = self._search(
                m.least_violation[rank], _halfway_to(deadline_s), 0.0, _NO_VIOLATION, warm=True
            )
            # Any slack would be spent on slivers of boilers.
            m.most_violation[rank] = least.objective
            proven &= not least.timed_out
        plan = self._cheapest(problem, deadline_s, warm=True)
        if proven:
            return plan
        # The best plan may violate a later rule further, so this search's bound does not hold.
        return with_bound(
            problem, replace(plan, status="time_limit"), bound_of(problem, without_rules)
        )

    def _cheapest(self, problem: Problem, deadline_s: float, warm: bool = False) -> Plan:
        plan = self._run(problem, deadline_s, problem.gap, NO_COST, warm)
        # The cost of an unavoidable shortfall has swamped the gap. Close it without that cost, and
        # again if the better plan's cost is so near zero that the same part of it is far less.
        while plan.status == "optimal" and plan.gap > problem.gap:
            absolute_gap = 0.99 * problem.gap * self._operating_cost
            so_far = replace(plan, status="time_limit")
            try:
                plan = self._run(problem, deadline_s, 0.0, absolute_gap, warm=True)
            except OutOfTimeError:
                return so_far
            if objective(problem, plan) >= objective(problem, so_far) - NO_COST:
                return plan if plan.status == "optimal" else so_far
        return plan

    def _run(
        self,
        problem: Problem,
        deadline_s: float,
        relative_gap: float,
        absolute_gap: float,
        warm: bool,
    ) -> Plan:
        """Search all schedules, unless a rounded relaxation is already close enough."""
        cost, rounded, bound = self._model.cost, None, -most_earned(problem)
        if len(problem.units) >= max(_MANY_BOILERS, len(problem.demand_kg_s)):
            bound = self._search(cost, deadline_s, 0.0, 0.0, relaxed=True).bound
            allowance = max(absolute_gap, relative_gap * abs(bound))
            # What the fixed boilers leave may have no schedule. The full search then decides.
            with suppress(RunError):
                found = self._search(
                    cost, deadline_s, 0.0, allowance / 2, fixed=self._whole_schedules()
                )
                rounded = self._plan(problem, found.objective, bound, timed_out=True)
            if rounded and objective(problem, rounded) - bound <= allowance:
                return replace(rounded, status="optimal")
            warm = rounded is not None
        try:
            found = self._search(cost, deadline_s, relative_gap, absolute_gap, warm=warm)
        except OutOfTimeError:
            if rounded:
                return rounded
            raise
        if rounded and found.timed_out and objective(problem, rounded) < found.objective:
            return rounded
        return self._plan(problem, found.objective, max(bound, found.bound), found.timed_out)

    def _whole_schedules(self) -> list[pyo.Var]:
        """All but those of the boilers that the relaxation runs in part.

        Only the header ties boilers together, so those are few however many there are.
        """
        m = self._model
        schedules = ([m.fired[i, t] for t in m.states] for i in m.boilers)
        return [
            fired
            for schedule in schedules
            if all(abs(fired.value - round(fired.value)) < _WHOLE for fired in schedule)
            for fired in schedule
        ]

    def _search(
        self,
        goal: pyo.Objective,
        deadline_s: float,
        relative_gap: float,
        absolute_gap: float,
        **how: Any,
    ) -> Result:
        options = SMALL_OPTIONS if self._is_small else _OPTIONS
        gaps = {"mip_rel_gap": relative_gap, "mip_abs_gap": absolute_gap}
        return self._highs.minimise(goal, deadline_s, options | gaps, **how)

    def _plan(self, problem: Problem, found: float, bound: float, timed_out: bool) -> Plan:
        m, step_s = self._model, problem.plant.schedule.step_s
        solved = [step_of(m, problem, t) for t in m.steps]
        steps = twins.in_file_order(problem, solved)
        found -= sum(overcharge(m, problem, t, step) for t, step in enumerate(solved))
        cost, open_cost = found - pyo.value(m.forgone + m.risk_cost), found - bound
        self._operating_cost = max(abs(cost - pyo.value(m.shortfall_cost)), NO_COST)
        return Plan(
            status="time_limit" if timed_out else "optimal",
            gap=open_cost / self._operating_cost if open_cost > NO_COST else 0.0,
            cost=cost,
            shortfall_t=sum(step.shortfall_kg_s for step in steps) * step_s / 1000,
            step_s=step_s,
            steps=steps,
            violations=violations(problem, steps),
            premises=problem.premises,
        )


def _short_kg_s(plan: Plan) -> float:
    return sum(step.shortfall_kg_s for step in plan.steps)


def _halfway_to(deadline_s: float) -> float:
    return (wall_s() + deadline_s) / 2
