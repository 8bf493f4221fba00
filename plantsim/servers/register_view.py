"""A simulated device as its profile shows it: raw numbers in their places, and its watchdog."""

import math
import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence

from drivers.encoding import Kind, Point
from drivers.link import Link
from drivers.points import HEARTBEAT, MODE_FLAGS, TAKE_OVER, Mode, repeated_for_a_watchdog
from plantsim.servers.live import LiveHouse


class RegisterView:
    """`places` has the points that share each place, under the first of them."""

    def __init__(self, house: LiveHouse, name: str, link: Link) -> None:
        self.name, self.link, self._house = name, link, house
        self.points = link.points(name)
        shared: dict[object, list[Point]] = defaultdict(list)
        for point in self.points:
            shared[point.place].append(point)
        self.places = {points[0]: points for points in shared.values()}
        names = {point.name for point in self.points}
        # The boiler itself knows only the standard heartbeat.
        self._own = dict.fromkeys(names & {HEARTBEAT, TAKE_OVER} if link.profile else (), 0.0)
        self._fed_s = -math.inf
        if link.profile and "run" in names:
            watchdog = link.watchdog
            self._timeout_s = watchdog.timeout_s if watchdog.exists else sys.float_info.max
            house.set_watchdog(name, self._timeout_s)

    @property
    def refuses_writes(self) -> bool:
        return self._house.interface(self.name).refuses_writes

    def hear(self) -> None:
        """A valid request has come."""
        if self.link.watchdog.fed_by == "any-request":
            self._run_down()
            self._feed()

    def read(self) -> dict[Point, float]:
        """The raw number in each place. NaN stands for the protocol's own "no value"."""
        self._run_down()
        interface = self._house.interface(self.name)
        values = interface.read() | self._own
        if "mode" in values:
            values |= self._mode_as_told(values["mode"])
        if toggles_s := self.link.toggles_s:
            time_s = values["alive"] if interface.frozen else self._house.time_s
            values["alive"] = time_s // toggles_s % 2
        return {first: _raw(points, values) for first, points in self.places.items()}

    def write(self, values: Mapping[str, float]) -> None:
        self._run_down()
        self._house.write(self.name, {n: v for n, v in values.items() if n not in self._own})
        if self.link.profile is None or self._house.interface(self.name).loses_writes:
            return
        before, watchdog = self._own.get(HEARTBEAT), self.link.watchdog
        self._own |= {name: value for name, value in values.items() if name in self._own}
        if watchdog.fed_by == "constant":
            fed = values.get(HEARTBEAT) == watchdog.value
        elif watchdog.fed_by == "setpoint":
            fed = any(point.name in values for point in repeated_for_a_watchdog(self.points))
        else:
            fed = not watchdog.has_a_point or self._own[HEARTBEAT] != before
        if fed or values.get(TAKE_OVER):
            self._feed()

    def _mode_as_told(self, mode: float) -> dict[str, float]:
        if mode not in list(Mode):
            return dict.fromkeys(MODE_FLAGS, math.nan)
        flags = {flag: float(mode == meaning) for flag, meaning in MODE_FLAGS.items()}
        untold = any(p.name == "mode" and p.field_for(mode) is None for p in self.points)
        return flags | {"mode": Mode.OFF if untold else mode}

    def _feed(self) -> None:
        if self._own.get(TAKE_OVER, True):
            self._house.feed_watchdog(self.name)
            self._fed_s = self._house.time_s

    def _run_down(self) -> None:
        self._house.refresh()
        if self._own.get(TAKE_OVER) and self._house.time_s - self._fed_s > self._timeout_s:
            self._own[TAKE_OVER] = 0.0


def _raw(points: Sequence[Point], values: Mapping[str, float]) -> float:
    """The number that tells the most of these points truly."""
    fields = {point: _fields(point, values[point.name]) for point in points}
    if not all(fields.values()):
        return next((code for point in points for code in point.no_value), math.nan)
    whole = [point for point in points if point.bit is None]
    raw = max(
        (field for point in whole for field in fields[point]),
        key=lambda field: sum(
            field in fields[p] or p.value(field) == values[p.name] for p in whole
        ),
        default=0.0,
    )
    for point in points:
        if point.bit is not None:
            raw = point.placed(fields[point][0], raw)
    return raw


def _fields(point: Point, value: float) -> list[float]:
    """The fields that would say a value."""
    if math.isnan(value):
        return []
    if point.codes:
        edges = [edge for code in point.codes for edge in (code.low, code.high)]
        tried = [*edges, 0, *(edge + 1 for edge in edges)]
        return [field for field in tried if point.value(point.placed(field, 0)) == value]
    if point.name == "alive" and not point.kind.is_float:
        value %= point.largest_field + 1
    if (field := point.field_for(value)) is not None:
        return [field]
    if point.kind is Kind.BOOL or point.kind.is_float:
        return []
    return [0 if point.unit.from_ours(value) < 0 else point.largest_field]  # A meter at its stop.
