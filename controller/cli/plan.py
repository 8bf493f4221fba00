"""`boilerhouse plan`"""

import json
import math
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby

from controller.cli.inputs import boilers_on, demand_file, prices_file, tell
from controller.cli.terminal import print_table, progress
from controller.errors import InputError
from controller.market import Market
from controller.operations.schema import ShownUnit
from controller.operations.units import plant_units
from controller.plant.cost import fuel_per_s
from controller.plant.file.load import load_plant
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.plant.tariff import Quote, Tariff
from controller.schedule.anytime import plan_within
from controller.schedule.problem import Plan, Problem, Step, fired_by, whole_file_problem
from controller.schedule.process import SolverProcess
from controller.schedule.quality import bound_of
from drivers.points import Mode

_MOST_BOILER_STEPS = 100_000
_WIDEST_GAP = 10.0
# For each fuel, its field in the JSON, and how many kg or kJ make one.
_FIELDS = {
    Fuel.GAS: ("gas_kg", 1),
    Fuel.OIL: ("oil_kg", 1),
    Fuel.ELECTRICITY: ("electricity_kwh", 3600),
}

_Clock = Callable[[float], str]


def main(args: Namespace) -> None:
    plant = load_plant(args.plant, needs_links=False)
    demand = demand_file(args.demand, plant)
    market = prices_file(args.prices, plant) if args.prices else Market()
    on = boilers_on(args.on, plant)
    steps = plant.schedule.steps(demand.end_s - demand.start_s)
    if steps * len(plant.boilers) > _MOST_BOILER_STEPS:
        raise InputError(
            f"{args.demand}: spans {steps} steps, and one plan for this plant takes at most "
            f"{_MOST_BOILER_STEPS // len(plant.boilers)}; split the file, or use study"
        )
    problem = whole_file_problem(plant, demand, on, market)
    with SolverProcess() as scheduler, progress(f"planning {steps} steps"):
        plan = plan_within(problem, args.time_limit, scheduler.solve)
    tariff, clock = Tariff(plant, market), _clock(plant, plan)
    quotes = [tariff.mean(step.time_s, step.time_s + plan.step_s) for step in plan.steps]
    if args.json:
        print(json.dumps(_document(plant, plan, quotes), allow_nan=False))
    else:
        _print_steps(plant, plan, quotes, clock)
        _print_totals(problem, plan, clock)
    during = Span(demand.start_s, demand.end_s)
    for note in (
        *_of_the_price_file(args, plant, market, during),
        *_estimates(tariff, plan, clock),
    ):
        (tell if args.json else print)(note)


def _document(plant: Plant, plan: Plan, quotes: list[Quote]) -> dict[str, object]:
    taken = _taken(plant, plan)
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
                **(_price_fields(quote) if plant.electricity else {}),
            }
            for step, quote in zip(plan.steps, quotes, strict=True)
        ],
        **{_FIELDS[fuel][0]: round(each / _FIELDS[fuel][1], 6) for fuel, each in taken.items()},
        "co2_t": round(_co2_t(plant, taken), 6),
    }


def _price_fields(quote: Quote) -> dict[str, object]:
    per_mwh = round(quote.electricity_per_mwh, 9)
    return {"electricity_per_mwh": per_mwh, "electricity_estimated": quote.estimated}


def _taken(plant: Plant, plan: Plan) -> dict[Fuel, float]:
    """In kg or kJ, of each fuel that a boiler is on."""
    taken = {fuel: 0.0 for fuel in Fuel if fired_by(plant, fuel)}
    for step in plan.steps:
        for boiler, mode, kg_s in zip(plant.boilers, step.modes, step.steam_kg_s, strict=True):
            taken[boiler.fuel] += plan.step_s * fuel_per_s(boiler, mode, kg_s)
    return taken


def _co2_t(plant: Plant, taken: dict[Fuel, float]) -> float:
    return sum(plant.co2_kg(fuel) * amount for fuel, amount in taken.items()) / 1000


def _clock(plant: Plant, plan: Plan) -> _Clock:
    times_s = [*(step.time_s for step in plan.steps), plan.steps[-1].time_s + plan.step_s]
    clocks_change = len({plant.local_time(time_s).utcoffset() for time_s in times_s}) > 1
    form = "%a %Y-%m-%d %H:%M" + " %Z" * clocks_change
    return lambda time_s: plant.local_time(time_s).strftime(form)


def _print_steps(plant: Plant, plan: Plan, quotes: list[Quote], clock: _Clock) -> None:
    """A row for each stretch in which nothing changes."""
    steam, priced = plant_units(plant).steam, plant.electricity is not None
    unit = f"{plant.site.currency}/MWh"

    def cells(t: int) -> list[str]:
        price = f"{'~' * quotes[t].estimated}{quotes[t].electricity_per_mwh:z,.2f}"
        return [price] * priced + _cells(plan.steps[t], steam)

    rows = [["From", *[unit] * priced, "Demand", *(b.name for b in plant.boilers), "Short"]]
    for same, steps in groupby(range(len(plan.steps)), key=cells):
        rows.append([clock(plan.steps[next(steps)].time_s), *same])
    print_table(rows)
    print(
        f"Until {clock(plan.steps[-1].time_s + plan.step_s)}. Steam is in {steam.name}, "
        f"and times are in {plant.site.timezone}."
    )
    if priced:
        marked = ", and ~ marks an estimate" * any(quote.estimated for quote in quotes)
        print(f"{unit} is the price of electricity without fees{marked}.")
    print()


def _print_totals(problem: Problem, plan: Plan, clock: _Clock) -> None:
    plant, units = problem.plant, plant_units(problem.plant)
    currency = plant.site.currency
    quality = least = "the least possible" + " under the plant's rules" * plant.rules.any_set
    if plan.status == "time_limit":
        open_cost = math.ceil(100 * (plan.cost - bound_of(problem, plan))) / 100
        above = f"{open_cost:,.2f} {currency} above {least}"
        # A part of a cost that is near zero would say nothing.
        gap = f" (a gap of {plan.gap:.2%})" * (plan.gap < _WIDEST_GAP)
        quality = f"the best within the time limit, at most {above}{gap}"
    print(_amounts(plant, plan))
    print(f"Cost: {plan.cost:z,.2f} {currency}, {quality}.")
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


def _amounts(plant: Plant, plan: Plan) -> str:
    units, taken = plant_units(plant), _taken(plant, plan)
    amounts = [f"{units.amount(fuel).text(amount)} of {fuel}" for fuel, amount in taken.items()]
    co2 = f"{_co2_t(plant, taken):,.2f} t of CO₂"
    if Fuel.ELECTRICITY in taken and not plant.co2_kg(Fuel.ELECTRICITY):
        co2 += ", with none counted for electricity"
    return f"Fuel: {' and '.join(amounts)}, for {co2}."


def _of_the_price_file(
    args: Namespace, plant: Plant, market: Market, during: Span
) -> Iterator[str]:
    if market.electricity_per_mwh and not plant.electricity:
        yield f"{args.prices} has prices of electricity, but the plant file has no [electricity]."
    if args.prices and not any(s and during.overlaps(s.start_s, s.end_s) for s in market):
        yield f"{args.prices} covers none of the time of {args.demand}."


def _estimates(tariff: Tariff, plan: Plan, clock: _Clock) -> Iterator[str]:
    steps_s = defaultdict(list)
    for step in plan.steps:
        times_s = step.time_s, *tariff.changes(step.time_s, step.time_s + plan.step_s)
        if words := max(map(tariff.stand_ins, times_s), key=len):
            steps_s[words].append(step.time_s)
    for words, begins_s in steps_s.items():
        yield (
            f"Prices are estimated in {len(begins_s)} of {len(plan.steps)} steps, "
            f"first at {clock(begins_s[0])}: {words}."
        )


def _cells(step: Step, steam: ShownUnit) -> list[str]:
    boilers = [
        steam.number(steam_kg_s) if mode is Mode.ON else mode.label
        for mode, steam_kg_s in zip(step.modes, step.steam_kg_s, strict=True)
    ]
    short = steam.number(step.shortfall_kg_s) if step.shortfall_kg_s else ""
    return [steam.number(step.demand_kg_s), *boilers, short]
