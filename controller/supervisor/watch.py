"""What the readings say about each device, and for how long it has been so."""

import math
from collections.abc import Mapping

from controller.plant.schema import Boiler
from drivers.points import Mode, Reading

STALE_S = 30.0
_MODES = {float(mode): mode for mode in Mode}


class Pulse:
    """Passes on a device's good values while its `alive` counter moves."""

    def __init__(self) -> None:
        self._count: float | None = None
        self._moved_s = -math.inf

    def values(self, readings: Mapping[str, Reading], now_s: float) -> dict[str, float]:
        alive = readings["alive"]
        if alive.value is not None and alive.value != self._count:
            self._count, self._moved_s = alive.value, alive.time_s
        if now_s - self._moved_s > STALE_S:
            return {}
        return {name: read.value for name, read in readings.items() if read.value is not None}


def flow(value: float | None, full_kg_s: float) -> float | None:
    """A meter's value if it can be true. A little below zero is an idle meter's offset."""
    if value is None or not -0.02 * full_kg_s <= value <= 10 * full_kg_s:
        return None
    return max(0.0, value)


class Watch:
    """One boiler. Its reported mode is the truth; while it is silent, it is as it last was."""

    def __init__(self, boiler: Boiler, settled: bool) -> None:
        self.boiler = boiler
        self.mode: Mode | None = None
        self.since_s = -math.inf
        self.steam_kg_s: float | None = None
        self.gas_kg_s: float | None = None
        self.answers = False
        self.remote = False
        self._settled = settled
        self._pulse = Pulse()

    @property
    def in_hand(self) -> bool:
        """Whether the boiler would follow a command."""
        return self.answers and self.remote and self.mode is not Mode.LOCKED_OUT

    @property
    def unaccounted(self) -> bool:
        """Whether it may be steaming, at a load that is neither read nor estimated."""
        return self.steam_kg_s is None and self.mode in (None, Mode.ON)

    @property
    def output_kg_s(self) -> float:
        """The steam that it is known or estimated to give the header."""
        return (self.steam_kg_s or 0.0) if self.mode in (None, Mode.ON) else 0.0

    def read(self, readings: Mapping[str, Reading], now_s: float) -> None:
        values = self._pulse.values(readings, now_s)
        mode = _MODES.get(values.get("mode", math.nan))
        if mode is not None and mode is not self.mode:
            self._enter(mode, now_s)
        steam_kg_s = flow(values.get("steam_kg_s"), self.boiler.steam_max_kg_s)
        if steam_kg_s is not None:
            self.steam_kg_s = steam_kg_s
        self.gas_kg_s = flow(values.get("gas_kg_s"), self.boiler.gas_at_max_kg_s)
        self.remote = bool(values.get("remote"))
        # Commands could not match a boiler on line whose load has never been read.
        known = mode is not Mode.ON or steam_kg_s is not None or self.answers
        self.answers = mode is not None and "remote" in values and known

    def _enter(self, mode: Mode, now_s: float) -> None:
        # With no past to go by, steam comes first: a boiler found off may start at once, and one
        # found firing is kept for its whole minimum time.
        if self.mode is None:
            self.since_s = now_s if mode.fired and not self._settled else -math.inf
        elif mode.fired or self.mode.fired:
            self.since_s = now_s
        self.mode = mode
