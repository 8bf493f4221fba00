"""`boilerhouse plan`"""

import json
import math
from argparse import Namespace
from itertools import groupby

from controller.cli.inputs import boilers_on, demand_file
from controller.cli.terminal import print_table, progress
from controller.errors import InputError
from controller.operations.schema import ShownUnit
from controller.operations.units import plant_units
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from controller.schedule.anytime import plan_within
from controller.schedule.problem import Plan, Problem, Step, whole_file_problem
from controller.schedule.process import SolverProcess
from controller.schedule.quality import bound_of
from drivers.points import Mode

_MOST_BOILER_STEPS = 100_000


def main(args: Namespace) -> None:
    plant = load_plant(args.plant, needs_links=False)
    demand = demand_file(args.demand, plant)
    on = boilers_on(args.on, plant)
    steps = plant.schedule.steps(demand.end_s - demand.start_s)
    if steps * len(plant.boilers) > _MOST_BOILER_STEPS:
        raise InputError(
            f"{args.demand}: spans {steps} steps, and one plan for this plant takes at most "
            f"{_MOST_BOILER_STEPS // len(plant.boilers)}; split the file, or use study"
        )
    problem = whole_file_problem(plant, demand, on)
    with SolverProcess() as scheduler, progress(f"planning {steps} steps"):
        plan = plan_within(problem, args.time_limit, scheduler.solve)
    if args.json:
        print(json.dumps(_document(plant, plan), allow_nan=False))
    else:
        _print_schedule(problem, plan)


def _document(plant: Plant, plan: Plan) -> dict[str, object]:
    return {
        "status": plan.status,
        "gap": plan.gap,
        "cost": round(plan.cost, 6),
        "shortfall_t": round(plan.shortfall_t, 9),
        "bent_rules": [
            {
                "rule": violation.rule.value,
                "boiler": violation.boiler,
                "first": plant.local_time(violation.first_s).isoformat(),
                "steps": violation.steps,
            }
            for violation in plan.violations
        ],
        "steps": [
            {
                "time": plant.local_time(step.time_s).isoformat(),
                "demand_kg_s": round(step.demand_kg_s, 9),
                "shortfall_kg_s": round(step.shortfall_kg_s, 9),
                "boilers": {
                    boiler.name: {"mode": mode.label, "steam_kg_s": round(steam_kg_s, 9)}
                    for boiler, mode, steam_kg_s in zip(
                        plant.boilers, step.modes, step.steam_kg_s, strict=True
                    )
                },
            }
            for step in plan.steps
        ],
    }


def _print_schedule(problem: Problem, plan: Plan) -> None:
    """A row for each stretch in which nothing changes, then the totals."""
    plant, end_s = problem.plant, plan.steps[-1].time_s + plan.step_s
    times_s = [*(step.time_s for step in plan.steps), end_s]
    clocks_change = len({plant.local_time(time_s).utcoffset() for time_s in times_s}) > 1

    def clock(time_s: float) -> str:
        return plant.local_time(time_s).strftime("%a %Y-%m-%d %H:%M" + " %Z" * clocks_change)

    units = plant_units(plant)
    rows = [["From", "Demand", *(boiler.name for boiler in plant.boilers), "Short"]]
    for cells, steps in groupby(plan.steps, key=lambda step: _cells(step, units.steam)):
        rows.append([clock(next(steps).time_s), *cells])
    print_table(rows)
    print(
        f"Until {clock(end_s)}. Steam is in {units.steam.name}, "
        f"and times are in {plant.site.timezone}.\n"
    )

    currency = plant.site.currency
    quality = least = "the least possible" + " under the plant's rules" * plant.rules.any_set
    if plan.status == "time_limit":
        open_cost = math.ceil(100 * (plan.cost - bound_of(problem, plan))) / 100
        above = f"{open_cost:,.2f} {currency} above {least}"
        quality = f"the best within the time limit, at most {above} (a gap of {plan.gap:.2%})"
    print(f"Cost: {plan.cost:,.2f} {currency}, {quality}.")
    if short := [step for step in plan.steps if step.shortfall_kg_s > 0]:
        penalty = plan.shortfall_t * plant.schedule.shortfall_cost_per_t
        print(
            f"Shortfall: {units.tonnes_text(plan.shortfall_t, 3)} "
            f"in {len(short)} of {len(plan.steps)} steps, "
            f"first at {clock(short[0].time_s)}. It makes up {penalty:,.2f} {currency} of the cost."
        )
    else:
        print("Demand is met in every step.")
    for violation in plan.violations:
        print(
            f"Rule violated ({violation.rule}): {violation.text} "
            f"in {violation.steps} of {len(plan.steps)} steps, "
            f"first at {clock(violation.first_s)}."
        )
    if plan.violations and plan.status == "time_limit":
        print("A longer --time-limit may violate the rules less.")
    if plant.rules.any_set and not plan.violations:
        print("Every rule is kept.")


def _cells(step: Step, steam: ShownUnit) -> list[str]:
    boilers = [
        steam.number(steam_kg_s) if mode is Mode.ON else mode.label
        for mode, steam_kg_s in zip(step.modes, step.steam_kg_s, strict=True)
    ]
    short = steam.number(step.shortfall_kg_s) if step.shortfall_kg_s else ""
    return [steam.number(step.demand_kg_s), *boilers, short]
