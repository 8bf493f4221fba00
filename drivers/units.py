"""The units that devices, files and people use, and their way to ours: kg/s, bar and percent."""

from typing import NamedTuple

DAY_S = 86_400
ATMOSPHERE_BAR = 1.01325
_LB_KG = 0.45359237
_PSI_BAR = 0.0689475729
_FT3_M3 = 0.028316846592
_US_GALLON_M3 = 0.003785411784
_BTU_KJ = 1.05505585262


class Unit(NamedTuple):
    factor: float
    offset: float = 0.0

    def to_ours(self, value: float) -> float:
        return value * self.factor + self.offset

    def from_ours(self, value: float) -> float:
        return (value - self.offset) / self.factor


MASS_FLOWS = {
    "kg/s": Unit(1.0),
    "kg/min": Unit(1 / 60),
    "kg/h": Unit(1 / 3600),
    "t/h": Unit(1000 / 3600),
    "lb/h": Unit(_LB_KG / 3600),
    "klb/h": Unit(1000 * _LB_KG / 3600),
}

VOLUME_FLOWS = {
    "m3/s": Unit(1.0),
    "m3/h": Unit(1 / 3600),
    "ft3/h": Unit(_FT3_M3 / 3600),
}
"""These lead to m³/s, and the fuel's density from there to kg/s."""

LIQUID_FLOWS = {
    "l/min": Unit(1e-3 / 60),
    "l/h": Unit(1e-3 / 3600),
    "m3/h": VOLUME_FLOWS["m3/h"],
    "gal/min": Unit(_US_GALLON_M3 / 60),
    "gal/h": Unit(_US_GALLON_M3 / 3600),
}
"""Likewise, for oil."""

POWERS = {"W": Unit(1e-3), "kW": Unit(1.0), "MW": Unit(1e3)}
"""These lead to kW."""

PRESSURES = {
    "bar": Unit(1.0),
    "barg": Unit(1.0, ATMOSPHERE_BAR),
    "psi": Unit(_PSI_BAR),
    "psig": Unit(_PSI_BAR, ATMOSPHERE_BAR),
    "kPa": Unit(0.01),
    "kPag": Unit(0.01, ATMOSPHERE_BAR),
    "MPa": Unit(10.0),
    "MPag": Unit(10.0, ATMOSPHERE_BAR),
}
"""Absolute, but for those that end in g."""

AMOUNTS_KG = {"kg": 1.0, "t": 1000.0, "lb": _LB_KG, "klb": 1000 * _LB_KG}
AMOUNTS_M3 = {"m3": 1.0, "ft3": _FT3_M3, "ccf": 100 * _FT3_M3, "kft3": 1000 * _FT3_M3}
US_GALLON_M3 = 3.785411784e-3
AMOUNTS_KJ = {
    "kJ": 1.0,
    "MJ": 1e3,
    "GJ": 1e6,
    "Wh": 3.6,
    "kWh": 3.6e3,
    "MWh": 3.6e6,
    "Gcal": 4.1868e6,
    "Btu": _BTU_KJ,
    "kBtu": 1e3 * _BTU_KJ,
    "therm": 1e5 * _BTU_KJ,
    "MMBtu": 1e6 * _BTU_KJ,
}

HEAT_FLOWS = {
    "kW": Unit(1.0),
    "therm/h": Unit(AMOUNTS_KJ["therm"] / 3600),
    "MMBtu/h": Unit(AMOUNTS_KJ["MMBtu"] / 3600),
}
"""These lead to kW, and the fuel's heating value from there to kg/s."""
