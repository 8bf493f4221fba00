"""What a key measures, which the end of its name says, and the way from any unit to its own."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from controller.plant.file.quantities import (
    FROM_AND_AT_KJ_KG,
    Basis,
    Dimension,
    Quantity,
    UnknownUnitError,
)
from drivers.units import ATMOSPHERE_BAR, DAY_S

MASS, VOLUME, ENERGY, TIME, PRESSURE, TEMPERATURE, PART, MONEY = Dimension
_ALWAYS_HIGHER = {"Btu", "kBtu", "therm", "MMBtu"}


class Fluids(Protocol):
    """What some conversions need to know of a fuel and the steam."""

    def density_kg_m3(self) -> float: ...
    def heating_value_kj_kg(self, basis: Basis) -> float: ...
    def steam_kj_kg(self) -> float: ...


_Way = Callable[[Quantity, Fluids], float]
_Form = tuple[Dimension | Basis, ...]


class Measure(NamedTuple):
    suffix: str
    unit: str
    """The one that the suffix names."""
    examples: str
    ways: Mapping[_Form, _Way]
    """By the dimensions of a quantity, and then its basis if it has one."""

    def takes(self, quantity: Quantity) -> bool:
        return _form(quantity) in self.ways

    def convert(self, quantity: Quantity, fluids: Fluids) -> float:
        if not self.takes(quantity):
            raise UnknownUnitError
        return float(f"{self.ways[_form(quantity)](quantity, fluids):.12g}")


def _form(quantity: Quantity) -> _Form:
    return (*quantity.dimensions, *filter(None, [quantity.basis]))


def _times(factor: float) -> _Way:
    return lambda quantity, _: quantity.value * factor


def _fuel_by_heat(quantity: Quantity, fluids: Fluids) -> float:
    if not (quantity.basis or quantity.names & _ALWAYS_HIGHER):
        raise ValueError("must end in HHV or LHV, for the heating value that it is on")
    return quantity.value / fluids.heating_value_kj_kg(quantity.basis or Basis.HIGHER)


def _price_by_heat(quantity: Quantity, fluids: Fluids) -> float:
    """Fuel is billed on its higher heating value."""
    kj_kg = fluids.heating_value_kj_kg(quantity.basis or Basis.HIGHER)
    return quantity.value * kj_kg * fluids.density_kg_m3()


def _neither_gauge_nor_absolute(quantity: Quantity, _: Fluids) -> float:
    name = quantity.of.name
    raise ValueError(f"must say gauge or absolute, as {name}g or {name}a")


def _on_any_heating_value(dimensions: _Form, way: _Way) -> dict[_Form, _Way]:
    return {(*dimensions, *basis): way for basis in ((), (Basis.HIGHER,), (Basis.LOWER,))}


def _plain(suffix: str, unit: str, examples: str, form: _Form, factor: float = 1.0) -> Measure:
    return Measure(suffix, unit, examples, {form: _times(factor)})


STEAM_FLOW = Measure(
    "_kg_s",
    "kg/s",
    '"8 t/h", "20,700 lb/h from and at", "600 BHP" or "5 MW"',
    {
        (MASS, TIME): _times(1.0),
        (MASS, TIME, Basis.FROM_AND_AT): lambda q, f: q.value * FROM_AND_AT_KJ_KG / f.steam_kj_kg(),
        (ENERGY, TIME): lambda q, f: q.value / f.steam_kj_kg(),
    },
)
GAS_FLOW = Measure(
    "_kg_s",
    "kg/s",
    '"900 m3/h", "30,000 scfh", "30 MMBtu/h" or "6 MW LHV"',
    {
        (MASS, TIME): _times(1.0),
        (VOLUME, TIME): lambda q, f: q.value * f.density_kg_m3(),
        **_on_any_heating_value((ENERGY, TIME), _fuel_by_heat),
    },
)
GAS_PRICE = Measure(
    "_per_m3",
    "currency/m3",
    '"0.45 /m3", "0.65 /therm" or "4.5 ct/kWh", in the plant\'s currency',
    {
        (MONEY, VOLUME): _times(1.0),
        (MONEY, MASS): lambda q, f: q.value * f.density_kg_m3(),
        **_on_any_heating_value((MONEY, ENERGY), _price_by_heat),
    },
)
ABSOLUTE_PRESSURE = Measure(
    "_bar",
    "bar absolute",
    '"9 barg", "10 bara" or "150 psig"',
    {
        (PRESSURE,): _neither_gauge_nor_absolute,
        (PRESSURE, Basis.ABSOLUTE): _times(1.0),
        (PRESSURE, Basis.GAUGE): lambda q, _: q.value + ATMOSPHERE_BAR,
    },
)
HEAT_CONTENT = Measure(
    "_kj_kg",
    "kJ/kg",
    '"47.1 MJ/kg", "11.3 kWh/m3" or "1,030 Btu/ft3"',
    {(ENERGY, MASS): _times(1.0), (ENERGY, VOLUME): lambda q, f: q.value / f.density_kg_m3()},
)
DENSITY = _plain("_kg_m3", "kg/m3", '"0.78 kg/m3" or "0.046 lb/ft3"', (MASS, VOLUME))
OIL_FLOW = GAS_FLOW._replace(examples='"650 l/h", "170 USgal/h" or "550 kg/h"')
_OF_OIL = (
    OIL_FLOW,
    GAS_PRICE._replace(examples='"0.95 /l", "3.60 /USgal" or "1100 /t", in the plant\'s currency'),
    HEAT_CONTENT._replace(examples='"42.6 MJ/kg", "10 kWh/l" or "138,500 Btu/USgal"'),
    DENSITY._replace(examples='"0.85 kg/l" or "7.1 lb/USgal"'),
)
POWER = _plain("_kw", "kW", '"60 kW", "4.7 MW" or "200 MBH"', (ENERGY, TIME))
_DURATIONS = '"90 s", "20 min" or "2 h"'
_MEASURES = (  # A suffix comes before any that it ends in.
    STEAM_FLOW,
    GAS_PRICE,
    ABSOLUTE_PRESSURE,
    HEAT_CONTENT,
    DENSITY,
    _plain("_per_h", "currency/h", '"6 /h", in the plant\'s currency', (MONEY, TIME), 3600),
    _plain("_per_t", "currency/t", '"900 /t" or "400 /klb"', (MONEY, MASS), 1000),
    _plain("_kg_per_mwh", "kg/MWh", '"380 g/kWh" or "850 lb/MWh"', (MASS, ENERGY), 3.6e6),
    _plain("_per_mwh", "currency/MWh", '"80 /MWh" or "8 ct/kWh"', (MONEY, ENERGY), 3.6e6),
    _plain("_bar_min", "bar/min", '"1 bar/min" or "15 psi/min"', (PRESSURE, TIME), 60),
    _plain("_m3", "m3", '"10 m3" or "350 ft3"', (VOLUME,)),
    _plain("_kg", "kg", '"20 t" or "44,000 lb"', (MASS,)),
    POWER,
    _plain("_c", "°C", '"105 C" or "220 F"', (TEMPERATURE,)),
    _plain("_pct", "%", '"8%"', (PART,)),
    _plain("_s", "s", _DURATIONS, (TIME,)),
    _plain("_min", "min", _DURATIONS, (TIME,), 1 / 60),
    _plain("_h", "h", _DURATIONS, (TIME,), 1 / 3600),
    _plain("_days", "days", '"36 h" or "7 d"', (TIME,), 1 / DAY_S),
)


def measure_of(key: str, table: object = None) -> Measure | None:
    """`table` is the name of the one that the key stands in."""
    if is_of_oil(key, table):
        return next((measure for measure in _OF_OIL if key.endswith(measure.suffix)), None)
    measure = next((measure for measure in _MEASURES if key.endswith(measure.suffix)), None)
    is_gas = {"gas", "disturbance"} & set(key.split("_"))
    return GAS_FLOW if measure is STEAM_FLOW and is_gas else measure


def is_of_oil(key: str, table: object) -> bool:
    return "oil" in (table, *key.split("_"))


def stem_of(key: str) -> str:
    """The key without its unit."""
    measure = measure_of(key)
    return key.removesuffix(measure.suffix) if measure else key
