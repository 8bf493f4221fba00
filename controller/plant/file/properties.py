"""The plant's fuels and steam, as far as conversions need them, and what had to be assumed."""

from collections.abc import Collection
from copy import copy
from typing import Any, NamedTuple, Self

import seuif97

from controller.plant.file.document import Document
from controller.plant.file.faults import MISSING, Fault, Place
from controller.plant.file.quantities import Basis
from controller.plant.supplies import Oil

# A typical pipeline gas: 11.3 kWh/m³ at 0 °C, and 1,035 Btu/ft³ at 60 °F, on the higher value.
_LOWER_KJ_KG = 47_100.0
_HIGHER_OVER_LOWER = 1.109
_NORMAL_KG_M3, _STANDARD_KG_M3 = 0.78, 0.738
_NATURAL_GAS_KG_M3 = (0.65, 0.9)
# Light heating oil, or No. 2: 10 kWh/l on the lower value, and 138,500 Btu/USgal on the higher.
_OIL_LOWER_KJ_KG, _OIL_HIGHER_OVER_LOWER = 42_600.0, 1.066
_LIGHT_OIL_KG_M3 = (800.0, 900.0)
_FEEDWATER_C = 105.0
_KEYS = {Basis.LOWER: "lower_heating_value_kj_kg", Basis.HIGHER: "higher_heating_value_kj_kg"}

NO_GAS = {"price_per_m3": 0.0, "density_kg_m3": _NORMAL_KG_M3}
"""The `[fuel]` of a plant in which no boiler takes gas."""
NORMAL = {"Nm3"}
STANDARD = {"Sm3", "ft3", "ccf", "Mcf"}
LIQUID = {"l", "USgal", "UKgal"}
AMERICAN = {"ft3", "ccf", "Mcf", "lb", "klb", "psi", "BHPh", "Btu", "kBtu", "MMBtu", "therm"}


class Assumed(NamedTuple):
    table: Place
    key: str
    value: Any
    """In the key's own unit."""
    why: str = ""


class LackingError(Exception):
    """A value cannot be worked out. It has no fault where another key's already says why."""

    def __init__(self, *faults: Fault) -> None:
        self.faults = faults


class _Usual(NamedTuple):
    """What a table of a fuel is taken to be about, if its density allows."""

    name: str
    densities_kg_m3: tuple[float, float]
    lower_kj_kg: float
    higher_over_lower: float


_USUAL = {
    "fuel": _Usual("natural gas", _NATURAL_GAS_KG_M3, _LOWER_KJ_KG, _HIGHER_OVER_LOWER),
    "oil": _Usual("light heating oil", _LIGHT_OIL_KG_M3, _OIL_LOWER_KJ_KG, _OIL_HIGHER_OVER_LOWER),
}


class Properties:
    """Reads the document as it is being converted. It assumes a value only once that is needed.

    Its fuel is the gas, and that of `of_oil` the oil.
    """

    def __init__(self, document: Document, unit_names: Collection[str]) -> None:
        self._document, self._unit_names, self._table = document, set(unit_names), "fuel"
        self.assumed: list[Assumed] = []

    @property
    def of_oil(self) -> Self:
        """It adds to the same list of what is assumed."""
        oil = copy(self)
        oil._table = "oil"
        return oil

    def density_kg_m3(self) -> float:
        if given := self._given(self._table, "density_kg_m3"):
            return given
        if self._table == "oil":
            usual_kg_m3 = Oil.model_fields["density_kg_m3"].default
            return self._assume("oil", "density_kg_m3", usual_kg_m3, "Light heating oil")
        if self._unit_names & LIQUID:
            raise LackingError(Fault(("fuel", "density"), f"{MISSING}, and a liquid fuel needs it"))
        if self._unit_names & (STANDARD | AMERICAN) and not self._unit_names & NORMAL:
            why = "Natural gas at 15 °C or 60 °F"
            return self._assume("fuel", "density_kg_m3", _STANDARD_KG_M3, why)
        return self._assume("fuel", "density_kg_m3", _NORMAL_KG_M3, "Natural gas at 0 °C")

    def heating_value_kj_kg(self, basis: Basis) -> float:
        table, (name, (lightest, heaviest), lower_kj_kg, ratio) = self._table, _USUAL[self._table]
        if given := self._given(table, _KEYS[basis]):
            return given
        if not lightest <= self.density_kg_m3() <= heaviest:
            cause = f"{MISSING}, and by its density this fuel is not {name}"
            raise LackingError(Fault((table, _KEYS[basis].removesuffix("_kj_kg")), cause))
        if basis is Basis.HIGHER:
            kj_kg = ratio * (self._given(table, _KEYS[Basis.LOWER]) or lower_kj_kg)
        else:
            higher_kj_kg = self._given(table, _KEYS[Basis.HIGHER])
            kj_kg = higher_kj_kg / ratio if higher_kj_kg else lower_kj_kg
        return self._assume(table, _KEYS[basis], kj_kg, name.capitalize())

    def pressure_bar(self) -> float | None:
        return self._given("steam", "pressure_bar") or self._given("pressure", "setpoint_bar")

    def steam_kj_kg(self) -> float:
        """The heat that turns feed water into saturated steam."""
        if not (bar := self.pressure_bar()):
            if "pressure" in self._document:
                raise LackingError
            cause = (
                f"{MISSING}. Without [pressure], ratings in heat and efficiencies need it, "
                'like "150 psig"'
            )
            raise LackingError(Fault(("steam", "pressure"), cause))
        feedwater_c = self._given("steam", "feedwater_c")
        if not (1.2 <= bar <= 200 and 1 <= (feedwater_c or _FEEDWATER_C) <= 300):
            raise LackingError
        mpa = bar / 10
        boiling_c = seuif97.px2t(mpa, 0.0)
        if not feedwater_c:
            feedwater_c = min(_FEEDWATER_C, boiling_c - 1)
            self._assume("steam", "feedwater_c", feedwater_c, "From a deaerator")
        if feedwater_c >= boiling_c:
            cause = f"must be below the steam's {boiling_c:.0f} °C"
            raise LackingError(Fault(("steam", "feedwater_c"), cause))
        return float(seuif97.px2h(mpa, 1.0) - seuif97.pt2h(mpa, feedwater_c))

    def _given(self, table: str, key: str) -> float | None:
        keys = self._document.get(table, {})
        if not isinstance(keys, dict):
            raise LackingError
        if (value := keys.get(key)) is None:
            return None
        if type(value) not in (int, float) or not 0 < value < 1e6:
            raise LackingError
        return float(value)

    def _assume(self, table: str, key: str, value: float, why: str) -> float:
        self._document.setdefault(table, {})[key] = value
        self.assumed.append(Assumed((table,), key, value, why))
        return value
