"""The price of electricity as the reason for a start or a stop, where the figures bear that out."""

from collections.abc import Iterator, Sequence

from controller.control.state.plant import PlantState
from controller.operations.units import plant_units
from controller.plant.cost import full_load_cost_per_t
from controller.plant.fuel import Fuel
from controller.plant.table import Span
from drivers.points import Mode


def for_the_price(
    state: PlantState, index: int, starts: bool, beside: Sequence[Mode | None], span: Span
) -> Iterator[str]:
    """`span` is the time just after the move, and `beside` has the modes of those it competes with.

    A start must be cheaper than a boiler on line on the other side of the price, and a stop dearer.
    """
    plant, spec = state.setup.plant, state.boilers[index].spec
    electric = spec.fuel is Fuel.ELECTRICITY
    rivals = [
        other.spec
        for other, mode in zip(state.boilers, beside, strict=True)
        if mode is Mode.ON and (other.spec.fuel is Fuel.ELECTRICITY) != electric
    ]
    if not rivals:
        return
    units, quote = plant_units(plant), state.setup.tariff.mean(*span)
    costs = {
        boiler.name: round(units.per_amount(full_load_cost_per_t(quote.prices, boiler)), 1)
        for boiler in (spec, *rivals)
    }
    own = costs.pop(spec.name)
    rival = (max if starts else min)(costs, key=costs.__getitem__)
    if own < costs[rival] if starts else own > costs[rival]:
        currency, verb = plant.site.currency, "is put at" if quote.estimated else "costs"
        (start, end), unit = map(plant.local_time, span), f"{currency}/{units.steam_amount.name}"
        yield (
            f"Electricity {verb} {quote.electricity_per_mwh:z,.0f} {currency}/MWh from "
            f"{start:%H:%M} to {end:%H:%M}. Steam then costs {own:z,.1f} "
            f"{unit} from {spec.name}, and {costs[rival]:z,.1f} from {rival}."
        )
