"""What a run took and gave off, as the terminal and the report show it, in the plant's units."""

from typing import NamedTuple

from controller.operations.schema import ShownUnit
from controller.operations.units import plant_units
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.study.case import Summary


class Amount(NamedTuple):
    title: str
    unit: ShownUnit
    field: str
    """Of a `Summary` and, for a fuel, of a `BoilerSummary`."""

    def of(self, summary: Summary) -> str:
        return self.unit.number(getattr(summary, self.field))


def fuel_amounts(plant: Plant) -> list[Amount]:
    units = plant_units(plant)
    oil = _unit(units.oil.name.removesuffix("/h"), 3600 * units.oil.factor, 0)
    amounts = {
        Fuel.GAS: Amount("Gas", units.gas_amount, "gas_kg"),
        Fuel.OIL: Amount("Oil", oil, "oil_kg"),
        Fuel.ELECTRICITY: Amount("Electricity", _unit("MWh", 1000, 2), "electricity_kwh"),
    }
    return [amounts[fuel] for fuel in plant.fuels]


def run_amounts(plant: Plant) -> list[Amount]:
    """On gas alone CO₂ only repeats the gas, so it is left out unless it has a price."""
    amounts = fuel_amounts(plant)
    if Fuel.ELECTRICITY in plant.fuels:
        amounts.append(Amount("Peak power", _unit("kW", 1, 0), "peak_power_kw"))
    if plant.fuels != (Fuel.GAS,) or plant.carbon.price_per_t:
        amounts.append(Amount("CO₂", _unit("t", 1, 2), "co2_t"))
    return amounts


def _unit(name: str, factor: float, decimals: int) -> ShownUnit:
    return ShownUnit(name=name, factor=factor, offset=0, decimals=decimals)
