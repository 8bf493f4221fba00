"""The units in which a plant's quantities are shown.

`plant_units(plant).steam.text(2.5)` gives "9.000 t/h", and `.number` the figure alone.
"""

import math
from typing import NamedTuple

from controller.operations.schema import ShownUnit, Units
from controller.plant.fuel import Fuel
from controller.plant.northbound import Console
from controller.plant.schema import Plant, UnitNames
from controller.plant.supplies import KJ_PER_MWH, Oil
from drivers.units import HEAT_FLOWS, MASS_FLOWS, PRESSURES, US_GALLON_M3, VOLUME_FLOWS, Unit

# What a flow adds up to: its name, the time in which a flow of one makes one, and its decimals.
_AMOUNTS = {
    "kg/s": ("kg", 1, 0),
    "kg/h": ("kg", 3600, 0),
    "m3/h": ("m³", 3600, 0),
    "ft3/h": ("ft³", 3600, 0),
    "kW": ("kWh", 3600, 0),
    "therm/h": ("therm", 3600, 0),
    "MMBtu/h": ("MMBtu", 3600, 1),
}
_TYPICAL_BAR = 9.0


class PlantUnits(NamedTuple):
    """For commands and reports. Each takes values in kg/s, bar, kg or kW."""

    steam: ShownUnit
    gas: ShownUnit
    pressure: ShownUnit
    steam_amount: ShownUnit
    gas_amount: ShownUnit
    oil: ShownUnit
    power: ShownUnit

    def fuel(self, fuel: Fuel) -> ShownUnit:
        return {Fuel.GAS: self.gas, Fuel.OIL: self.oil, Fuel.ELECTRICITY: self.power}[fuel]

    def amount(self, fuel: Fuel) -> ShownUnit:
        """For so many kg of a fuel, or kJ."""
        if fuel is Fuel.ELECTRICITY:
            return ShownUnit(name="MWh", factor=KJ_PER_MWH, offset=0, decimals=2)
        name = self.oil.name.removesuffix("/h")
        oil = ShownUnit(name=name, factor=3600 * self.oil.factor, offset=0, decimals=0)
        return oil if fuel is Fuel.OIL else self.gas_amount

    def fuel_label(self, fuel: Fuel) -> str:
        return self.gas_label if fuel is Fuel.GAS else self.fuel(fuel).name

    @property
    def steam_word(self) -> str:
        """`steam_amount` within a sentence."""
        return "tonne" if self.steam_amount.name == "t" else "thousand pounds"

    @property
    def gas_label(self) -> str:
        return f"{self.gas.name} HHV" if self.gas.name in HEAT_FLOWS else self.gas.name

    def tonnes(self, steam_t: float, decimals: int) -> str:
        """The figure for so many tonnes of steam, in `steam_amount`."""
        return f"{1000 * steam_t / self.steam_amount.factor:z,.{decimals}f}"

    def tonnes_text(self, steam_t: float, decimals: int) -> str:
        return f"{self.tonnes(steam_t, decimals)} {self.steam_amount.name}"

    def per_amount(self, price_per_t: float) -> float:
        return price_per_t * self.steam_amount.factor / 1000


def plant_units(plant: Plant) -> PlantUnits:
    """Those of `[units]`, or else of `[console]`. Flows have four digits."""
    steam, gas, pressure, oil, power = _shown_units(
        plant, (plant.units, _consoles(plant)), digits=4
    )
    name, flow = ("klb", "klb/h") if "lb" in steam.name else ("t", "t/h")
    steam_amount = ShownUnit(name=name, factor=3600 * MASS_FLOWS[flow].factor, offset=0, decimals=3)
    name, time_s, decimals = _AMOUNTS[gas.name]
    gas_amount = ShownUnit(name=name, factor=time_s * gas.factor, offset=0, decimals=decimals)
    return PlantUnits(steam, gas, pressure, steam_amount, gas_amount, oil, power)


def units_of(plant: Plant) -> Units:
    """For operators: those of `[console]`, or else of `[units]`. Flows have three digits."""
    steam, gas, pressure, oil, power = _shown_units(
        plant, (_consoles(plant), plant.units), digits=3
    )
    return Units(
        steam=steam,
        gas=gas,
        pressure=pressure,
        currency=plant.site.currency,
        oil=oil if plant.oil else None,
        power=power if plant.electricity else None,
    )


def brief(unit: ShownUnit, value: float, digits: int = 4) -> str:
    """With its unit, to so many significant digits, and with no zeros after the point."""
    rounded = float(f"{(value - unit.offset) / unit.factor:.{digits}g}")
    return f"{rounded:,.12g} {unit.name}"


def _consoles(plant: Plant) -> UnitNames:
    keys = plant.console or Console()
    return UnitNames(steam=keys.steam_unit, gas=keys.gas_unit, pressure=keys.pressure_unit)


def _shown_units(
    plant: Plant, choices: tuple[UnitNames, UnitNames], digits: int
) -> tuple[ShownUnit, ...]:
    """Of steam, gas, pressure, oil and power. The digits suit the smallest boiler's full load."""
    (first, second), by_size = choices, sorted(plant.boilers, key=lambda b: b.steam_max_kg_s)
    steam = first.steam or second.steam or "kg/s"

    def full_fire(fuel: Fuel) -> float:
        return next((b.fired_on(fuel).full_fire_per_s for b in by_size if fuel in b.fuels), 1.0)

    def shown(name: str, units: dict[str, Unit], typical: float, digits: int) -> ShownUnit:
        factor, offset = units[name]
        decimals = max(0, digits - 1 - max(-1, math.floor(math.log10(typical / factor))))
        return ShownUnit(name=name, factor=factor, offset=offset, decimals=decimals)

    return (
        shown(steam, MASS_FLOWS, by_size[0].steam_max_kg_s, digits),
        shown(first.gas or second.gas or "kg/s", _gas_flows(plant), full_fire(Fuel.GAS), digits),
        shown(first.pressure or second.pressure or "bar", PRESSURES, _TYPICAL_BAR, 3),
        shown(
            "USgal/h" if "lb" in steam else "l/h", _oil_flows(plant), full_fire(Fuel.OIL), digits
        ),
        shown("kW", {"kW": Unit(1.0)}, full_fire(Fuel.ELECTRICITY), digits),
    )


def _gas_flows(plant: Plant) -> dict[str, Unit]:
    """Heat is on the higher heating value, which loading fills in where it is needed."""
    fuel = plant.fuel
    units = MASS_FLOWS | {n: Unit(u.factor * fuel.density_kg_m3) for n, u in VOLUME_FLOWS.items()}
    if kj_kg := fuel.higher_heating_value_kj_kg:
        units |= {name: Unit(unit.factor / kj_kg) for name, unit in HEAT_FLOWS.items()}
    return units


def _oil_flows(plant: Plant) -> dict[str, Unit]:
    kg_m3 = (plant.oil or Oil(price_per_m3=0.0)).density_kg_m3
    return {"l/h": Unit(kg_m3 / 3.6e6), "USgal/h": Unit(kg_m3 * US_GALLON_M3 / 3600)}
