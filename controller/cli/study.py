"""`boilerhouse study`"""

from argparse import Namespace
from dataclasses import replace

from controller.cli.inputs import demand_file, forecast_file, history_file, prices_file
from controller.cli.terminal import print_table, progress
from controller.errors import InputError
from controller.market import Market
from controller.operations.units import plant_units
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.study.case import Case
from controller.study.comparison import BASELINE, Comparison, Standing
from controller.study.physics import check_physics, physics_notes
from controller.study.report import REPORT, write_report
from controller.study.results import WARNINGS, Results, run_study, staged
from controller.study.scenario import load_scenario
from controller.study.strategies import OPTIMAL, STRATEGIES
from controller.study.verdicts import NOT_COMPARABLE, assumption, failures, no_saving, pressures


def main(args: Namespace) -> None:
    case = _case(args)
    names = args.strategy or [OPTIMAL.name, BASELINE]
    strategies = [
        STRATEGIES[name] for name in (STRATEGIES if "all" in names else dict.fromkeys(names))
    ]
    with (
        staged(args.out) as folder,
        progress("simulating", case.steps * len(strategies)) as advance,
    ):
        results = run_study(case, strategies, folder, advance)
        write_report(results, folder)
    _print_summary(results)
    for note in physics_notes(case.plant):
        print(f"Note: {note}")
    if counts := [f"{len(said)} under {name}" for name, said in results.warnings.items() if said]:
        print(f"Simulated alarms and warnings: {', '.join(counts)}. See {args.out / WARNINGS}.")
    print(f"The results are in {args.out}. Open the report: {args.out / REPORT}")


def _case(args: Namespace) -> Case:
    plant = load_plant(args.plant, needs_links=False)
    check_physics(plant, str(args.plant))
    demand = plant.wanted(demand_file(args.demand, plant))
    whole = Span(demand.start_s, demand.end_s)
    history = history_file(args.history, plant, during=whole) if args.history else None
    if history and history.start_s >= demand.start_s:
        raise InputError(f"{args.history}: has nothing from before {args.demand} begins")
    forecast = None if history else demand
    if args.forecast:
        forecast = forecast_file(args.forecast, plant)
    end_s = min(demand.end_s, demand.start_s + args.hours * 3600) if args.hours else demand.end_s
    during = Span(demand.start_s, end_s)
    if forecast and not during.overlaps(forecast.start_s, forecast.end_s):
        raise InputError(f"{args.forecast}: covers none of the time of {args.demand}")
    scenario = load_scenario(args.scenario, plant, whole)
    demand = scenario.disturbed(demand, plant, during, args.seed)
    case = Case(plant, demand, forecast, end_s, args.noise, args.seed, scenario, history=history)
    market = _market(args, plant, during)
    return replace(case, foreseen=not (args.forecast or args.history), market=market)


def _market(args: Namespace, plant: Plant, during: Span) -> Market:
    if not args.prices:
        return Market()
    market = prices_file(args.prices, plant)
    if not any(series and during.overlaps(series.start_s, series.end_s) for series in market):
        raise InputError(f"{args.prices}: covers none of the time of {args.demand}")
    return market


def _print_summary(results: Results) -> None:
    case, comparison = results.case, results.comparison
    currency, units = case.plant.site.currency, plant_units(case.plant)
    gas, steam = units.gas_amount.name, units.steam_amount.name
    amounts = f"Gas {gas}", f"Steam {steam}", f"Unserved {steam}"
    rows = [["Strategy", f"Cost {currency}", *amounts, "Starts", "", ""]]
    for standing in comparison.standings:
        cost, gas_kg, steam_t, unserved_t, starts = standing.summary
        rows.append(
            [
                standing.name,
                *(
                    f"{cost:,.2f}",
                    units.gas_amount.number(gas_kg),
                    units.tonnes(steam_t, 2),
                    f"{units.tonnes(unserved_t, 3)} ({unserved_t / (case.demand_t or 1):.2%})",
                    str(starts),
                ),
                _saving(comparison, standing),
                "serves less" if standing.serves_less else "",
            ]
        )
    if BASELINE in results.outcomes:
        rows[0][-2] = "Saving"
    print_table(rows)
    for sentence in failures(results, (standing.name for standing in comparison.standings)):
        print(f"Warning: {sentence}")
    for sentence in pressures(results, results.outcomes):
        print(sentence)
    print(
        f"\nSimulated over {(case.end_s - case.start_s) / 3600:.4g} h, with a demand of "
        f"{units.tonnes_text(case.demand_t, 2)}. {_least_cost(results)}"
    )
    if assumed := assumption(results):
        print(assumed)
    if not (baseline := comparison.baseline):
        print(f"To see the saving, run it with --strategy optimal --strategy {BASELINE}.")
        return
    for standing in comparison.standings:
        if standing.saving is None and standing is not baseline:
            print(f"{standing.name} {no_saving(results, standing, baseline)}.")
    price = f"{units.per_amount(comparison.price_per_t):,.2f} {currency}/{steam}"
    print(f"A saving is against {BASELINE}, with unserved steam charged at {price}.")


def _saving(comparison: Comparison, standing: Standing) -> str:
    if not comparison.baseline or standing is comparison.baseline:
        return ""
    if standing.saving is None:
        return "none"
    part = comparison.saving_part(standing)
    return "" if part is None else f"{part:+.2%}"


def _least_cost(results: Results) -> str:
    if results.mismatches:
        return NOT_COMPARABLE
    least = results.least
    bound = "" if least.exact else "at least "
    unserved = plant_units(results.case.plant).tonnes_text(least.unserved_t, 3)
    serving = f"with {unserved} unserved" if least.unserved_t else "for all of it"
    return (
        f"With perfect foresight the least cost is {bound}{least.cost:,.2f} "
        f"{results.case.plant.site.currency}, {serving}."
    )
