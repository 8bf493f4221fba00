"""A linear Pyomo model as the arrays that HiGHS takes, kept in step with its parameters.

Pyomo's own interface works out every coefficient anew for each solve, which takes longer than a
short plan's search. It also passes over a refused option, and a bound that is infinite at first.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import identify_mutable_parameters
from pyomo.repn import generate_standard_repn

from controller.errors import RunError
from drivers.clock import wall_s

_Floats = NDArray[np.float64]
_Status = highspy.HighsModelStatus
_LEAST_TIME_S = 0.01


class OutOfTimeError(RunError):
    pass


class Result(NamedTuple):
    objective: float
    bound: float
    """No solution is better. It is −∞ where time ran out before one was proven."""
    timed_out: bool


class _Numbers:
    """Expressions of parameters, of which only those that can have changed are worked out again."""

    def __init__(self, expressions: Iterable[Any]) -> None:
        self._expressions = list(expressions)
        self._values = np.array([pyo.value(e) for e in self._expressions], dtype=float)
        parameters, users = {}, defaultdict(list)
        for place, expression in enumerate(self._expressions):
            if not pyo.is_constant(expression):
                for parameter in identify_mutable_parameters(expression):
                    parameters[id(parameter)] = parameter
                    users[id(parameter)].append(place)
        self._parameters, self._users = list(parameters.values()), list(users.values())
        self._seen = [parameter.value for parameter in self._parameters]

    def now(self) -> _Floats:
        given = [parameter.value for parameter in self._parameters]
        changes = zip(given, self._seen, self._users, strict=True)
        for place in {place for new, old, users in changes if new != old for place in users}:
            self._values[place] = pyo.value(self._expressions[place])
        self._seen = given
        return self._values.copy()


class HighsModel:
    """Only the model's parameters may change afterwards. Every objective is minimised."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        self._columns = ComponentMap()
        columns: list[int] = []
        starts, coefficients, row_bounds = [], [], []
        for constraint in model.component_data_objects(pyo.Constraint):
            lower, body, upper = constraint.to_bounded_expression()
            terms = self._terms(body)
            starts.append(len(columns))
            columns += [self._columns[variable] for variable in terms.linear_vars]
            coefficients += terms.linear_coefs
            row_bounds += [bound - terms.constant for bound in _bounds(lower, upper)]
        self._objectives = ComponentMap()
        for objective in model.component_data_objects(pyo.Objective):
            terms = self._terms(objective.expr)
            places = [self._columns[variable] for variable in terms.linear_vars]
            self._objectives[objective] = places, _Numbers([terms.constant, *terms.linear_coefs])
        self._variables = variables = list(self._columns)
        self._starts, self._indices = np.array(starts, np.int32), np.array(columns, np.int32)
        self._coefficients, self._row_bounds = _Numbers(coefficients), _Numbers(row_bounds)
        self._bounds = _Numbers(bound for v in variables for bound in _bounds(v.lower, v.upper))
        self._whole = np.array([variable.is_integer() for variable in variables], np.int32)
        self._solution = np.zeros(len(variables))

    def minimise(
        self,
        objective: pyo.Objective,
        deadline_s: float,
        options: Mapping[str, Any],
        *,
        relaxed: bool = False,
        fixed: Iterable[pyo.Var] = (),
        warm: bool = False,
    ) -> Result:
        """One run of HiGHS, which leaves its solution in the model's variables.

        The `fixed` variables keep their last values, rounded. A `warm` run sets out from the last
        solution. Each run has a HiGHS of its own, whose clock would else count the earlier runs.
        """
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in options.items():
            _check(highs.setOptionValue(name, value), f"the option {name} = {value}")
        _check(highs.passModel(*self._arrays(objective, relaxed, fixed)), "the problem's numbers")
        if warm:
            start = highspy.HighsSolution()
            start.col_value = self._solution.tolist()
            _check(highs.setSolution(start), "the first solution")
        left_s = max(_LEAST_TIME_S, deadline_s - wall_s())
        _check(highs.setOptionValue("time_limit", left_s), "the time limit")
        highs.run()  # The model's status says all that its own would.
        result = _result(highs, relaxed)
        values = highs.getSolution().col_value
        self._solution = np.array(values)
        for variable, value in zip(self._variables, values, strict=True):
            variable.set_value(value, skip_validation=True)
        return result

    def _terms(self, expression: Any) -> Any:
        terms = generate_standard_repn(expression, compute_values=False, quadratic=False)
        if not terms.is_linear():
            raise ValueError(f"{expression} is not linear")
        for variable in terms.linear_vars:
            self._columns.setdefault(variable, len(self._columns))
        return terms

    def _arrays(self, objective: Any, relaxed: bool, fixed: Iterable[Any]) -> tuple[Any, ...]:
        """The arguments of `passModel`."""
        places, numbers = self._objectives[objective]
        terms, costs = numbers.now(), np.zeros(len(self._variables))
        costs[places] = terms[1:]
        bounds, held = self._bounds.now().reshape(-1, 2).T, [self._columns[v] for v in fixed]
        bounds[:, held] = self._solution[held].round()
        return (
            *(len(costs), len(self._starts), len(self._indices)),
            *(highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, terms[0], costs),
            *np.ascontiguousarray(bounds),
            *np.ascontiguousarray(self._row_bounds.now().reshape(-1, 2).T),
            *(self._starts, self._indices, self._coefficients.now()),
            np.zeros_like(self._whole) if relaxed else self._whole,
        )


def _bounds(lower: Any, upper: Any) -> tuple[Any, Any]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _check(status: highspy.HighsStatus, what: str) -> None:
    """A warning is no refusal: HiGHS gives one for each coefficient that it takes as zero."""
    if status == highspy.HighsStatus.kError:
        raise RunError(f"no plan was found: HiGHS refuses {what}")


def _result(highs: highspy.Highs, relaxed: bool) -> Result:
    status, info = highs.getModelStatus(), highs.getInfo()
    timed_out = status == _Status.kTimeLimit
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if timed_out and (relaxed or not found):  # An unfinished relaxation is no bound.
        raise OutOfTimeError("no plan was found: the time limit came first")
    if not (found and (timed_out or status == _Status.kOptimal)):
        raise RunError(f"no plan was found: HiGHS reports '{highs.modelStatusToString(status)}'")
    objective = info.objective_function_value
    return Result(objective, objective if relaxed else info.mip_dual_bound, timed_out)
