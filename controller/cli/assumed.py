"""What `check` shows of the values that loading has assumed, in the plant's units."""

from collections.abc import Iterable

from controller.operations.units import PlantUnits, plant_units
from controller.plant.file.measures import (
    DENSITY,
    GAS_FLOW,
    HEAT_CONTENT,
    OIL_FLOW,
    STEAM_FLOW,
    is_of_oil,
    measure_of,
    stem_of,
)
from controller.plant.file.properties import Assumed
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from drivers.units import AMOUNTS_KG, AMOUNTS_KJ, AMOUNTS_M3, PRESSURES

_COMMENT_COLUMN = 40
_Rows = tuple[tuple[str, str, str], ...]


def print_assumed(plant: Plant, assumed: Iterable[Assumed]) -> None:
    """Each as the line that would set it. Boilers that are alike share their lines."""
    units = plant_units(plant)
    rows: dict[str, _Rows] = {}
    for each in sorted(assumed, key=lambda each: (len(each.table), each.table)):
        *_, last = each.table
        owner = plant.boilers[last].name if isinstance(last, int) else f"[{last}]"
        row = (stem_of(each.key), _value(each, plant, units), each.why)
        rows[owner] = (*rows.get(owner, ()), row)
    for alike in dict.fromkeys(rows.values()):
        owners = ", ".join(owner for owner, own in rows.items() if own == alike)
        print(f"Assumed for {owners}:")
        for key, value, why in alike:
            line = f"  {key} = {value}"
            print(f"{line:{_COMMENT_COLUMN}}  # {why}" if why else line)
        print()


def _value(assumed: Assumed, plant: Plant, units: PlantUnits) -> str:
    value, measure = assumed.value, measure_of(assumed.key, assumed.table[0])
    fuel = Fuel.OIL if is_of_oil(assumed.key, assumed.table[0]) else Fuel.GAS
    if isinstance(value, str):
        return f'"{" ".join(value.split())}"'
    if isinstance(value, list):
        pairs = (
            f'["{_steam(steam, units)}", "{_fuel(kg_s, fuel, units)}"]' for steam, kg_s in value
        )
        return f"[{', '.join(pairs)}]"
    if measure is None:
        return str(value).lower()
    if measure is STEAM_FLOW:
        return f'"{_steam(value, units)}"'
    if measure in (GAS_FLOW, OIL_FLOW):
        return f'"{_fuel(value, fuel, units)}"'
    return f'"{_other(assumed, plant, in_pounds="lb" in units.steam.name)}"'


def _steam(kg_s: float, units: PlantUnits) -> str:
    return f"{_figure(kg_s / units.steam.factor)} {units.steam.name}"


def _fuel(kg_s: float, fuel: Fuel, units: PlantUnits) -> str:
    return f"{_figure(kg_s / units.fuel(fuel).factor)} {units.fuel_label(fuel)}"


def _other(assumed: Assumed, plant: Plant, *, in_pounds: bool) -> str:
    value, ft3_m3 = assumed.value, AMOUNTS_M3["ft3"]
    measure = measure_of(assumed.key, assumed.table[0])
    assert measure
    if measure is HEAT_CONTENT:
        kj_m3 = value * plant.fuel.density_kg_m3
        if in_pounds:
            return f"{_figure(kj_m3 * ft3_m3 / AMOUNTS_KJ['Btu'])} Btu/ft3"
        return f"{_figure(kj_m3 / AMOUNTS_KJ['kWh'])} kWh/m3"
    if in_pounds and measure is DENSITY:
        return f"{_figure(value * ft3_m3 / AMOUNTS_KG['lb'])} lb/ft3"
    if in_pounds and measure.unit == "°C":
        return f"{_figure(1.8 * value + 32)} °F"
    if in_pounds and measure.unit == "bar/min":
        return f"{_figure(PRESSURES['psi'].from_ours(value))} psi/min"
    return f"{_figure(value)} {measure.unit.removeprefix('currency')}"


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 1000 else f"{value:.4g}"
