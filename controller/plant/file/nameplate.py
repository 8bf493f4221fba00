"""A boiler's keys from its nameplate: its type, rating, turndown and efficiency."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from controller.plant.file.boiler_types import (
    ELECTRIC_EFFICIENCY,
    ELECTRODE,
    ELECTRODE_TURNDOWN,
    TYPES,
    BoilerType,
    type_named,
)
from controller.plant.file.document import Document
from controller.plant.file.faults import MISSING, Fault, Place
from controller.plant.file.properties import Assumed, LackingError, Properties
from controller.plant.file.quantities import Basis
from controller.plant.fuel import KEYS, Fuel
from controller.plant.table import Table
from drivers.points import STANDBY
from drivers.profiles.schema import Profile

_FIGURE = r"\s*(\d+(?:\.\d+)?)\s*"
_APART = 0.02  # Of the rating. A listed load that is nearer to an end makes no corner.
# Water gives up less steam for each bar at a higher pressure, so the pressure moves faster.
_RISE_BY_PRESSURE = 0.75
# The heat of a start from cold, over that of the last bar times the working pressure. It is 2.2 to
# 2.8 from 2 to 60 bar, for a vessel with as little water as an electrode boiler's.
_COLD_HEAT = 2.8


def _part(value: object) -> float:
    """Of 0.82, 82 or "82%". No load or efficiency is as low as 1.2%."""
    if isinstance(value, str) and (figure := re.fullmatch(rf"{_FIGURE}(%?)\s*", value)):
        return float(figure[1]) / 100 if figure[2] else _part(float(figure[1]))
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < 1000:
        return value / 100 if value > 1.2 else float(value)
    return math.nan


def _turndown(value: object) -> float:
    ratio = math.nan
    if isinstance(value, int | float) and not isinstance(value, bool):
        ratio = min(value, 1000)
    elif ends := re.fullmatch(rf"{_FIGURE}(?:(?::|to){_FIGURE})?", str(value)):
        low, high = sorted(map(float, ends.groups("1")))
        ratio = high / low if low else math.nan
    if not 1 <= ratio <= 50:
        raise ValueError('must be from 1 to 50, written like 4 or "4:1"')
    return ratio


def _efficiencies(most: float) -> PlainValidator:
    def by_load(value: object) -> dict[float, float]:
        pairs = value.items() if isinstance(value, dict) else [(1.0, value)]
        parts = {_part(load): _part(efficiency) for load, efficiency in pairs}
        if not parts or len(parts) < len(pairs) or any(map(math.isnan, [*parts, *parts.values()])):
            raise ValueError(
                'must be like "81.8%", or by load like { "50%" = "82.5%", "100%" = "81.8%" }'
            )
        if not all(0.02 <= load <= 1.0 for load in parts):
            raise ValueError("must be for loads from 2% to 100%")
        if not all(0.4 <= efficiency <= most for efficiency in parts.values()):
            raise ValueError(f"must be from 40% to {most:.0%}")
        return dict(sorted(parts.items()))

    return PlainValidator(by_load)


class Nameplate(Table):
    """The keys of a `[[boiler]]` that loading turns into others."""

    type: Annotated[BoilerType | None, PlainValidator(type_named)] = None
    turndown: Annotated[float | None, PlainValidator(_turndown)] = None
    efficiency_hhv: Annotated[dict[float, float] | None, _efficiencies(1.0)] = None
    efficiency_lhv: Annotated[dict[float, float] | None, _efficiencies(1.11)] = None
    radiation_pct: float | None = Field(default=None, ge=0, le=10)
    before_radiation: bool | None = None


class Completion:
    """Puts into a boiler's table each key that it lacks and that its nameplate gives."""

    def __init__(self, place: Place, table: Document, plate: Nameplate, fluids: Properties) -> None:
        self._place, self._table, self._plate = place, table, plate
        self._radiation_pct = plate.radiation_pct
        self.assumed: list[Assumed] = []
        if plate.type is ELECTRODE:
            table.setdefault("fuel", Fuel.ELECTRICITY.value)
        if table.get("fuel", Fuel.GAS) not in list(Fuel):
            raise LackingError
        self._fuel = Fuel(table.get("fuel", Fuel.GAS))
        self._fluids = fluids.of_oil if self._fuel is Fuel.OIL else fluids
        self._at_min, self._at_max, self._starting, self._standby, *self._curve = KEYS[self._fuel]

    def complete(self, step_s: float) -> None:
        """Raises `LackingError` where it cannot."""
        plate, table, electric = self._plate, self._table, self._fuel is Fuel.ELECTRICITY
        if faults := [Fault((*self._place, key), cause) for key, cause in self._faults()]:
            raise LackingError(*faults)
        if electric:
            self._electric_rating()
        full_kg_s = self._number("steam_max_kg_s")
        if plate.turndown:
            table["steam_min_kg_s"] = full_kg_s / plate.turndown
        elif plate.type is ELECTRODE:
            self._default("steam_min_kg_s", full_kg_s / ELECTRODE_TURNDOWN)
        if electric:
            self._electric_minimum()
        elif efficiencies := plate.efficiency_hhv or plate.efficiency_lhv:
            self._fuel_curve(efficiencies, Basis.HIGHER if plate.efficiency_hhv else Basis.LOWER)
        if plate.type:
            self._typical(plate.type, step_s)

    def _faults(self) -> Iterator[tuple[str, str]]:
        plate, keys, electric = self._plate, self._table.keys(), self._fuel is Fuel.ELECTRICITY
        if plate.type is ELECTRODE and not electric:
            yield "fuel", 'must be "electricity" for type = "electrode"'
            return
        if "steam_max_kg_s" not in keys and not (electric and self._at_max in keys):
            like = '"8 t/h", or power_at_max = "4.7 MW"' if electric else '"600 BHP" or "8 t/h"'
            yield "steam_max", f"{MISSING}; give its rating, like {like}"
        if plate.turndown and "steam_min_kg_s" in keys:
            yield "turndown", "says what steam_min does; keep one of them"
        elif not (plate.turndown or "steam_min_kg_s" in keys or plate.type is ELECTRODE):
            yield "turndown", f'{MISSING}; write it like "4:1"'
        yield from self._electric_faults() if electric else self._efficiency_faults()
        if not plate.type and "min_on_min" not in keys:
            kinds = '"electrode"' if electric else '"fire-tube", "water-tube" or "coil"'
            yield "type", f"{MISSING}; write {kinds}"

    def _efficiency_faults(self) -> Iterator[tuple[str, str]]:
        plate, keys = self._plate, self._table.keys()
        if plate.efficiency_hhv and plate.efficiency_lhv:
            yield "efficiency_lhv", "says what efficiency_hhv does; keep one of them"
        if not (plate.efficiency_hhv or plate.efficiency_lhv or keys >= self._ends):
            yield (
                "efficiency",
                f"{'must say its basis' if 'efficiency' in keys else MISSING}; write "
                'efficiency_hhv = "81.8%" for the higher (gross) heating value, or '
                "efficiency_lhv for the lower (net)",
            )

    def _electric_faults(self) -> Iterator[tuple[str, str]]:
        for key in ("efficiency_hhv", "efficiency_lhv", "before_radiation"):
            if getattr(self._plate, key) is not None:
                yield key, 'has no use for an electric boiler; write efficiency = "99%"'
        if not 0.4 <= _part(self._table.get("efficiency", ELECTRIC_EFFICIENCY)) <= 1:
            yield "efficiency", 'must be from 40% to 100%, written like "99%"'

    @property
    def _ends(self) -> set[str]:
        return {self._at_min, self._at_max}

    def _electric_rating(self) -> None:
        """Its steam gives its power, or its power its steam."""
        table, why = self._table, "From its efficiency"
        self._default("efficiency", ELECTRIC_EFFICIENCY)
        table["efficiency"] = _part(table["efficiency"])
        if table.keys() >= {"steam_max_kg_s", self._at_max}:
            return
        kj_kg = self._fluids.steam_kj_kg() / table["efficiency"]
        if self._at_max in table:
            self._default("steam_max_kg_s", self._number(self._at_max) / kj_kg, why)
        else:
            self._default(self._at_max, self._number("steam_max_kg_s") * kj_kg, why)

    def _electric_minimum(self) -> None:
        """Radiation is the same at any load, and all the rest of its power makes steam."""
        least = self._number("steam_min_kg_s", or_zero=True) / self._number("steam_max_kg_s")
        if least > 1:
            raise LackingError
        if self._at_min not in self._table:
            part = 1 - (1 - least) * (1 - self._radiation())
            self._default(self._at_min, part * self._number(self._at_max), "With its radiation")

    def _fuel_curve(self, efficiencies: dict[float, float], basis: Basis) -> None:
        """Radiation is the same at any load. Without it, efficiency is linear between the given
        loads, and level beyond them."""
        fluids, full_kg_s = self._fluids, self._number("steam_max_kg_s")
        steam_kj_kg = fluids.steam_kj_kg()
        lossless_kg_s = full_kg_s * steam_kj_kg / fluids.heating_value_kj_kg(basis)
        radiation = self._radiation() / efficiencies[max(efficiencies)]
        if (before := self._plate.before_radiation) is None:
            self._note("before_radiation", False, "Its efficiency counts radiation as a loss")
        burnt = [load / part - (0 if before else radiation) for load, part in efficiencies.items()]
        if min(burnt) <= 0:
            raise LackingError(Fault((*self._place, "radiation_pct"), "is above the lowest load"))
        parts = np.divide(list(efficiencies), burnt)

        def fuel_kg_s(load: float) -> float:
            part = float(np.interp(load, list(efficiencies), parts))
            return lossless_kg_s * (load / part + radiation)

        least = self._number("steam_min_kg_s", or_zero=True) / full_kg_s
        if least > 1:
            raise LackingError
        loads = [load for load in efficiencies if least + _APART < load < 1 - _APART]
        if any(a >= b for a, b in pairwise(map(fuel_kg_s, efficiencies))):
            key = "efficiency_hhv" if basis is Basis.HIGHER else "efficiency_lhv"
            cause = f"would give more steam for less {self._fuel}"
            raise LackingError(Fault((*self._place, key), cause))
        # Measured ends must not be joined by the nameplate's corners.
        measured = self._table.keys() & self._ends
        self._default(self._at_min, fuel_kg_s(least), "From its efficiency")
        if loads and not measured and self._table.get("command") != "low-high":
            corners = [[load * full_kg_s, fuel_kg_s(load)] for load in loads]
            self._default(self._curve[0], corners, "From its efficiency")
        self._default(self._at_max, fuel_kg_s(1.0), "From its efficiency")
        if "efficiency" not in self._table:
            lower_kw = fuel_kg_s(1.0) * fluids.heating_value_kj_kg(Basis.LOWER)
            why = "At full fire, on the lower heating value"
            self._default("efficiency", round(full_kg_s * steam_kj_kg / lower_kw, 4), why)

    def _typical(self, kind: BoilerType, step_s: float) -> None:
        full_per_s = self._number(self._at_max)
        step_kg_s = min(1.0, step_s / kind.stroke_s) * self._number("steam_max_kg_s")
        self._default("steam_step_kg_s", step_kg_s, f"In {step_s:g} s")
        if kind is not ELECTRODE:
            self._default(self._starting, kind.starting_fire * full_per_s)
        for key in ("running_cost_per_h", "starting_cost_per_h"):
            self._default(key, 0.0, "Only fuel is counted")
        for key in ("min_off_min", "startup_min", "min_on_min"):
            self._default(key, getattr(kind, key))
        working_bar = self._fluids.pressure_bar() or 10
        rise = (working_bar / 10) ** _RISE_BY_PRESSURE
        self._default("pressure_rise_bar_min", round(kind.pressure_rise_bar_min * rise, 2))
        if kind.cold_startup_min:
            self._cooling(kind.cold_after_min, kind.cold_startup_min, full_per_s)
        if kind is ELECTRODE:
            self._starting_power(working_bar, full_per_s)

    def _starting_power(self, working_bar: float, full_kw: float) -> None:
        """The cap on power counts on it, so it must do for a start from cold."""
        part, why = ELECTRODE.starting_fire, ""
        if self._table.get("cold_startup_min"):
            at_full_min = _COLD_HEAT * working_bar / self._number("pressure_rise_bar_min")
            needed = at_full_min / self._number("cold_startup_min") + self._radiation()
            part, why = min(max(part, needed), 1.0), "To heat it from cold in that time"
        self._default(self._starting, part * full_kw, why)

    def _cooling(self, after_min: float | None, startup_min: float, full_per_s: float) -> None:
        table = self._table
        if any(table.get(key, 0) is None for key in ("cold_after_min", "cold_startup_min")):
            return
        self._default("cold_after_min", after_min)
        warm_min = self._number("startup_min", or_zero=True)
        self._default("cold_startup_min", max(startup_min, warm_min))
        link = table.get("link")
        profile = link.get("profile") if isinstance(link, dict) else None
        if not isinstance(profile, Profile) or STANDBY in profile.entries:
            why = 'It can be kept warm; if not, write "none"'
            self._default(self._standby, self._radiation() * full_per_s, why)

    def _radiation(self) -> float:
        if self._radiation_pct is None:
            electric = self._fuel is Fuel.ELECTRICITY
            kind = self._plate.type or (ELECTRODE if electric else TYPES[0])
            self._radiation_pct = kind.radiation_pct
            self._note("radiation_pct", self._radiation_pct, f"Of the {self._fuel} at full fire")
        return self._radiation_pct / 100

    def _number(self, key: str, *, or_zero: bool = False) -> float:
        """The schema says what is wrong with one that is no such number."""
        value = self._table.get(key)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise LackingError
        if not (0 < value <= (1e7 if key.endswith("_kw") else 1e4) or (or_zero and value == 0)):
            raise LackingError
        return float(value)

    def _default(self, key: str, value: Any, why: str = "") -> None:
        if key not in self._table:
            self._table[key] = value
            self._note(key, value, why)

    def _note(self, key: str, value: Any, why: str) -> None:
        self.assumed.append(Assumed(self._place, key, value, why))
