"""Whether a link will do, in the words of `probe`."""

import math
from collections.abc import Iterator, Mapping

from controller.control.estimate.readings import STALE_S
from controller.plant.file.profiles import SCANS_IN_A_TIMEOUT
from controller.plant.schema import Plant
from drivers.link import Link
from drivers.points import HEADER
from drivers.survey import Survey, Timing, timing_of

_LONGEST_SCAN_S = 0.8 * STALE_S  # Room for a start's write, a busy reply or a neighbour's timeout.
_USABLE = 0.8  # Of `scan_s`. On a link that keeps pace, a new set-point needs a read of its own.


def verdict(plant: Plant, devices: Mapping[str, Survey]) -> Iterator[str]:
    """The lines for the devices of one endpoint."""
    if (timing := timing_of(devices)) is None:
        yield "Not measured, as no device was read. If it is only slow, raise timeout_s."
        return
    scan_s = plant.tracking.scan_s
    watchdog_s = _shortest_watchdog_s({name: device.link for name, device in devices.items()})
    yield (
        f"An answer takes {_ms(timing.answer_s)}. A scan takes {timing.steady_s:.2f} s, "
        f"or {timing.busiest_s:.2f} s if every set-point changes."
    )
    if untimed := [name for name, device in devices.items() if not device.times]:
        yield f"That takes {', '.join(untimed)} to answer as the others do."
    watchdog = f"the shortest watchdog is {watchdog_s:g} s, " * math.isfinite(watchdog_s)
    yield f"scan_s is {scan_s:g} s, {watchdog}and a device is called silent after {STALE_S:g} s."
    if timing.busiest_s <= _USABLE * scan_s:
        yield "It will do."
    else:
        scans = max(2, math.ceil(timing.busiest_s / scan_s))
        yield _too_slow(scans * scan_s, timing, watchdog_s)
        yield from _remedies(plant, timing)
    yield from _tight_timeouts(devices)


def _shortest_watchdog_s(links: Mapping[str, Link]) -> float:
    watchdogs = (link.watchdog for name, link in links.items() if name != HEADER)
    return min((w.timeout_s for w in watchdogs if w.exists), default=math.inf)


def _too_slow(slowed_s: float, timing: Timing, watchdog_s: float) -> str:
    if timing.busiest_s > _LONGEST_SCAN_S:
        return f"It will not do: above {_LONGEST_SCAN_S:g} s a scan, its devices can seem silent."
    if (needed_s := SCANS_IN_A_TIMEOUT * slowed_s) > watchdog_s:
        return (
            "It will not do: one lost heartbeat could hand a boiler back. "
            f"Its watchdogs need at least {needed_s:g} s, in the controller and in the profile."
        )
    return f"It will do, but slows the scan of its devices to {slowed_s:g} s at most."


def _remedies(plant: Plant, timing: Timing) -> Iterator[str]:
    target_s = _USABLE * plant.tracking.scan_s
    factor = math.ceil(10 * timing.busiest_s / target_s) / 10
    advice = f"To keep the pace, make it {factor:g} times as fast"
    if most := math.floor(target_s / timing.longest_turn_s):
        advice += f", or give its devices more lines, with at most {most} on each"
    yield f"{advice}."
    watchdog_s = _shortest_watchdog_s(plant.links)
    allowed_s = min(plant.tracking.step_s, STALE_S, watchdog_s / SCANS_IN_A_TIMEOUT)
    if (scan_s := math.ceil(timing.busiest_s / _USABLE)) <= allowed_s:
        yield f"Or set scan_s = {scan_s}, which avoids the alarm slow_link but slows every link."


def _tight_timeouts(devices: Mapping[str, Survey]) -> Iterator[str]:
    tight = {
        name: device.times.answer_s
        for name, device in devices.items()
        if device.times and 2 * device.times.answer_s > device.link.timeout_s
    }
    if tight:
        timeout_s = min(30, math.ceil(3 * max(tight.values())))
        yield f"Answers take over half of timeout_s: set it to {timeout_s} for {', '.join(tight)}."


def _ms(time_s: float) -> str:
    return f"{1000 * time_s:.{0 if time_s >= 0.01 else 1}f} ms"
