"""The price of electricity as the reason for a start or a stop, where the figures bear that out."""

from collections.abc import Iterator, Sequence

from controller.control.state.plant import PlantState
from controller.operations.units import plant_units
from controller.plant.boiler import Boiler
from controller.plant.cost import full_load_cost_per_t
from controller.plant.fuel import Fuel
from controller.plant.life_cycle import start_s
from controller.plant.table import Span
from controller.plant.tariff import Quote, Tariff
from drivers.points import Mode

_LATELY_S = 3600.0  # A minimum time can hold a move back for so long after its cause.


def for_the_price(
    state: PlantState, index: int, starts: bool, beside: Sequence[Mode | None], span: Span
) -> Iterator[str]:
    """`span` is the time just after the move, and `beside` has the modes of those it competes with.

    A start must be cheaper than a boiler on line on the other side of the price, and a stop dearer.
    The price must also have changed lately, by enough to make half of that difference.
    """
    plant = state.setup.as_planned
    spec = plant.boilers[index]
    electric = spec.fuel is Fuel.ELECTRICITY
    rivals = [
        other
        for other, mode in zip(plant.boilers, beside, strict=True)
        if mode is Mode.ON and (other.fuel is Fuel.ELECTRICITY) != electric
    ]
    if not rivals:
        return
    units, tariff = plant_units(plant), state.setup.tariff
    quote = tariff.mean(*span)
    costs = {
        boiler.name: round(units.per_amount(full_load_cost_per_t(quote.prices, boiler)), 1)
        for boiler in (spec, *rivals)
    }
    own = costs.pop(spec.name)
    rival = (max if starts else min)(costs, key=costs.__getitem__)
    if not (own < costs[rival] if starts else own > costs[rival]):
        return
    other = next(boiler for boiler in rivals if boiler.name == rival)
    lately_s = _LATELY_S + starts * start_s(spec, cold=state.boilers[index].cold)
    before = _quotes(tariff, Span(span.start_s - lately_s, span.start_s))
    if _has_turned(before, quote, *((spec, other) if starts else (other, spec))):
        currency, verb = plant.site.currency, _verb(_quotes(tariff, span))
        (start, end), unit = map(plant.local_time, span), f"{currency}/{units.steam_amount.name}"
        yield (
            f"Electricity {verb} {quote.electricity_per_mwh:z,.0f} {currency}/MWh from "
            f"{start:%H:%M} to {end:%H:%M}. Steam then costs {own:z,.1f} "
            f"{unit} from {spec.name}, and {costs[rival]:z,.1f} from {rival}."
        )


def _quotes(tariff: Tariff, span: Span) -> list[Quote]:
    return [tariff.quote(time_s) for time_s in (span.start_s, *tariff.changes(*span))]


def _has_turned(before: Sequence[Quote], now: Quote, cheaper: Boiler, dearer: Boiler) -> bool:
    def lead_per_t(electricity_per_kj: float) -> float:
        prices = now.prices._replace(electricity_per_kj=electricity_per_kj)
        return full_load_cost_per_t(prices, dearer) - full_load_cost_per_t(prices, cheaper)

    least = min(lead_per_t(quote.prices.electricity_per_kj) for quote in before)
    return least <= lead_per_t(now.prices.electricity_per_kj) / 2


def _verb(quotes: Sequence[Quote]) -> str:
    varies = len({round(quote.electricity_per_mwh) for quote in quotes}) > 1
    if any(quote.estimated for quote in quotes):
        return "is put at an average of" if varies else "is put at"
    return "averages" if varies else "costs"
