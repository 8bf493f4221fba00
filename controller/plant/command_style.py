"""How a boiler takes its load from us, and how that load is read back.

The core counts every command as the steam that it should make. A style turns that into what is
written, and the boiler's readings back into steam. `values` are one scan's credible readings.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from controller.plant.boiler import Boiler, CommandName

_FLAME_OUT = 0.3  # Of the gas at low fire.
_SETPOINT_RANGE = 0.05  # Of the header's, either way, where the plant file gives no limits.

_Values = Mapping[str, float]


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
        return cls(
            boiler.own_setpoint_bar or header_bar + droop_bar / 2,
            droop_bar,
            boiler.pressure_min_bar or (1 - _SETPOINT_RANGE) * header_bar,
            boiler.pressure_max_bar or (1 + _SETPOINT_RANGE) * header_bar,
        )


class CommandStyle(ABC):
    point: str | None
    """The one that its load is written to."""
    sets_fire: bool
    """Whether our command is its fire. If not, its own controller fires to hold its pressure."""

    @abstractmethod
    def written(self, boiler: Boiler, steam_kg_s: float) -> float:
        """The value for `point`."""

    @abstractmethod
    def held_kg_s(self, boiler: Boiler, values: _Values) -> float | None:
        """The command that the boiler holds, if that can be read."""

    @abstractmethod
    def load_kg_s(
        self, boiler: Boiler, values: _Values, points: Collection[str], on_line: bool
    ) -> float | None:
        """The load that it is at, in the terms of its command."""

    def is_cycling(self, boiler: Boiler, values: _Values) -> bool:
        """Whether a boiler on line has no flame, as its own pressure cut-out leaves it."""
        return False

    def shows_response(self, boiler: Boiler, values: _Values) -> bool:
        """Whether its load can tell that it follows its command."""
        return True


class SteamSetpoint(CommandStyle):
    point, sets_fire = "steam_setpoint_kg_s", False

    def written(self, boiler: Boiler, steam_kg_s: float) -> float:
        return steam_kg_s

    def held_kg_s(self, boiler: Boiler, values: _Values) -> float | None:
        return values.get(self.point)

    def load_kg_s(
        self, boiler: Boiler, values: _Values, points: Collection[str], on_line: bool
    ) -> float | None:
        if "steam_kg_s" in values:
            return values["steam_kg_s"]
        # Where its meter has failed, the set-point comes before the gas, which lags it.
        obeys = "steam_kg_s" in points and bool(values.get("remote"))
        stand_ins = (self.held_kg_s, by_gas_kg_s) if obeys else (by_gas_kg_s, self.held_kg_s)
        return _by_fire_kg_s(boiler, values, on_line, *stand_ins)


class FiringRate(CommandStyle):
    """0% is low fire."""

    point: str | None = "firing_setpoint_pct"
    sets_fire = True

    def written(self, boiler: Boiler, steam_kg_s: float) -> float:
        return boiler.firing_pct(steam_kg_s)

    def held_kg_s(self, boiler: Boiler, values: _Values) -> float | None:
        return (
            None if (pct := values.get("firing_setpoint_pct")) is None else boiler.steam_kg_s(pct)
        )

    def load_kg_s(
        self, boiler: Boiler, values: _Values, points: Collection[str], on_line: bool
    ) -> float | None:
        """Its fire comes before its meter, which also counts what its hot water gives up."""
        burning = on_line and not self.is_cycling(boiler, values)
        return _by_fire_kg_s(boiler, values, burning, by_gas_kg_s, _by_meter_kg_s, self.held_kg_s)

    def is_cycling(self, boiler: Boiler, values: _Values) -> bool:
        burns = values.get("gas_kg_s", math.inf) > _FLAME_OUT * boiler.gas_at_min_kg_s
        return not values.get("flame", burns)

    def shows_response(self, boiler: Boiler, values: _Values) -> bool:
        return fire_is_read(values) and not self.is_cycling(boiler, values)


class LowHigh(FiringRate):
    point = "high_fire"


class PressureSetpoint(FiringRate):
    point, sets_fire = "pressure_setpoint_bar", False


class EnableOnly(FiringRate):
    point, sets_fire = None, False


STYLES: Mapping[CommandName, CommandStyle] = {
    "steam": SteamSetpoint(),
    "firing-rate": FiringRate(),
    "pressure": PressureSetpoint(),
    "low-high": LowHigh(),
    "enable": EnableOnly(),
}


def fire_is_read(values: _Values) -> bool:
    return "firing_pct" in values or "gas_kg_s" in values


def by_gas_kg_s(boiler: Boiler, values: _Values) -> float | None:
    """The steam that its metered gas should make."""
    gas_kg_s = values.get("gas_kg_s")
    return None if gas_kg_s is None else boiler.fuel_curve.steam_kg_s(gas_kg_s)


def _by_meter_kg_s(boiler: Boiler, values: _Values) -> float | None:
    return values.get("steam_kg_s")


def _by_fire_kg_s(
    boiler: Boiler,
    values: _Values,
    burning: bool,
    *stand_ins: Callable[[Boiler, _Values], float | None],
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
