"""What the plant costs in each step of a day plan, by which of its boilers are on line."""

import numpy as np

from controller.plant.risk import steam_cost_per_t
from controller.schedule.day_ahead.plan import DayProblem
from controller.schedule.loadings import Fleet, Floats, Loadings, Modes
from controller.schedule.problem import Step
from drivers.points import Mode

# The near plan ranks the rules. Here each has a price that no saving outweighs, but steam does.
_RULE_TIMES_THE_COST = 100.0
_LIMIT_TIMES_THE_SHORTFALL = 100.0


class StepCosts:
    def __init__(self, day: DayProblem) -> None:
        problem = self._problem = day.problem
        plant, count = problem.plant, len(day.spans)
        self._spans, self._fleet = day.spans, Fleet.of(problem)
        self.lengths_s = np.diff(day.spans).ravel()
        self._demand_kg_s = np.array(problem.demand_kg_s)
        self._prices = np.array(problem.step_prices)
        self._sizes_kg_s = np.array([unit.steam_max_kg_s for unit in problem.units])
        self._is_open = np.array([step not in problem.closed_steps for step in range(count)])
        self._shortfall_per_kg = plant.schedule.shortfall_cost_per_t / 1000
        self.penalty_per_kg = _RULE_TIMES_THE_COST * max(abs(steam_cost_per_t(plant)), 1.0) / 1000

    def of(self, modes: Modes) -> Floats:
        """`modes` has an axis of steps, one of the choices in each, and one of boilers."""
        problem, (count, choices, boilers) = self._problem, modes.shape
        on = modes == Mode.ON.value
        loadings = Loadings(self._fleet, (on * Mode.ON.value).reshape(-1, boilers))
        demand_kg_s = self._demand_kg_s.repeat(choices)
        cost, short_kg_s, _ = loadings.at(demand_kg_s, self._prices.repeat(choices, axis=0))
        limit_per_kg = _LIMIT_TIMES_THE_SHORTFALL * max(self._shortfall_per_kg, self.penalty_per_kg)
        per_s = cost / problem.plant.schedule.step_s + self._shortfall_per_kg * short_kg_s
        per_s += limit_per_kg * loadings.violation_kg_s

        sizes_kg_s = (on * self._sizes_kg_s).reshape(-1, boilers)
        lacking_kg_s = np.zeros(len(per_s))
        if any(reserve := problem.reserve):
            lacking_kg_s += reserve.lacking_kg_s(demand_kg_s, sizes_kg_s)
        if problem.keeps_one_on_line:
            lacking_kg_s += self._sizes_kg_s.max() * ~on.any(axis=2).ravel()
        per_s += self.penalty_per_kg * lacking_kg_s * self._is_open.repeat(choices)

        per_s, capacities_kg_s = per_s.reshape(count, choices), on @ self._sizes_kg_s
        for step, spread in enumerate(problem.spreads):
            lost_kg_s = spread.shortfall_kg_s(capacities_kg_s[step])
            per_s[step] += problem.risk_cost_per_t / 1000 * lost_kg_s
        return np.asarray(per_s * self.lengths_s[:, np.newaxis])

    def loaded(self, modes: Modes) -> tuple[Step, ...]:
        """The steps for a row of modes in each."""
        loadings = Loadings(self._fleet, (modes == Mode.ON.value) * Mode.ON.value)
        loading = loadings.at(self._demand_kg_s, self._prices)
        rows = zip(
            self._spans,
            self._problem.demand_kg_s,
            loading.shortfall_kg_s.tolist(),
            modes.tolist(),
            loadings.steam_kg_s(loading).tolist(),
            strict=True,
        )
        return tuple(
            Step(span.start_s, demand_kg_s, short_kg_s, tuple(map(Mode, row)), tuple(loads_kg_s))
            for span, demand_kg_s, short_kg_s, row, loads_kg_s in rows
        )
