"""From the points that a device has to the standard ones that the supervisor sees."""

from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType

from drivers.encoding import Point
from drivers.points import (
    ACCEPTS,
    HEADER,
    HEARTBEAT,
    MODE_FLAGS,
    RUNNING,
    TAKE_OVER,
    Mode,
    Quality,
    Reading,
)


def standard_names(device: str, names: Collection[str]) -> list[str]:
    """What a device with these points shows, be it read or derived."""
    always = ["alive"] if device == HEADER else ["mode", "remote", "alive"]
    return always + [name for name in names if name not in (*always, *MODE_FLAGS, TAKE_OVER)]


def mode_of(values: Mapping[str, float | None]) -> float | None:
    """A lockout flag overrules the rest. Without a mode, the first flag that is set counts.

    From a running contact it is crude: on while the burner fires, even to warm up, and else off.
    """
    for flag, mode in (*MODE_FLAGS.items(), (RUNNING, Mode.ON)):
        if (value := values.get(flag, 0.0)) != 0:
            return None if value is None else float(mode)
        if "mode" in values:
            return values["mode"]
    return float(Mode.OFF)


class Translator:
    """Without an `alive` point each answer is a sign of life. A bit's changes are counted."""

    def __init__(self, device: str, points: Sequence[Point], toggles: bool) -> None:
        self._device, self._points, self._toggles = device, points, toggles
        self._names = standard_names(device, [p.name for p in points if p.name != HEARTBEAT])
        self.alive = next((point for point in points if point.name == "alive"), None)
        self.alive_moved = True
        self._last_alive: float | None = None
        self._signs = 0

    def note_alive(self, raw: float | None) -> None:
        value = self.alive.value(raw) if self.alive else None
        self.alive_moved = self.alive is None or value not in (None, self._last_alive)
        if self.alive_moved:
            self._signs, self._last_alive = self._signs + 1, value

    def readings(
        self, raws: Mapping[str, float | None] | None, accepts: bool, time_s: float
    ) -> Mapping[str, Reading]:
        """The device's part of a snapshot. `raws` is None where it did not answer."""
        names = self._names if self._device == HEADER else [*self._names, ACCEPTS]
        if raws is None:
            return MappingProxyType(dict.fromkeys(names, Reading(None, time_s, Quality.NO_ANSWER)))
        values = {point.name: point.value(raws[point.name]) for point in self._points}
        if self.alive is None or (self._toggles and values["alive"] is not None):
            values["alive"] = self._signs
        values = {"remote": 1.0, **values, "mode": mode_of(values), ACCEPTS: accepts}
        return MappingProxyType({name: Reading.of(values[name], time_s) for name in names})
