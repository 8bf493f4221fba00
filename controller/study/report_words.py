"""What a report says: the answer, the table and the inputs, as plain text."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from controller.operations.units import brief, plant_units
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.study.case import Case
from controller.study.comparison import BASELINE, Standing
from controller.study.foresight import foresight
from controller.study.physics import fuel_notes
from controller.study.results import Results
from controller.study.scenario import ScenarioEvent
from controller.study.strategies import OPTIMAL
from controller.study.verdicts import NOT_COMPARABLE, assumption, failures, no_saving, pressures


class Answer(NamedTuple):
    headline: str
    failures: list[str]
    """Lost steam and deep sags, which are part of the headline."""
    steam: str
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
    gas: str = "–"
    starts: str = "–"
    style: str = ""
    failure: str = ""


def answer(results: Results) -> Answer:
    ours, baseline = results.comparison.subject, results.comparison.baseline
    complete = baseline and ours.name == OPTIMAL.name
    if baseline and ours is not baseline:
        names, said = [ours.name, BASELINE], _against_baseline(results, ours, baseline)
    else:
        names, said = [ours.name], _against_least(results, ours)
    verdict, steam, *details = said
    failed = list(failures(results, names))
    return Answer(
        f"{_over(results.case)}, {ours.name} {verdict}.",
        failed,
        f"{ours.name if failed else 'It'} {steam}",
        assumption(results),
        [*details, *pressures(results, names)],
        [NOT_COMPARABLE, *fuel_notes(results.case.plant)] if results.mismatches else [],
        "" if complete else f"--strategy {OPTIMAL.name} --strategy {BASELINE}",
    )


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
    amount = f"{money(abs(saving.amount))} {currency} ({abs(saving.pct):.2f}%)"
    if saving.amount > 0:
        verdict = f"saved {amount} against {BASELINE}"
    else:
        verdict = f"cost {f'{amount} more than' if saving.amount else 'the same as'} {BASELINE}"
    return [
        verdict,
        steam,
        f"This is like for like: each unserved {units.steam_word} is charged at "
        f"{money(units.per_amount(comparison.price_per_t))} {currency}. "
        f"Without that charge, {ours.name} cost "
        f"{money(ours.summary.cost)} {currency} and {BASELINE} "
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
    part = f" ({abs(extra) / least.cost:.2%})" if least.cost else ""
    gap = f"{money(abs(extra))} {currency}{part} {'below' if extra < 0 else 'above'}"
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
    """The strategies, the best first, and then the least possible cost."""
    return [*(_strategy_row(results, s) for s in results.comparison.standings), _least_row(results)]


def _strategy_row(results: Results, standing: Standing) -> StrategyRow:
    summary, (tag, style) = standing.summary, _tag(results, standing)
    row = _row(results, summary.cost, summary.unserved_t, standing.saving)._replace(
        name=standing.name,
        tag=tag,
        style=style,
        description=next(s.description for s in results.strategies if s.name == standing.name),
        failure="".join(failures(results, [standing.name])),
        gas=plant_units(results.case.plant).gas_amount.number(summary.gas_kg),
        starts=f"{summary.starts:,}",
    )
    return row._replace(saving="baseline", saving_part="") if standing.name == BASELINE else row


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
    if saving is None:
        return row._replace(saving="none")
    if not (baseline := like_for_like + saving):
        return row
    part = f"{abs(saving) / baseline:.2%}{' loss' if round(saving, 2) < 0 else ''}"
    return row._replace(saving=money(saving), saving_part=part)


def inputs(case: Case) -> dict[str, list[str]]:
    plant, site = case.plant, case.plant.site
    period = _during(plant, _span(case))
    count, units = len(plant.boilers), plant_units(plant)
    capacity = brief(units.steam, plant.capacity_kg_s)
    peak = brief(units.steam, case.demand.peak(*_span(case)), 3)
    return {
        "Plant": [f"{site.name}: {count} boiler{'s' * (count > 1)}, up to {capacity}"],
        "Gas price": [_gas_price(plant)],
        "Period": [f"{period} ({site.timezone})"],
        "Demand": [f"{units.tonnes_text(case.demand_t, 1)}, peak {peak}"],
        "Known ahead": [foresight(case).brief],
        "Meter noise": [f"{case.noise_pct:g}% of each reading" if case.noise_pct else "None"],
        "Seed": [str(case.seed)],
        "Outages": list(_outages(case)) or ["None"],
        "Scenario events": [_event(case, event) for event in case.scenario.events] or ["None"],
    }


def _gas_price(plant: Plant) -> str:
    gas, currency = plant_units(plant).gas_amount, plant.site.currency
    if gas.name == "kg":
        return f"{plant.fuel.price_per_m3:g} {currency}/m³"
    return f"{plant.fuel.price_per_kg * gas.factor:g} {currency}/{gas.name}"


def _span(case: Case) -> Span:
    return Span(case.start_s, case.end_s)


def _outages(case: Case) -> Iterator[str]:
    for outage in case.plant.outages:
        during = _span(case)
        spans = [s for s in outage.spans(case.plant.site.zone, during) if s.overlaps(*during)]
        again = f", and every {outage.every_days} days after" * (len(spans) > 1)
        yield from (f"{outage.boiler}: {_during(case.plant, span)}{again}" for span in spans[:1])
    if calendar := case.plant.calendar:
        days = f", and for {len(calendar.holidays)} holidays" * bool(calendar.holidays)
        yield f"The site is closed outside {'; '.join(calendar.hours)}{days}"


def _event(case: Case, event: ScenarioEvent) -> str:
    """In the scenario file's own words, so that a reader can find it there."""
    keys = event.model_dump(exclude={"kind", "at", "at_min", "for_min"}, exclude_none=True)
    given = ", ".join(f"{k} {v:g}" if isinstance(v, float) else f"{k} {v}" for k, v in keys.items())
    span = event.span(case.plant, case.start_s)
    late = "" if span.overlaps(*_span(case)) else ", outside the period"
    return f"{event.kind} ({given}): {_during(case.plant, span)}{late}"


def _during(plant: Plant, span: Span) -> str:
    def local(time_s: float) -> str:
        return f"{plant.local_time(time_s):%Y-%m-%d %H:%M}"

    if math.isinf(span.end_s):
        return f"from {local(span.start_s)}"
    return f"{local(span.start_s)} to {local(span.end_s)}"


def money(amount: float) -> str:
    return f"{amount:z,.2f}".replace("-", "−")


def duration(seconds: float) -> str:
    for unit, unit_s in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * unit_s:
            return f"{round(seconds / unit_s, 1):g} {unit}"
    return f"{seconds:.3g} seconds"
