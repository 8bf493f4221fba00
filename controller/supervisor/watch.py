"""What the readings say about each device, and for how long it has been so."""

import math
from collections.abc import Mapping

from controller.plant.schema import Boiler
from controller.supervisor.memory import NEVER_S, PulseMemory, WatchMemory
from drivers.points import ACCEPTS, Mode, Reading

STALE_S = 30.0
_MODES = {float(mode): mode for mode in Mode}
_ZERO_OFFSET = 0.02  # Of full flow.
_MOST_FLOW = 3.0
_PRESSURES_BAR = (0.01, 250.0)


def live_values(
    readings: Mapping[str, Reading], pulse: PulseMemory, now_s: float
) -> dict[str, float]:
    """A device's good values, for as long as its `alive` counter moves."""
    alive = readings["alive"]
    if alive.value is not None and alive.value != pulse.count:
        pulse.count, pulse.moved_s = alive.value, alive.time_s
    if now_s - pulse.moved_s > STALE_S:
        return {}
    return {name: read.value for name, read in readings.items() if read.value is not None}


def flow(value: float | None, full_kg_s: float, idle: bool) -> float | None:
    """A meter's value if it can be true.

    A little below zero is an offset where no flow is expected, and elsewhere means "no value".
    """
    if value is None or not -_ZERO_OFFSET * full_kg_s * idle <= value <= _MOST_FLOW * full_kg_s:
        return None
    return max(0.0, value)


class Watch(WatchMemory):
    """One boiler. Its reported mode is the truth; while it is silent, it is as it last was."""

    def __init__(self, boiler: Boiler, memory: WatchMemory, settled: bool = False) -> None:
        super().__init__(**vars(memory))
        self.boiler = boiler
        self.values: dict[str, float] = {}
        """This scan's good readings."""
        self._settled = settled

    @property
    def remote(self) -> bool:
        return bool(self.values.get("remote"))

    @property
    def accepts(self) -> bool:
        return self.values.get(ACCEPTS) != 0

    @property
    def bad_meters(self) -> list[str]:
        return [
            name for name in ("steam_kg_s", "gas_kg_s", "pressure_bar") if name not in self.values
        ]

    @property
    def unaccounted(self) -> bool:
        """Whether it may be steaming, at a load that is neither read nor estimated."""
        return self.steam_kg_s is None and self.mode in (None, Mode.ON)

    @property
    def output_kg_s(self) -> float:
        """The steam that it is known or estimated to give the header."""
        return (self.steam_kg_s or 0.0) if self.mode in (None, Mode.ON) else 0.0

    def read(self, readings: Mapping[str, Reading], now_s: float) -> None:
        values = live_values(readings, self.pulse, now_s)
        mode = _MODES.get(values.get("mode", math.nan))
        if mode is not None and mode is not self.mode:
            self._enter(mode, now_s)
        idle, pressure_bar = self.mode is not Mode.ON, values.pop("pressure_bar", math.nan)
        meters = {
            "steam_kg_s": flow(values.pop("steam_kg_s", None), self.boiler.steam_max_kg_s, idle),
            "gas_kg_s": flow(values.pop("gas_kg_s", None), self.boiler.gas_at_max_kg_s, idle),
            "pressure_bar": pressure_bar
            if _PRESSURES_BAR[0] < pressure_bar < _PRESSURES_BAR[1]
            else None,
        }
        self.values = values | {name: value for name, value in meters.items() if value is not None}
        self.steam_kg_s = self.values.get("steam_kg_s", self.steam_kg_s)
        # Commands could not match a boiler on line whose load cannot be read.
        known = idle or "steam_kg_s" in self.values or self.answers
        self.answers = mode is not None and "remote" in values and known

    def _enter(self, mode: Mode, now_s: float) -> None:
        # With no past to go by, steam comes first: a boiler found off may start at once, and one
        # found firing is kept for its whole minimum time.
        if self.mode is None:
            self.since_s = now_s if mode.fired and not self._settled else NEVER_S
        elif mode.fired or self.mode.fired:
            self.since_s = now_s
        self.mode = mode
