"""Solving the unit commitment problem with HiGHS."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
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
_WHOLE = 1e-6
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
    _highs_s: float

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
        self._highs_s = 0.0

    def _run(
        self, problem: Problem, deadline_s: float, relative_gap: float, absolute_gap: float
    ) -> Plan:
        """Search all schedules, unless a rounded relaxation is already close enough."""
        rounded, bound = None, 0.0
        if len(problem.units) >= max(_MANY_BOILERS, len(problem.demand_kg_s)):
            bound = self._search(deadline_s, relaxed=True).incumbent_objective
            allowance = max(absolute_gap, relative_gap * bound)
            # What the fixed boilers leave may have no schedule. The full search then decides.
            with suppress(RunError), self._whole_schedules_fixed():
                results = self._search(deadline_s, rel_gap=0.0, abs_gap=allowance / 2)
                rounded = self._plan(problem, results.incumbent_objective, bound, timed_out=True)
            if rounded and rounded.cost - bound <= allowance:
                return replace(rounded, status="optimal")
        try:
            results = self._search(deadline_s, rel_gap=relative_gap, abs_gap=absolute_gap)
        except _OutOfTimeError:
            if rounded:
                return rounded
            raise
        timed_out = results.termination_condition is TerminationCondition.maxTimeLimit
        if rounded and timed_out and rounded.cost < results.incumbent_objective:
            return rounded
        bound = max(bound, results.objective_bound)
        return self._plan(problem, results.incumbent_objective, bound, timed_out)

    @contextmanager
    def _whole_schedules_fixed(self) -> Iterator[None]:
        """Leave free only the boilers that the relaxation runs in part.

        Only the header ties boilers together, so those are few however many there are. What is
        found meanwhile becomes the next search's first schedule.
        """
        m = self._model
        schedules = ([m.fired[i, t] for t in m.states] for i in m.boilers)
        whole = [
            fired
            for schedule in schedules
            if all(abs(fired.value - round(fired.value)) < _WHOLE for fired in schedule)
            for fired in schedule
        ]
        for fired in whole:
            fired.fix(round(fired.value))
        self._highs.update_variables(whole)
        try:
            yield
        finally:
            # Pyomo's own warm start passes only integers. HiGHS completes them by an LP, and
            # gives that up once all its runs together have passed the time limit.
            highs = self._highs._solver_model
            solution = highs.getSolution()
            m.fired.unfix()
            self._highs.update_variables(whole)
            if solution.value_valid:
                highs.setSolution(solution)

    def _search(self, deadline_s: float, relaxed: bool = False, **settings: float) -> Any:
        """One run of HiGHS, which leaves its solution in the model."""
        options = SMALL_OPTIONS if len(self._model.on) <= _SMALL_CELLS else _OPTIONS
        # HiGHS times an LP from its first run on the model, and a MIP from the present one.
        spent_s = self._highs_s if relaxed else 0.0
        results = self._highs.solve(
            self._model,
            time_limit=spent_s + max(0.01, deadline_s - wall_s()),
            solver_options=options | {"solve_relaxation": relaxed},
            **settings,
        )
        self._highs_s = results.timing_info.highs_time
        ended = results.termination_condition
        timed_out = ended is TerminationCondition.maxTimeLimit
        converged = ended is TerminationCondition.convergenceCriteriaSatisfied
        found = results.solution_status is not SolutionStatus.noSolution
        if timed_out and (relaxed or not found):  # An unfinished relaxation is no bound.
            raise _OutOfTimeError("no plan was found: the time limit came first")
        if not (found and (timed_out or converged)):
            raise RunError(f"no plan was found: HiGHS reports {ended.name}")
        results.solution_loader.load_vars()
        return results

    def _plan(self, problem: Problem, cost: float, bound: float, timed_out: bool) -> Plan:
        steps = tuple(_step(self._model, problem, t) for t in self._model.steps)
        step_s = problem.plant.schedule.step_s
        open_cost = cost - bound
        return Plan(
            status="time_limit" if timed_out else "optimal",
            gap=open_cost / max(self._operating_cost(), _NO_COST) if open_cost > _NO_COST else 0.0,
            cost=cost,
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
