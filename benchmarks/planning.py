"""A plan for the paper's five boilers, beside PyPSA's."""

from collections.abc import Iterator

from benchmarks.figures import Figure, Finding, race, timed
from benchmarks.peer_pypsa import DIFFERENCES, PypsaPlanner
from benchmarks.receding import first_problem, forecasts, next_problem
from benchmarks.shipped import paper_plant, synthetic_day
from controller.plant.schema import Header, Plant
from controller.schedule.problem import Problem
from controller.schedule.solver import PlanSolver

_LIMIT_S = 60.0
_SEED = 1
_EVERY = 4  # PyPSA would take a minute for all of a day's plans.


def measure() -> Iterator[Finding]:
    plant = paper_plant()
    problems = _a_days_problems(plant)[::_EVERY]
    _, mean_s = _beside_pypsa(problems)
    _, first_s = timed(lambda problem: PlanSolver().solve(problem, _LIMIT_S), problems[0])
    yield Figure("Plan, 5 boilers and 11 steps", 1000 * mean_s["ours"], "ms", at_most=100)
    yield Figure("  the first, with building the model", 1000 * first_s, "ms")
    yield Figure("  PyPSA", 1000 * mean_s["PyPSA"], "ms")
    yield Figure("  faster than PyPSA", mean_s["PyPSA"] / mean_s["ours"], "times", at_least=25)

    costs, mean_s = _beside_pypsa(_a_days_problems(_as_pypsa_sees_it(plant))[::_EVERY])
    apart = max(abs(theirs / ours - 1) for ours, theirs in zip(*costs.values(), strict=True))
    yield Figure("  on the exact variant, faster", mean_s["PyPSA"] / mean_s["ours"], "times")
    yield Figure("  on the exact variant, costs differ by", 100 * apart, "%", at_most=0.01)
    yield (
        f"Plans: the mean of {len(problems)} windows spread over the synthetic day, with seeded "
        f"forecast errors. Both use HiGHS on one thread, with the same options and gap. "
        f"{DIFFERENCES} The exact variant has no start-up time and no header limits."
    )


def _a_days_problems(plant: Plant) -> list[Problem]:
    demand_kg_s = synthetic_day(plant).values
    first, *later = forecasts(demand_kg_s, plant.schedule.horizon_steps, _SEED)
    solver, problems = PlanSolver(), [first_problem(plant, first)]
    for forecast in later:
        problems.append(next_problem(problems[-1], solver.solve(problems[-1], _LIMIT_S), forecast))
    return problems


def _beside_pypsa(problems: list[Problem]) -> tuple[dict[str, list[float]], dict[str, float]]:
    solver = PlanSolver()

    def our_cost(problem: Problem) -> float:
        return solver.solve(problem, _LIMIT_S).cost

    return race({"ours": our_cost, "PyPSA": PypsaPlanner(problems[0]).cost}, problems, turn=6)


def _as_pypsa_sees_it(plant: Plant) -> Plant:
    boilers = tuple(boiler.model_copy(update={"startup_min": 0.0}) for boiler in plant.boilers)
    return plant.model_copy(update={"boilers": boilers, "header": Header(link=plant.header.link)})
