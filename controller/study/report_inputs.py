"""A report's list of what the study was given, as plain text."""

import math
from collections.abc import Iterator
from itertools import pairwise

from controller.operations.units import brief, plant_units
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.study.case import Case
from controller.study.foresight import foresight
from controller.study.publication import PUBLISHED_AT
from controller.study.report_words import money
from controller.study.scenario import ScenarioEvent
from controller.study.simulated import usual_other_load_kw


def inputs(case: Case) -> dict[str, list[str]]:
    plant, site = case.plant, case.plant.site
    period = _during(plant, _span(case))
    count, units = len(plant.boilers), plant_units(plant)
    capacity = brief(units.steam, plant.capacity_kg_s)
    peak = brief(units.steam, case.demand.peak(*_span(case)), 3)
    return {
        "Plant": [f"{site.name}: {count} boiler{'s' * (count > 1)}, up to {capacity}"],
        **_prices(case),
        "Period": [f"{period} ({site.timezone})"],
        "Demand": [f"{units.tonnes_text(case.demand_t, 1)}, peak {peak}"],
        "Known ahead": [foresight(case).brief],
        "Meter noise": [f"{case.noise_pct:g}% of each reading" if case.noise_pct else "None"],
        "Seed": [str(case.seed)],
        "Outages": list(_outages(case)) or ["None"],
        "Scenario events": [_event(case, event) for event in case.scenario.events] or ["None"],
    }


def _prices(case: Case) -> dict[str, list[str]]:
    plant, currency, said = case.plant, case.plant.site.currency, {}
    if Fuel.GAS in plant.fuels:
        standing = _gas_price(plant)
        on_file = f"The price file's, and {standing} until its first"
        said["Gas price"] = [on_file if case.market.gas_per_m3 else standing]
    if plant.oil:
        oil = plant_units(plant).amount(Fuel.OIL)
        said["Oil price"] = [f"{plant.oil.price_per_kg * oil.factor:g} {currency}/{oil.name}"]
    if Fuel.ELECTRICITY in plant.fuels:
        said["Electricity"] = list(_electricity(case))
    if plant.carbon.price_per_t:
        said["Carbon price"] = [f"{plant.carbon.price_per_t:g} {currency}/t of CO₂"]
    if any(case.market):
        said["Prices known"] = [f"Each day's from {PUBLISHED_AT:%H:%M} on the day before"]
    return said


def _electricity(case: Case) -> Iterator[str]:
    power, tariff, span = case.plant.electricity, case.tariff, _span(case)
    assert power
    unit = f"{case.plant.site.currency}/MWh"
    prices = [tariff.quote(t).electricity_per_mwh for t in (span.start_s, *tariff.changes(*span))]
    mean, low, high = map(money, (tariff.mean(*span).electricity_per_mwh, min(prices), max(prices)))
    yield f"{low} {unit}" if low == high else f"{low} to {high} {unit}, with a mean of {mean}"
    by_period = any(period.fee_per_mwh is not None for period in power.periods)
    yield f"Fees of {power.fee_per_mwh:g} {unit} on top{', or those of a period' * by_period}"
    if math.isfinite(power.max_kw):
        yield f"At most {power.max_kw:,g} kW"
    yield from filter(None, [assumed_other_load(case), estimated_prices(case)])


def assumed_other_load(case: Case) -> str:
    """No file gives it, and it decides how much of the cap the boilers get."""
    plant = case.plant
    if not ((most_kw := plant.other_load_max_kw) and (usual_kw := usual_other_load_kw(plant))):
        return ""
    stepped = any(event.power_kw is not None for event in case.scenario.events)
    left_kw = max(0.0, plant.supply_per_s(Fuel.ELECTRICITY) - usual_kw)
    return (
        f"The rest of the site is assumed to draw a steady {usual_kw:,.0f} kW, which is "
        f"{usual_kw / most_kw:.0%} of other_load_max_kw and leaves the boilers {left_kw:,.0f} kW. "
        + (
            "The scenario's other_load events take its place while they last."
            if stepped
            else "An other_load event in a scenario sets another figure."
        )
    )


def estimated_prices(case: Case) -> str:
    """A warning where the price file does not cover the study."""
    tariff, span = case.tariff, _span(case)
    times_s = pairwise([span.start_s, *tariff.changes(*span), span.end_s])
    if not (hours := sum(b - a for a, b in times_s if tariff.quote(a).estimated) / 3600):
        return ""
    return f"The price file has no price for {hours:.4g} h, which are charged at an estimate."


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
