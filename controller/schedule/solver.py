"""Solving the unit commitment problem with HiGHS."""

import math
from collections.abc import Hashable
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from controller.errors import RunError
from controller.schedule import formulation
from controller.schedule.problem import Plan, Problem, Step
from drivers.clock import wall_s
from drivers.points import Mode

_NO_COST = 1e-6
_NO_FLOW_KG_S = 1e-7

_OPTIONS = {
    "threads": 1,
    "output_flag": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
}
# On a short horizon the relaxation is nearly whole, and these cost more than they save.
_SMALL_CELLS = 200
_SMALL_OPTIONS = _OPTIONS | {
    "presolve": "off",
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class _OutOfTimeError(RunError):
    pass


def serve(connection: "Connection[Any, Any]") -> None:
    """The scheduler's process: says that it is ready, then answers each problem."""
    solver = Solver()
    connection.recv()
    connection.send(True)
    while True:
        try:
            connection.send(solver.solve(*connection.recv()))
        except RunError as error:
            connection.send(RunError(str(error)))  # A subclass would load Pyomo in the parent.


class Solver:
    """Keeps its model, and builds another only when a problem has another shape."""

    _model: Any
    _highs: Any

    def __init__(self) -> None:
        self._shape: Hashable = None

    def solve(self, problem: Problem, limit_s: float) -> Plan:
        deadline_s = wall_s() + limit_s
        self._load(problem)
        plan = self._run(problem, deadline_s, relative_gap=problem.gap, absolute_gap=_NO_COST)
        if plan.status != "optimal" or plan.gap <= problem.gap:
            return plan
        # The cost of an unavoidable shortfall has swamped the gap. Close it without that cost.
        absolute_gap = 0.99 * problem.gap * self._operating_cost()
        in_hand = replace(plan, status="time_limit")
        try:
            closer = self._run(problem, deadline_s, relative_gap=0.0, absolute_gap=absolute_gap)
        except _OutOfTimeError:
            return in_hand
        return closer if closer.status == "optimal" or closer.cost < plan.cost else in_hand

    def _load(self, problem: Problem) -> None:
        shape = formulation.shape_of(problem)
        if shape == self._shape:
            formulation.load(self._model, problem)
            self._highs.update_parameters()
            return
        self._model, self._shape = formulation.build(problem), shape
        self._highs = Highs(load_solutions=False, raise_exception_on_nonoptimal_result=False)
        for search in self._highs.config.auto_updates:  # Only parameters ever change.
            self._highs.config.auto_updates[search] = False
        self._highs.set_instance(self._model)

    def _run(
        self, problem: Problem, deadline_s: float, relative_gap: float, absolute_gap: float
    ) -> Plan:
        results = self._highs.solve(
            self._model,
            time_limit=max(0.01, deadline_s - wall_s()),
            rel_gap=relative_gap,
            abs_gap=absolute_gap,
            solver_options=_SMALL_OPTIONS if len(self._model.on) <= _SMALL_CELLS else _OPTIONS,
        )
        ended = results.termination_condition
        timed_out = ended is TerminationCondition.maxTimeLimit
        if results.solution_status is SolutionStatus.noSolution or not (
            timed_out or ended is TerminationCondition.convergenceCriteriaSatisfied
        ):
            if timed_out:
                raise _OutOfTimeError("no plan was found: the time limit came first")
            raise RunError(f"no plan was found: HiGHS reports {ended.name}")
        results.solution_loader.load_vars()
        bound = results.objective_bound
        open_cost = results.incumbent_objective - (max(0.0, bound) if math.isfinite(bound) else 0.0)
        steps = tuple(_step(self._model, problem, t) for t in self._model.steps)
        step_s = problem.plant.schedule.step_s
        return Plan(
            status="time_limit" if timed_out else "optimal",
            gap=open_cost / max(self._operating_cost(), _NO_COST) if open_cost > _NO_COST else 0.0,
            cost=results.incumbent_objective,
            shortfall_t=sum(step.shortfall_kg_s for step in steps) * step_s / 1000,
            step_s=step_s,
            steps=steps,
        )

    def _operating_cost(self) -> float:
        return float(pyo.value(self._model.cost) - pyo.value(self._model.shortfall_cost))


def _step(m: Any, problem: Problem, t: int) -> Step:
    modes, steam_kg_s = [], []
    for i, unit in enumerate(problem.units):
        on, fired = m.on[i, t].value > 0.5, m.fired[i, t].value > 0.5
        modes.append(Mode.ON if on else Mode.STARTING if fired else Mode.OFF)
        load_kg_s = unit.steam_min_kg_s + max(0.0, m.above_min[i, t].value)
        steam_kg_s.append(min(load_kg_s, unit.steam_max_kg_s) if on else 0.0)
    missing_kg_s = problem.demand_kg_s[t] - sum(steam_kg_s)
    return Step(
        time_s=problem.start_s + t * problem.plant.schedule.step_s,
        demand_kg_s=problem.demand_kg_s[t],
        shortfall_kg_s=missing_kg_s if missing_kg_s > _NO_FLOW_KG_S else 0.0,
        modes=tuple(modes),
        steam_kg_s=tuple(steam_kg_s),
    )
