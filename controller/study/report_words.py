"""What a report says: the answer, the table and the inputs, as plain text."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.operations.units import plant_units
from controller.study.amounts import run_amounts
from controller.study.case import Case, Summary
from controller.study.comparison import Standing
from controller.study.gas_alone import GAS_ALONE, fuels_alone
from controller.study.physics import fuel_notes
from controller.study.results import Results
from controller.study.strategies import OPTIMAL
from controller.study.verdicts import (
    NOT_COMPARABLE,
    against_gas_alone,
    assumption,
    failures,
    no_saving,
    pressures,
    saved,
)


class Answer(NamedTuple):
    headline: str
    failures: list[str]
    """Lost steam and deep sags, which are part of the headline."""
    steam: str
    gas_alone: str
    assumption: str
    """What the supervisor knew of the demand."""
    details: list[str]
    notes: list[str]
    """Where the physics and the fuel curves disagree."""
    options: str
    """What to run for the saving of `optimal`, if this study does not give it."""


class StrategyRow(NamedTuple):
    name: str
    tag: str
    description: str
    cost: str
    unserved: str
    unserved_part: str
    like_for_like_cost: str
    saving: str = ""
    saving_part: str = ""
    amounts: Sequence[str] = ()
    """One for each of `run_amounts`."""
    starts: str = "–"
    style: str = ""
    failure: str = ""


def answer(results: Results) -> Answer:
    ours, baseline = results.comparison.subject, results.comparison.baseline
    complete = baseline and ours.name == OPTIMAL.name
    if baseline and ours is not baseline:
        names, said = [ours.name, baseline.name], _against_baseline(results, ours, baseline)
    else:
        names, said = [ours.name], _against_least(results, ours)
    verdict, steam, *details = said
    options = f"--strategy {OPTIMAL.name} --strategy {results.comparison.baseline_name}"
    failed = list(failures(results, names))
    return Answer(
        f"{_over(results.case)}, {ours.name} {verdict}.",
        failed,
        f"{ours.name if failed else 'It'} {steam}",
        _against_gas_alone(results),
        assumption(results),
        [*details, *pressures(results, names)],
        [NOT_COMPARABLE, *fuel_notes(results.case.plant)] if results.mismatches else [],
        "" if complete or results.against_log else options,
    )


def _against_gas_alone(results: Results) -> str:
    """A saving is followed by that run's deep sag. With none, the sentence itself says why."""
    failed = failures(results, [GAS_ALONE]) if results.saving_against_gas_alone else ()
    return " ".join([against_gas_alone(results), *failed])


def _against_baseline(results: Results, ours: Standing, baseline: Standing) -> list[str]:
    """The verdict, the steam, and any details."""
    case, comparison = results.case, results.comparison
    currency, units = case.plant.site.currency, plant_units(case.plant)
    ours_t, theirs_t = ours.summary.unserved_t, baseline.summary.unserved_t
    extra_t = ours_t - theirs_t
    change = f"{units.tonnes_text(abs(extra_t), 3)} {'more' if extra_t > 0 else 'less'}"
    if not units.steam_amount.rounded(1000 * extra_t):
        change = "as much"
    steam = (
        f"left {change} steam unserved: {units.tonnes_text(ours_t, 3)} "
        f"against {units.tonnes_text(theirs_t, 3)}, "
        f"of a demand of {units.tonnes_text(case.demand_t, 1)}."
    )
    if not (saving := comparison.saving):
        return [no_saving(results, ours, baseline), steam]
    return [
        saved(saving, baseline.name, currency),
        steam,
        f"This is like for like: each unserved {units.steam_word} is charged at "
        f"{money(units.per_amount(comparison.price_per_t))} {currency}. "
        f"Without that charge, {ours.name} cost "
        f"{money(ours.summary.cost)} {currency} and {baseline.name} "
        f"{money(baseline.summary.cost)} {currency}.",
    ]


def _against_least(results: Results, ours: Standing) -> list[str]:
    """Likewise. A run that is cheap by serving less is not set against the least possible."""
    case, least, summary = results.case, results.least, ours.summary
    currency, extra = case.plant.site.currency, round(summary.cost - least.cost, 2)
    cost, service = f"cost {money(summary.cost)} {currency}", results.comparison.service
    units = plant_units(case.plant)
    steam = (
        f"left {units.tonnes_text(summary.unserved_t, 3)} of steam unserved, "
        f"of a demand of {units.tonnes_text(case.demand_t, 1)}."
    )
    cheap_by_less = extra < 0 and service.serves_less(summary.unserved_t, least.unserved_t)
    if results.mismatches or cheap_by_less or service.loses_much(summary.unserved_t):
        return [cost, steam]
    bound = "the least possible cost" if least.exact else "a lower bound on the cost"
    part = results.comparison.part(abs(extra), least.cost)
    percent = "" if part is None else f" ({part:.2%})"
    gap = f"{money(abs(extra))} {currency}{percent} {'below' if extra < 0 else 'above'}"
    details = [f"With perfect foresight, {bound} is {money(least.cost)} {currency}."]
    if extra < 0:
        details.append(
            "A run can come out below it by leaving steam unserved, or where the simulated "
            "boilers burn less than the plant file's fuel curves say."
        )
    return [f"{cost}, which is {gap} {bound}", steam, *details]


def _over(case: Case) -> str:
    return f"In {duration(case.end_s - case.start_s)} of simulation"


def rows(results: Results) -> list[StrategyRow]:
    """The strategies, the best first, and then gas alone and the least possible cost."""
    strategies = [_strategy_row(results, standing) for standing in results.comparison.standings]
    alone = [_gas_alone_row(results, results.gas_alone.summary)] if results.gas_alone else []
    return [*strategies, *alone, _least_row(results)]


def _strategy_row(results: Results, standing: Standing) -> StrategyRow:
    summary, (tag, style) = standing.summary, _tag(results, standing)
    row = _run_row(results, summary, standing.saving)._replace(
        name=standing.name,
        tag=tag,
        style=style,
        description=next(s.description for s in results.strategies if s.name == standing.name),
        failure="".join(failures(results, [standing.name])),
    )
    is_baseline = standing is results.comparison.baseline
    return row._replace(saving="baseline", saving_part="") if is_baseline else row


def _gas_alone_row(results: Results, summary: Summary) -> StrategyRow:
    return _run_row(results, summary, None)._replace(
        name=fuels_alone(results.case.plant).capitalize(),
        tag="another plant",
        style="least",
        description=f"The plant without its electric boilers, under {OPTIMAL.name}.",
        failure="".join(failures(results, [GAS_ALONE])),
        saving="–",
    )


def _run_row(results: Results, summary: Summary, saving: float | None) -> StrategyRow:
    amounts = [amount.of(summary) for amount in run_amounts(results.case.plant)]
    row = _row(results, summary.cost, summary.unserved_t, saving)
    return row._replace(amounts=amounts, starts=f"{summary.starts:,}")


def _tag(results: Results, standing: Standing) -> tuple[str, str]:
    """A row's label and style."""
    standings = results.comparison.standings
    if standing.serves_less:
        return "serves less steam: not ranked", "unranked"
    if results.comparison.service.loses_much(standing.summary.unserved_t):
        return "loses steam: not ranked", "unranked"
    if len(standings) > 1 and standing.like_for_like_cost == standings[0].like_for_like_cost:
        return "best like for like", "best"
    return "", ""


def _least_row(results: Results) -> StrategyRow:
    least, comparison = results.least, results.comparison
    tag, saving, baseline = "exact" if least.exact else "lower bound", None, comparison.baseline
    description = "Calculated with perfect foresight, not simulated."
    if results.mismatches:
        tag = "not comparable"
        description = "Calculated on fuel curves that the simulated boilers do not follow."
    elif results.case.scenario.disturbs:
        description = "Calculated with perfect foresight, and without the scenario's faults."
    elif baseline and comparison.service.is_fair(least.unserved_t, baseline.summary.unserved_t):
        charge = comparison.price_per_t * least.unserved_t
        saving = baseline.like_for_like_cost - least.cost - charge
    return _row(results, least.cost, least.unserved_t, saving)._replace(
        name="Least possible", tag=tag, style="least", description=description
    )


def _row(results: Results, cost: float, unserved_t: float, saving: float | None) -> StrategyRow:
    comparison, demand_t = results.comparison, results.case.demand_t
    like_for_like = cost + comparison.price_per_t * unserved_t
    amount = plant_units(results.case.plant).tonnes(unserved_t, 3)
    unserved = amount, f"{unserved_t / demand_t:.2%}" if demand_t else ""
    # Side by side, two such costs would still read as a saving.
    charged = "–" if comparison.service.loses_much(unserved_t) else money(like_for_like)
    row = StrategyRow("", "", "", money(cost), *unserved, charged)
    row = row._replace(amounts=["–"] * len(run_amounts(results.case.plant)))
    if saving is None:
        return row._replace(saving="none")
    part = comparison.part(abs(saving), like_for_like + saving)
    words = ("" if part is None else f"{part:.2%}"), "loss" * (round(saving, 2) < 0)
    return row._replace(saving=money(saving), saving_part=" ".join(words).strip())


def money(amount: float) -> str:
    return f"{amount:z,.2f}".replace("-", "−")


def duration(seconds: float) -> str:
    for unit, unit_s in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * unit_s:
            return f"{round(seconds / unit_s, 1):g} {unit}"
    return f"{seconds:.3g} seconds"
