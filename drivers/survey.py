"""What one read of a device has found, and what a scan would take by the times of such reads."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers.encoding import Cells, Point
from drivers.link import Link
from drivers.points import HEARTBEAT, SETPOINTS, repeated_for_a_watchdog


class Times(NamedTuple):
    answer_s: float
    share_s: float
    """How long a request keeps others waiting: more with spacing, and less where they overlap."""


@dataclass
class Survey:
    link: Link
    points: list[Point]
    raws: dict[str, float | None] = field(default_factory=dict)
    """By point, for those that the device has answered for."""
    cells: Cells = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    """By point, the device's reason for giving no number."""
    types: dict[str, str] = field(default_factory=dict)
    """By point, the server's type where it is not the profile's."""
    remarks: dict[str, str] = field(default_factory=dict)
    """By event, the cause of what a scan would bear with, and log."""
    failure: str = ""
    """Why a scan could not read the device."""
    times: Times | None = None


class Timing(NamedTuple):
    answer_s: float
    """The mean."""
    steady_s: float
    """A scan with every poll and heartbeat."""
    busiest_s: float
    """One in which every set-point changes too."""
    longest_turn_s: float
    """The most that any one device would take of that, if it had the link to itself."""


def timing_of(devices: Mapping[str, Survey]) -> Timing | None:
    """Of one endpoint. A device that was not timed counts as the mean of those that were."""
    if not (timed := [device.times for device in devices.values() if device.times]):
        return None
    answer_s = statistics.mean(times.answer_s for times in timed)
    mean_s = statistics.mean(times.share_s for times in timed)
    shares_s = [device.times.share_s if device.times else mean_s for device in devices.values()]

    def times_s(counts: Sequence[int]) -> tuple[float, float]:
        """Of all turns and of the longest. Only different devices' requests can overlap."""
        turns_s = [share_s * count for share_s, count in zip(shares_s, counts, strict=True)]
        longest_s = max(answer_s * max(counts), *turns_s)
        return max(sum(turns_s), longest_s), longest_s

    steady, busiest = zip(*map(_requests, devices, devices.values()), strict=True)
    return Timing(answer_s, times_s(steady)[0], *times_s(busiest))


def _requests(name: str, device: Survey) -> tuple[int, int]:
    """In a steady scan, and in one that changes the set-point."""
    link, commands = device.link, [point for point in device.link.points(name) if point.command]
    setpoints = [point for point in commands if point.name in SETPOINTS]
    beat = [point for point in commands if point.name == HEARTBEAT]
    if link.watchdog.fed_by == "setpoint":
        beat += repeated_for_a_watchdog(commands)
    protocol = link.protocol
    steady = protocol.requests_to_read(link, device.points) + protocol.requests_to_write(link, beat)
    return steady, steady + protocol.requests_to_write(link, setpoints)
