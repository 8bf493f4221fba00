"""`boilerhouse study`"""

from argparse import Namespace
from dataclasses import replace

from controller.cli.inputs import demand_file, forecast_file, history_file, prices_file, tell
from controller.cli.terminal import print_table, progress
from controller.errors import InputError
from controller.market import Market
from controller.operations.units import plant_units
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.series import Series
from controller.study.amounts import run_amounts
from controller.study.case import Case, Summary
from controller.study.comparison import Comparison, Standing
from controller.study.foresight import foresight
from controller.study.gas_alone import GAS_ALONE
from controller.study.log_hours import logged_demand, on_line_at_first
from controller.study.log_words import LogWords, log_words
from controller.study.physics import check_physics, physics_notes
from controller.study.programme import Programme
from controller.study.report import REPORT, write_report
from controller.study.report_inputs import assumed_other_load, estimated_prices
from controller.study.report_sweep import cheaper_tunings, sweep_table
from controller.study.results import WARNINGS, Results, run_study, staged
from controller.study.scenario import LOST_PRICES, WRONG_PRICES, load_scenario
from controller.study.strategies import STRATEGIES, every_strategy
from controller.study.sweep import usual_prices_per_t
from controller.study.verdicts import (
    NOT_COMPARABLE,
    against_gas_alone,
    assumption,
    failures,
    no_saving,
    pressures,
)
from controller.verification.log import PlantLog, read_plant_log
from controller.verification.meters import Hints


def main(args: Namespace) -> None:
    case, log = _inputs(args)
    names = dict.fromkeys(args.strategy or ())
    chosen = every_strategy(case.plant) if "all" in names else [STRATEGIES[name] for name in names]
    programme = Programme.of(case, chosen, _risk_prices_per_t(args, case))
    with (
        staged(args.out) as folder,
        progress("simulating", case.steps * len(programme.runs)) as advance,
    ):
        results = run_study(programme, folder, advance, log)
        write_report(results, folder)
    _print_summary(results)
    if results.against_log:
        _print_log(log_words(results.against_log, case.plant))
    if results.sweep:
        print()
        print_table(sweep_table(case.plant, results.sweep))
        if beaten := cheaper_tunings(results):
            print(beaten)
        print()
    notes = *physics_notes(case.plant), assumed_other_load(case), estimated_prices(case)
    for note in filter(None, notes):
        print(f"Note: {note}")
    if counts := [f"{len(said)} under {name}" for name, said in results.warnings.items() if said]:
        print(f"Simulated alarms and warnings: {', '.join(counts)}. See {args.out / WARNINGS}.")
    print(f"The results are in {args.out}. Open the report: {args.out / REPORT}")


def _inputs(args: Namespace) -> tuple[Case, PlantLog | None]:
    if not (args.demand or args.log):
        raise InputError("--demand: is needed, unless --log gives the steam")
    hints = Hints(args.log_column, args.log_unit, args.heating_value)
    if any(hints) and not args.log:
        raise InputError("--log-column, --log-unit and --heating-value have no use without --log")
    plant = load_plant(args.plant, needs_links=False)
    check_physics(plant, str(args.plant))
    if not args.log:
        return _case(args, plant, demand_file(args.demand, plant)), None
    log = read_plant_log(args.log, plant, hints, tell)
    demand = demand_file(args.demand, plant) if args.demand else logged_demand(log, tell)
    case = _case(args, plant, demand)
    return replace(case, on=on_line_at_first(log, case)), log


def _case(args: Namespace, plant: Plant, drawn: Series) -> Case:
    demand, source = plant.wanted(drawn), args.demand or args.log
    whole = Span(demand.start_s, demand.end_s)
    history = history_file(args.history, plant, during=whole) if args.history else None
    if history and history.start_s >= demand.start_s:
        raise InputError(f"{args.history}: has nothing from before {source} begins")
    forecast = None if history else demand
    if args.forecast:
        forecast = forecast_file(args.forecast, plant)
    end_s = min(demand.end_s, demand.start_s + args.hours * 3600) if args.hours else demand.end_s
    during = Span(demand.start_s, end_s)
    if forecast and not during.overlaps(forecast.start_s, forecast.end_s):
        raise InputError(f"{args.forecast}: covers none of the time of {source}")
    scenario = load_scenario(args.scenario, plant, whole)
    demand = scenario.disturbed(demand, plant, during, args.seed)
    case = Case(plant, demand, forecast, end_s, args.noise, args.seed, scenario, history=history)
    market = _market(args, plant, during)
    for number, event in enumerate(scenario.events, start=1):
        if event.kind in (LOST_PRICES, WRONG_PRICES) and not args.prices:
            raise InputError(f"{args.scenario}: event {number}: {event.kind} needs --prices")
    return replace(case, foreseen=not (args.forecast or args.history), market=market)


def _market(args: Namespace, plant: Plant, during: Span) -> Market:
    if not args.prices:
        return Market()
    market = prices_file(args.prices, plant)
    if not any(series and during.overlaps(series.start_s, series.end_s) for series in market):
        raise InputError(f"{args.prices}: covers none of the time of {args.demand or args.log}")
    return market


def _risk_prices_per_t(args: Namespace, case: Case) -> list[float]:
    if args.sweep_risk is None:
        return []
    if foresight(case).known:
        raise InputError(
            "--sweep-risk: the demand is known in advance, so there is no risk to price. "
            "Give the supervisor only the past, with --history."
        )
    if not (prices := args.sweep_risk or usual_prices_per_t(case.plant)):
        raise InputError(f"--sweep-risk: needs prices, as steam costs nothing in {args.plant}")
    return prices


def _table(results: Results) -> list[list[str]]:
    case, comparison = results.case, results.comparison
    units, amounts = plant_units(case.plant), run_amounts(case.plant)

    def row(name: str, summary: Summary, saving: str = "", mark: str = "") -> list[str]:
        unserved_t = summary.unserved_t
        return [
            name,
            f"{summary.cost:,.2f}",
            *(amount.of(summary) for amount in amounts),
            units.tonnes(summary.steam_t, 2),
            f"{units.tonnes(unserved_t, 3)} ({unserved_t / (case.demand_t or 1):.2%})",
            *(str(summary.starts), saving, mark),
        ]

    headings = [
        *("Strategy", f"Cost {case.plant.site.currency}"),
        *(f"{amount.title} {amount.unit.name}" for amount in amounts),
        *(f"{title} {units.steam_amount.name}" for title in ("Steam", "Unserved")),
        *("Starts", "Saving" if comparison.baseline else "", ""),
    ]
    rows = [
        row(s.name, s.summary, _saving(comparison, s), "serves less" * s.serves_less)
        for s in comparison.standings
    ]
    if results.gas_alone:
        rows.append(row(GAS_ALONE, results.gas_alone.summary))
    return [headings, *rows]


def _print_summary(results: Results) -> None:
    case, comparison = results.case, results.comparison
    currency, units = case.plant.site.currency, plant_units(case.plant)
    steam, against = units.steam_amount.name, comparison.baseline_name
    print_table(_table(results))
    for sentence in failures(results, [*(s.name for s in comparison.standings), GAS_ALONE]):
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
        if not results.against_log:
            print(f"To see the saving, run it with --strategy optimal --strategy {against}.")
        return
    for standing in comparison.standings:
        if standing.saving is None and standing is not baseline:
            print(f"{standing.name} {no_saving(results, standing, baseline)}.")
    price = f"{units.per_amount(comparison.price_per_t):,.2f} {currency}/{steam}"
    print(f"A saving is against {against}, with unserved steam charged at {price}.")
    if sentence := against_gas_alone(results):
        print(sentence)


def _print_log(words: LogWords) -> None:
    print(f"\n{words.scope}")
    for table in filter(None, (words.accounts, words.curves, words.boilers)):
        print()
        print_table(table)
    print("", words.conclusion, *words.reasoning, *words.cautions, "", sep="\n")


def _saving(comparison: Comparison, standing: Standing) -> str:
    if not comparison.baseline or standing is comparison.baseline:
        return ""
    if standing.saving is None:
        return "none"
    part = comparison.saving_part(standing)
    return f"{standing.saving:+,.2f}" if part is None else f"{part:+.2%}"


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
