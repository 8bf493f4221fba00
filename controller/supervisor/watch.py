"""What the readings say about each device, and for how long it has been so."""

import math
from collections.abc import Collection, Mapping

from controller.plant.boiler import Boiler
from controller.supervisor.memory import NEVER_S, PulseMemory, WatchMemory
from drivers.points import ACCEPTS, Mode, Reading

STALE_S = 30.0
_MODES = {float(mode): mode for mode in Mode}
_ZERO_OFFSET = 0.02  # Of full flow.
_MOST_FLOW = 3.0
JOINING_S = 30.0
_FLAME_OUT = 0.3  # Of the gas at low fire.
_METERS = ("steam_kg_s", "gas_kg_s", "pressure_bar", "firing_pct")
_PRESSURES_BAR = (0.01, 250.0)
_FIRING_PCT = (-5.0, 110.0)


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


def _within(value: float | None, low: float, high: float) -> float | None:
    return value if value is not None and low < value < high else None


class Watch(WatchMemory):
    """One boiler. Its reported mode is the truth; while it is silent, it is as it last was."""

    def __init__(
        self, boiler: Boiler, points: Collection[str], memory: WatchMemory, settled: bool = False
    ) -> None:
        super().__init__(**vars(memory))
        self.boiler, self._points = boiler, points
        self.takes_firing = "firing_setpoint_pct" in points
        self.load_kg_s: float | None = None
        """This scan's steam or, for a boiler that takes a firing rate, what its fire makes."""
        self.values: dict[str, float] = {}
        """This scan's good readings."""
        self.age_s = 0.0
        self._settled = settled

    @property
    def remote(self) -> bool:
        return bool(self.values.get("remote"))

    @property
    def accepts(self) -> bool:
        return self.values.get(ACCEPTS) != 0

    @property
    def bad_meters(self) -> list[str]:
        return [name for name in _METERS if name in self._points and name not in self.values]

    @property
    def cycling(self) -> bool:
        """Whether it is on line with no flame, as its own pressure cut-out leaves it."""
        burns = self.values.get("gas_kg_s", math.inf) > _FLAME_OUT * self.boiler.gas_at_min_kg_s
        return self.takes_firing and self.mode is Mode.ON and not self.values.get("flame", burns)

    @property
    def fire_is_read(self) -> bool:
        return "firing_pct" in self.values or "gas_kg_s" in self.values

    @property
    def by_gas_kg_s(self) -> float | None:
        """The steam that its gas should make."""
        if (gas_kg_s := self.values.get("gas_kg_s")) is None:
            return None
        return max(0.0, (gas_kg_s - self.boiler.gas_idle_kg_s) / self.boiler.gas_per_steam)

    @property
    def is_off(self) -> bool:
        return self.answers and self.mode is not Mode.ON

    @property
    def unaccounted(self) -> bool:
        """Whether it may be steaming, at a load that is neither read nor estimated."""
        return self.steam_kg_s is None and self.mode in (None, Mode.ON)

    @property
    def output_kg_s(self) -> float:
        """The steam that it is known or estimated to give the header."""
        return (self.steam_kg_s or 0.0) if self.mode in (None, Mode.ON) else 0.0

    def gauge_bar(self, readings: Mapping[str, Reading], now_s: float) -> float | None:
        """Its pressure, if it is on line and can bear witness to the header's."""
        values = live_values(readings, self.pulse, now_s)
        on_line = values.get("mode") == Mode.ON
        return _within(values.get("pressure_bar"), *_PRESSURES_BAR) if on_line else None

    def is_joining(self, readings: Mapping[str, Reading], now_s: float) -> bool:
        """Whether it has only just come on line, and has yet to find the header's pressure."""
        new = self.mode is Mode.STARTING or now_s - self.since_s <= JOINING_S
        return new and readings["mode"].value == Mode.ON

    def read(self, readings: Mapping[str, Reading], now_s: float) -> None:
        values = live_values(readings, self.pulse, now_s)
        mode = _MODES.get(values.get("mode", math.nan))
        if mode is not None and mode is not self.mode:
            self._enter(mode, now_s)
        self.values = self._credible(values)
        self.age_s = now_s - readings["alive"].time_s if values else 0.0
        self.load_kg_s = self._load_kg_s()
        if self.load_kg_s is not None:
            self.steam_kg_s = self.load_kg_s
        # Commands could not match a boiler on line whose load cannot be read.
        known = self.mode is not Mode.ON or self.steam_kg_s is not None
        self.answers = mode is not None and "remote" in values and known

    def _credible(self, values: Mapping[str, float]) -> dict[str, float]:
        boiler, idle = self.boiler, self.mode is not Mode.ON or values.get("flame") == 0
        checked: dict[str, float | None] = {
            **values,
            "steam_kg_s": flow(values.get("steam_kg_s"), boiler.steam_max_kg_s, idle),
            "gas_kg_s": flow(values.get("gas_kg_s"), boiler.gas_at_max_kg_s, idle),
            "pressure_bar": _within(values.get("pressure_bar"), *_PRESSURES_BAR),
            "firing_pct": _within(values.get("firing_pct"), *_FIRING_PCT),
        }
        if (held_pct := values.get("firing_setpoint_pct")) is not None:
            checked["steam_setpoint_kg_s"] = boiler.steam_kg_s(held_pct)
        return {name: value for name, value in checked.items() if value is not None}

    def _load_kg_s(self) -> float | None:
        """A steam meter on a common header also counts what the boiler's hot water gives up."""
        values = self.values
        if "steam_kg_s" in values and not self.takes_firing:
            return values["steam_kg_s"]
        if "mode" not in values:
            return None
        if self.mode is not Mode.ON or self.cycling:
            return 0.0
        if "firing_pct" in values:
            return self.boiler.steam_kg_s(values["firing_pct"])
        best_first = (self.by_gas_kg_s, values.get("steam_kg_s"), values.get("steam_setpoint_kg_s"))
        if "steam_kg_s" in self._points and not self.takes_firing and values.get("remote"):
            best_first = best_first[::-1]  # Its gas lags the steam that it is set to.
        return next((kg_s for kg_s in best_first if kg_s is not None), None)

    def _enter(self, mode: Mode, now_s: float) -> None:
        # With no past to go by, steam comes first: a boiler found off may start at once, and one
        # found firing is kept for its whole minimum time.
        if self.mode is None:
            self.since_s = now_s if mode.fired and not self._settled else NEVER_S
        elif mode.fired or self.mode.fired:
            self.since_s = now_s
        self.mode = mode
