"""What `check` says of the fuels: where electricity pays, and what is valid but doubtful."""

from collections.abc import Iterator

from controller.importers.prices.money import scale_of
from controller.operations.units import brief, plant_units
from controller.plant.boiler import Boiler
from controller.plant.cost import full_load_cost_per_t
from controller.plant.file.fuel_needs import LIMITS
from controller.plant.fuel import KEYS, Fuel
from controller.plant.schema import Plant
from controller.plant.supplies import Electricity

_LEANEST_FUEL, _RICHEST_FUEL = 0.5, 55.0  # kg of steam from a kg: blast-furnace gas, and hydrogen.
_USUAL_STEAM = {Fuel.GAS: "natural gas makes about 19", Fuel.OIL: "heating oil makes about 17"}
_LEAST_KJ_KG, _MOST_KJ_KG = 1000.0, 5000.0  # To raise steam, at any pressure and efficiency.
_LEAST_PER_MWH, _LEAST_OIL_PER_M3 = 1.0, 20.0  # In any currency.
_MOST_PER_MWH = 1000.0  # In money worth about a euro. In one such as JPY, every price is above it.
_LEAST_CO2_KG_PER_MWH = 2.0  # Lignite gives about 1.1 kg for a kWh, and hydro over 4 for a MWh.


def break_evens(plant: Plant) -> Iterator[str]:
    """Each electric boiler against the cheapest that burns a fuel, both at full load."""
    burners = [boiler for boiler in plant.boilers if boiler.fuel is not Fuel.ELECTRICITY]
    if not (burners and (power := plant.electricity)):
        return
    rival = min(burners, key=lambda boiler: full_load_cost_per_t(plant.prices, boiler))
    for boiler in (boiler for boiler in plant.boilers if boiler.fuel is Fuel.ELECTRICITY):
        free, at_one = (
            full_load_cost_per_t(plant.priced(plant.fuel.price_per_m3, per_mwh), boiler)
            for per_mwh in (0.0, 1.0)
        )
        all_in = (full_load_cost_per_t(plant.prices, rival) - free) / (at_one - free)
        unit, fee = f"{plant.site.currency}/MWh", power.fee_per_mwh
        with_fee = f", which is {all_in:z.2f} with the fee of {fee:g}" if fee else ""
        yield (
            f"At full load, {boiler.name}'s steam is cheaper than {rival.name}'s while electricity "
            f"costs less than {all_in - fee:z.2f} {unit}{with_fee}."
        )


def supply_notes(plant: Plant) -> Iterator[str]:
    for boiler in plant.boilers:
        for fuel in boiler.fuels:
            yield from _unit_notes(boiler.fired_on(fuel))
            yield from _limit_notes(plant, boiler, fuel)
    for fuel, table in (Fuel.OIL, plant.oil), (Fuel.ELECTRICITY, plant.electricity):
        if table and fuel not in plant.fuels:
            yield f"[{fuel}] has no use, as no boiler takes {fuel}."
    if plant.oil and 0 < plant.oil.price_per_m3 < _LEAST_OIL_PER_M3:
        yield f"oil.price_per_m3 is {plant.oil.price_per_m3:g}. Is that for 1,000 litres?"
    if plant.electricity and Fuel.ELECTRICITY in plant.fuels:
        yield from _electricity_notes(plant, plant.electricity)


def _unit_notes(boiler: Boiler) -> Iterator[str]:
    per_kg = boiler.full_fire_per_s / boiler.steam_max_kg_s
    if boiler.fuel is Fuel.ELECTRICITY:
        if not _LEAST_KJ_KG < per_kg < _MOST_KJ_KG:
            yield (
                f"{boiler.name} takes {per_kg / 3.6:,.4g} kWh for a tonne of steam, where about "
                "650 is usual. Is its power in kW, and its steam in kg/s?"
            )
    elif not _LEANEST_FUEL < 1 / per_kg < _RICHEST_FUEL:
        yield (
            f"{boiler.name} makes {1 / per_kg:.2g} kg of steam from a kg of {boiler.fuel}, where "
            f"{_USUAL_STEAM[boiler.fuel]}. Are both flows in kg/s?"
        )


def _limit_notes(plant: Plant, boiler: Boiler, fuel: Fuel) -> Iterator[str]:
    fired, limit_per_s = boiler.fired_on(fuel), plant.supply_per_s(fuel)
    at_min, _, starting, *_ = KEYS[fuel]
    if boiler.startup_min and fired.starting_per_s > limit_per_s:
        verb, key = "start", starting
    elif fired.low_fire_per_s > limit_per_s:
        verb, key = "run", at_min
    else:
        return
    on = f" on {fuel}" if len(boiler.fuels) > 1 else ""
    limit = f"{'.'.join(LIMITS[fuel])} ({brief(plant_units(plant).fuel(fuel), limit_per_s)})"
    yield f"{boiler.name} can never {verb}{on}, as its {key} is above {limit}."


def _electricity_notes(plant: Plant, power: Electricity) -> Iterator[str]:
    currency = plant.site.currency
    tables = {"electricity": power} | {
        f"electricity.period {number}": period for number, period in enumerate(power.periods, 1)
    }
    for name, table in tables.items():
        for key in ("price_per_mwh", "fee_per_mwh"):
            if 0 < (per_mwh := getattr(table, key) or 0) < _LEAST_PER_MWH:
                yield f"{name}: {key} is {per_mwh:g}. Is that for a MWh, and not a kWh?"
            elif per_mwh >= _MOST_PER_MWH and scale_of(currency) == 1:
                yield (
                    f"{name}: {key} is {per_mwh:g}, or {per_mwh / 1000:g} {currency} for a kWh. "
                    f'If that is in cents, write "{per_mwh / 1000:g} ct/kWh".'
                )
    if 0 < (co2 := power.co2_kg_per_mwh) < _LEAST_CO2_KG_PER_MWH:
        yield f"electricity: co2_kg_per_mwh is {co2:g}. Is that for a MWh, and not a kWh?"
    least_kw = min(b.low_fire_per_s for b in plant.boilers if b.fuel is Fuel.ELECTRICITY)
    if power.other_load_max_kw is not None and power.max_kw - power.other_load_max_kw < least_kw:
        yield (
            "No electric boiler can run while the site's other load is not read, as "
            "electricity.other_load_max_kw leaves too little of max_kw."
        )
    if plant.carbon.price_per_t and "co2_kg_per_mwh" not in power.model_fields_set:
        yield "Carbon has a price, but electricity counts as free of it: see co2_kg_per_mwh."
