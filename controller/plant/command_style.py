"""How a boiler takes its load from us, and how that load is read back.

The core counts every command as the steam that it should make. A style turns that into what is
written, and the boiler's readings back into steam. `values` are one scan's credible readings.
"""

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from controller.plant.boiler import Boiler, CommandName

_FLAME_OUT = 0.3  # Of the fuel at low fire.
_STEADY = 0.02  # Of the header's set-point: more than the drop along a boiler's pipe.
_SETPOINT_RANGE = 0.05  # Of the header's, either way, where the plant file gives no limits.

_Values = Mapping[str, float]
_StandIn = Callable[[Boiler, _Values], float | None]


class OwnControl(NamedTuple):
    """A boiler's own pressure controller, as the header sees it.

    In the steady state its steam is in proportion to how far the header is below its set-point:
    the drop along its pipe, and any throttling range. So boilers share a load as generators do.
    """

    setpoint_bar: float
    """What it holds while we write none."""
    droop_bar: float
    """So far below its set-point, the header draws its full load."""
    lowest_bar: float
    highest_bar: float
    """With `lowest_bar`, the limits of the set-points that we may write."""

    @classmethod
    def of(cls, boiler: Boiler, header_bar: float) -> "OwnControl":
        droop_bar = boiler.droop_pct / 100 * header_bar
        # As it would be set on site: to modulate about half load, or else to fire without cycling.
        on_off = boiler.has_one_output and boiler.command == "enable"
        return cls(
            boiler.own_setpoint_bar or header_bar * (1 + _STEADY * on_off) + droop_bar / 2,
            droop_bar,
            boiler.pressure_min_bar or (1 - _SETPOINT_RANGE) * header_bar,
            boiler.pressure_max_bar or (1 + _SETPOINT_RANGE) * header_bar,
        )

    def part_drawn(self, header_bar: float) -> float:
        """Of its full load, by a header at this pressure. It may be beyond 0 to 1."""
        return (self.setpoint_bar - header_bar) / self.droop_bar

    def setpoint_for_bar(self, part: float, header_bar: float) -> float:
        """The nearest to that at which this header would draw this part of its full load."""
        return self.limited_bar(header_bar + part * self.droop_bar)

    def limited_bar(self, bar: float) -> float:
        """The nearest set-point that we may write."""
        return min(max(bar, self.lowest_bar), self.highest_bar)


class CommandStyle:
    """What all styles share. Its load is counted by its fire, wherever that can be read."""

    point: str | None = None
    """The one that its load is written to."""
    sets_fire = False
    """Whether our command is its fire."""
    holds_header = False
    """Whether its own controller fires to hold the header's pressure."""
    modulated = True
    """Whether tracking may ask it for any load in its range."""

    @property
    def meters_out_steam(self) -> bool:
        """Whether a valve gives the header a set flow, and so keeps its store of steam apart."""
        return not (self.sets_fire or self.holds_header)

    @property
    def cycles(self) -> bool:
        """Whether its fire swings about its mean load in normal running."""
        return self.holds_header or not self.modulated

    def nearest_kg_s(self, boiler: Boiler, steam_kg_s: float) -> float:
        """Of the loads that it can be told."""
        return steam_kg_s

    def written(self, boiler: Boiler, steam_kg_s: float) -> float:
        """The value for `point`, unless that is a pressure, which the guard sets."""
        return steam_kg_s

    def held_kg_s(self, boiler: Boiler, values: _Values) -> float | None:
        """The command that the boiler holds, if that can be read."""
        return None

    def load_kg_s(
        self, boiler: Boiler, values: _Values, points: Collection[str], on_line: bool
    ) -> float | None:
        """Its fire comes before its meter, which also counts what its hot water gives up."""
        burning = on_line and not self.is_cycling(boiler, values)
        stand_ins = by_fuel_kg_s, _by_meter_kg_s, _by_flame_kg_s, self.held_kg_s
        return _by_fire_kg_s(boiler, values, burning, *stand_ins)

    def is_cycling(self, boiler: Boiler, values: _Values) -> bool:
        """Whether a boiler on line has no flame, as its own pressure switch leaves it."""
        burns = values.get(boiler.fuel.meter, math.inf) > _FLAME_OUT * boiler.low_fire_per_s
        return not values.get("flame", burns)

    def shows_response(self, boiler: Boiler, values: _Values) -> bool:
        """Whether its load can tell that it follows its command."""
        return (
            self.sets_fire and fire_is_read(boiler, values) and not self.is_cycling(boiler, values)
        )


class SteamSetpoint(CommandStyle):
    point = "steam_setpoint_kg_s"

    def held_kg_s(self, boiler: Boiler, values: _Values) -> float | None:
        return values.get("steam_setpoint_kg_s")

    def load_kg_s(
        self, boiler: Boiler, values: _Values, points: Collection[str], on_line: bool
    ) -> float | None:
        if "steam_kg_s" in values:
            return values["steam_kg_s"]
        # Where its meter has failed, the set-point comes before the fuel, which lags it.
        obeys = "steam_kg_s" in points and bool(values.get("remote"))
        stand_ins = (self.held_kg_s, by_fuel_kg_s) if obeys else (by_fuel_kg_s, self.held_kg_s)
        return _by_fire_kg_s(boiler, values, on_line, *stand_ins)

    def is_cycling(self, boiler: Boiler, values: _Values) -> bool:
        return False

    def shows_response(self, boiler: Boiler, values: _Values) -> bool:
        return True


class FiringRate(CommandStyle):
    """0% is low fire."""

    point, sets_fire = "firing_setpoint_pct", True

    def written(self, boiler: Boiler, steam_kg_s: float) -> float:
        return boiler.firing_pct(steam_kg_s)

    def held_kg_s(self, boiler: Boiler, values: _Values) -> float | None:
        pct = values.get("firing_setpoint_pct")
        return None if pct is None else boiler.steam_kg_s(pct)


class LowHigh(CommandStyle):
    point, sets_fire, modulated = "high_fire", True, False

    def nearest_kg_s(self, boiler: Boiler, steam_kg_s: float) -> float:
        return boiler.steam_max_kg_s if self.written(boiler, steam_kg_s) else boiler.steam_min_kg_s

    def written(self, boiler: Boiler, steam_kg_s: float) -> float:
        return float(2 * steam_kg_s >= boiler.steam_min_kg_s + boiler.steam_max_kg_s)

    def held_kg_s(self, boiler: Boiler, values: _Values) -> float | None:
        high = values.get("high_fire")
        return None if high is None else boiler.steam_max_kg_s if high else boiler.steam_min_kg_s


class PressureSetpoint(CommandStyle):
    """We steer its load by how far its set-point is above the header's."""

    point, holds_header = "pressure_setpoint_bar", True


class EnableOnly(CommandStyle):
    """It takes what load the header draws. Its command stays at low fire, and means nothing."""

    holds_header, modulated = True, False

    def nearest_kg_s(self, boiler: Boiler, steam_kg_s: float) -> float:
        return boiler.steam_min_kg_s


STYLES: Mapping[CommandName, CommandStyle] = {
    "steam": SteamSetpoint(),
    "firing-rate": FiringRate(),
    "pressure": PressureSetpoint(),
    "low-high": LowHigh(),
    "enable": EnableOnly(),
}
STYLE_NAMES = {style: name for name, style in STYLES.items()}
HOLD_THEIR_OWN = ("pressure", "enable", "low-high")
"""These hold their own pressure, the last while we do not command it. So they are still safe under
a command that stands still."""


def fire_is_read(boiler: Boiler, values: _Values) -> bool:
    return "firing_pct" in values or boiler.fuel.meter in values


def by_fuel_kg_s(boiler: Boiler, values: _Values) -> float | None:
    """The steam that its metered fuel should make."""
    fuel_per_s = values.get(boiler.fuel.meter)
    return None if fuel_per_s is None else boiler.fuel_curve.steam_kg_s(fuel_per_s)


def _by_meter_kg_s(boiler: Boiler, values: _Values) -> float | None:
    return values.get("steam_kg_s")


def _by_flame_kg_s(boiler: Boiler, values: _Values) -> float | None:
    return boiler.steam_max_kg_s if boiler.has_one_output and "flame" in values else None


def _by_fire_kg_s(
    boiler: Boiler, values: _Values, burning: bool, *stand_ins: _StandIn
) -> float | None:
    """By its firing rate or, without that, by the first stand-in that has a value."""
    if "mode" not in values:
        return None
    if not burning:
        return 0.0
    if "firing_pct" in values:
        return boiler.steam_kg_s(values["firing_pct"])
    loads_kg_s = (stand_in(boiler, values) for stand_in in stand_ins)
    return next((kg_s for kg_s in loads_kg_s if kg_s is not None), None)
