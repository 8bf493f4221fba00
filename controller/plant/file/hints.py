"""Guessing the mistake in a profile from one read of its device.

Only what was read is used. A register next to a declared one may clear when it is read.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from controller.plant.boiler import Boiler
from controller.plant.schema import Plant
from drivers.encoding import Point
from drivers.modbus import registers
from drivers.points import HEADER, ON_OIL, OTHER_LOAD, RUNNING, Fuel, Mode
from drivers.profiles.layout import scaled, units_of
from drivers.profiles.schema import Quantity
from drivers.profiles.standard import mode_of
from drivers.survey import Survey
from drivers.units import ATMOSPHERE_BAR

_CRUMB = 1e-6  # Of full scale. No meter shows so little, but a float's wrong half does.
_NO_VALUE_CODES = (0xFFFF, 0x7FFF, -0x8000, 0x8000, 0xFFFFFFFF, 0x7FFFFFFF, -0x80000000, -1, -9999)
_MOST_UNITS = 2


class Likely(NamedTuple):
    low: float
    high: float

    def has(self, value: float | None) -> bool:
        if value is None or 0 < abs(value) < _CRUMB * self.high:
            return False
        return self.low <= value <= self.high

    def distance(self, value: float) -> float:
        """From its middle, as a ratio."""
        return abs(math.log(2 * value / (self.low + self.high))) if value > 0 else math.inf


class Diagnosis:
    def __init__(self, plant: Plant, name: str, device: Survey) -> None:
        self._plant, self._name, self._device = plant, name, device
        self.values = {point.name: point.value(device.raws[point.name]) for point in device.points}
        self._likely = _header_ranges(plant) if name == HEADER else self._ranges(plant, name)
        self.doubtful = [p for p in device.points if not self._fits(p, device.raws[p.name])]

    def hints(self) -> Iterator[str]:
        device = self._device
        for name, found in device.types.items():
            yield f"{name}: its type on the server is {found}, and a write of another is refused."
        if device.failure and not device.refusals:
            yield "Each point reads alone, but not with others: lower most_read or read_gap."
        if shift := self._shift():
            yield shift
            return
        for point in self.doubtful:
            if hint := self._hint(point):
                yield f"{point.name}: {hint}"
        yield from self._contact_hints()
        if self._belies_its_fuel:
            yield f"{ON_OIL}: it says {self._reported_fuel}, but the meters do not. Check inverted."

    @property
    def on_line(self) -> bool:
        """A running contact cannot tell that, as it is closed while a boiler warms up too."""
        return RUNNING not in self.values and mode_of(self.values) == Mode.ON

    def _contact_hints(self) -> Iterator[str]:
        """A burner that fires is neither locked out nor disabled."""
        values = self.values
        if values.get(RUNNING) and values.get("locked_out"):
            yield "running and locked_out are both set. Check inverted on each, and the offset."
        elif values.get(RUNNING) and values.get("run") == 0 and values.get("remote") != 0:
            yield (
                "It fires while run is not set. Unless its switch is at hand, "
                "check inverted on each, and the offset."
            )

    def _fits(self, point: Point, raw: float | None) -> bool:
        value = point.value(raw)
        if point.name == "mode":
            return value in list(Mode)
        likely = self._likely.get(point.name)
        return likely.has(value) if likely else value is not None

    def _ranges(self, plant: Plant, name: str) -> dict[str, Likely]:
        boiler = next(boiler for boiler in plant.boilers if boiler.name == name)
        percent = Likely(-5, 110)
        steam = Likely(-0.02 * boiler.steam_max_kg_s, 1.5 * boiler.steam_max_kg_s)
        full_per_s = {fuel.meter: boiler.fired_on(fuel).full_fire_per_s for fuel in boiler.fuels}
        meters = {meter: Likely(-0.02 * full, 1.5 * full) for meter, full in full_per_s.items()}
        ranges = {
            "firing_pct": percent,
            "firing_setpoint_pct": percent,
            "steam_setpoint_kg_s": steam,
        }
        pressure = _header_ranges(plant)["pressure_bar"]
        ranges["pressure_setpoint_bar"] = pressure
        if not self.on_line or self.values.get("flame") == 0:
            pressure = pressure._replace(low=0.7)
        else:
            least_kg_s, most_kg_s = boiler.steam_min_kg_s, boiler.steam_max_kg_s
            if (firing_pct := self.values.get("firing_pct")) and percent.has(firing_pct):
                least_kg_s = most_kg_s = boiler.steam_kg_s(firing_pct)
            steam = Likely(0.5 * least_kg_s, 1.5 * most_kg_s)
            if fuel := self._fuel_of(boiler):
                at = boiler.fired_on(fuel).fuel_curve.fuel_per_s
                meters[fuel.meter] = Likely(0.5 * at(least_kg_s), 1.5 * at(most_kg_s))
        return ranges | meters | {"steam_kg_s": steam, "pressure_bar": pressure}

    def _fuel_of(self, boiler: Boiler) -> Fuel | None:
        """None where a dual-fuel burner does not say, or its meters say otherwise."""
        if len(boiler.fuels) == 1:
            return boiler.fuel
        return None if self._belies_its_fuel else self._reported_fuel

    @property
    def _reported_fuel(self) -> Fuel | None:
        on_oil = self.values.get(ON_OIL)
        return None if on_oil is None else Fuel.OIL if on_oil else Fuel.GAS

    @property
    def _belies_its_fuel(self) -> bool:
        """Only the meter of the fuel that it is not on shows a flow."""
        if (fuel := self._reported_fuel) is None:
            return False
        other = Fuel.GAS if fuel is Fuel.OIL else Fuel.OIL
        return self.values.get(fuel.meter) == 0 and (self.values.get(other.meter) or 0.0) > 0

    def _shift(self) -> str | None:
        """One mistake in the base moves every point, so several must gain, and none lose."""
        device = self._device
        for step, side in ((1, "higher"), (-1, "lower")):
            raws = {
                point.name: registers.decode(
                    replace(point, address=point.address + step), device.cells
                )
                for point in device.points
            }
            moved = Diagnosis(self._plant, self._name, replace(device, raws=raws))
            known = [point for point in device.points if raws[point.name] is not None]
            gain = sum(moved.convinces(point) - self.convinces(point) for point in known)
            if gain >= 2 and all(p in self.doubtful for p in known if p in moved.doubtful):
                return f"The addresses may be off by one: they fit one {side}. Check address_base."
        return None

    def convinces(self, point: Point) -> bool:
        """A zero fits anywhere, and anything fits a flag or a counter."""
        telling = point.name == "mode" or point.name in self._likely
        return telling and bool(self._device.raws[point.name]) and point not in self.doubtful

    def _hint(self, point: Point) -> str | None:
        device = self._device
        raw, refusal = device.raws[point.name], device.refusals.get(point.name, "")
        if refusal.startswith("Modbus"):
            place = "address or its link's offset" if device.link.offset else "address"
            return f"refused. Its {place} may be off by one, or in another table."
        if refusal.startswith("BadNodeId"):
            return "the server has no such node. Check its id or path, and the link's node."
        if raw is None or raw in point.no_value:
            return None
        if raw in _NO_VALUE_CODES and point.bit is None:
            return f"{raw:.0f} often means that there is no value. If so, list it under no_value."
        if order := self._other_order(point):
            return order
        if point.name not in self._likely:
            return f"nothing says what {point.field(raw) or raw:g} means. Check address and codes."
        likely, value = self._likely[point.name], self.values[point.name]
        if value is None:
            return None
        if point.name.endswith("_bar") and value <= 0 and not point.field(raw):
            cause = "nothing has set it yet" if point.command else "its wire is broken"
            return f"0 is below the start of its range, as when {cause}."
        span = f"{value:.4g} is unlikely here ({max(likely.low, 0):.3g} to {likely.high:.3g})."
        return f"{span} {self._other_unit(point) or 'Check its address, type and unit.'}"

    def _other_order(self, point: Point) -> str | None:
        """Only for two words: one word's bytes, swapped, fit by chance too often."""
        if not self._device.cells or point.kind.registers < 2:
            return None
        for words, bytes_ in ((True, False), (False, True), (True, True)):
            other = replace(
                point,
                low_word_first=point.low_word_first != words,
                low_byte_first=point.low_byte_first != bytes_,
            )
            raw = registers.decode(other, self._device.cells)
            if self._fits(other, raw):
                swapped = " and ".join(["words"] * words + ["bytes"] * bytes_)
                keys = [f'word_order = "{_first(other.low_word_first)}"'] * words
                keys += [f'byte_order = "{_first(other.low_byte_first)}"'] * bytes_
                tried = f"{' and '.join(keys)} ({other.value(raw):.4g})"
                return f"its {swapped} may be swapped: try {tried}."
        return None

    def _other_unit(self, point: Point) -> str | None:
        link, likely = self._device.link, self._likely[point.name]
        field = point.field(self._device.raws[point.name])
        entry = link.profile.entries[point.name] if link.profile else Quantity(unit="ours")
        if not field or not isinstance(entry, Quantity):
            return None
        units = units_of(point.name, link.ratings)
        values = {
            f'unit = "{word}"': scaled(entry, unit).to_ours(field)
            for word, unit in units.items()
            if word != "%"
        }
        fitting = sorted(
            (k for k in values if likely.has(values[k])), key=lambda k: likely.distance(values[k])
        )[:_MOST_UNITS]
        if not point.kind.is_float:
            for factor in (0.1, 0.01, 0.001, 10, 100):
                if likely.has(value := point.unit.to_ours(field * factor)):
                    values[key := f"scale = {entry.scale * factor:g}"] = value
                    fitting.append(key)
                    break
        tried = ", or ".join(f"{key} ({values[key]:.4g})" for key in fitting)
        return f"Its unit may be wrong: try {tried}." if tried else None


def gauge_hint(boiler: Diagnosis, header: Diagnosis) -> Iterator[str]:
    """On a common header, a boiler on line is at the header's pressure."""
    own_bar, header_bar = boiler.values.get("pressure_bar"), header.values.get("pressure_bar")
    if not (boiler.on_line and own_bar and header_bar):
        return
    if abs(abs(own_bar - header_bar) - ATMOSPHERE_BAR) < 0.3:
        yield "pressure_bar: it is one atmosphere from the header's. One of them may be gauge."


def _header_ranges(plant: Plant) -> dict[str, Likely]:
    pressure = Likely(0.7, 250)
    if plant.pressure:
        pressure = Likely(0.5 * plant.pressure.setpoint_bar, 1.5 * plant.pressure.setpoint_bar)
    demand = Likely(-0.02 * plant.capacity_kg_s, 1.5 * plant.capacity_kg_s)
    site_kw = plant.supply_per_s(Fuel.ELECTRICITY)
    other = Likely(-0.02 * site_kw, 1.5 * (plant.other_load_max_kw or site_kw))
    return {"pressure_bar": pressure, "demand_kg_s": demand, OTHER_LOAD: other}


def _first(low: bool) -> str:
    return "low-first" if low else "high-first"
