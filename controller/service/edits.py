"""What an edit has changed, in words, and the plant to run while it takes effect."""

import math
from collections.abc import Iterator
from typing import Any

from controller.control.memory import Memory
from controller.control.state.command import StandingCommand
from controller.plant.boiler import Boiler
from controller.plant.schema import Plant
from controller.service.files import Files
from drivers.link import overlaps
from drivers.points import Mode

_GIVEN_UP_AFTER_S = 600.0


def changes(old: Files, new: Files) -> Iterator[tuple[str, str]]:
    """Each change, after the kind of file that it was made in."""
    before, after = _keys(old.plant), _keys(new.plant)
    for key in {**before, **after}:
        if key not in after or key not in before:
            yield "plant", f"{key}: {'added' if key in after else 'removed'}"
        else:
            yield from (("plant", change) for change in _compare(key, before[key], after[key]))
    if new.forecast and new.forecast != old.forecast:
        first, last = (new.plant.local_time(t) for t in (new.forecast.start_s, new.forecast.end_s))
        rows, peak_kg_s = len(new.forecast.values), new.forecast.peak(-math.inf, math.inf)
        span = f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
        yield "forecast", f"now {rows} rows from {span}, with a peak of {peak_kg_s:g} kg/s"


def retiring(wanted: Plant, running: Plant, memory: Memory) -> tuple[Boiler, ...]:
    """A boiler that has left the file stays until it is stopped, or has long been silent.

    Let go at once it would steam on unseen, and the others would make its steam again.
    """
    links, old_links = wanted.links, running.links

    def is_gone(name: str) -> bool:
        """Not renamed, and with its channels given to no other."""
        link = old_links[name]
        if name in links or any(link.device == other.device for other in links.values()):
            return False
        return all(overlap.device != name for overlap in overlaps(links | {name: link}))

    def stays(boiler: Boiler) -> bool:
        if (seen := memory.estimate.boilers.get(boiler.name)) is None:
            return False
        report, command = seen.report, memory.guard.commands.get(boiler.name, StandingCommand())
        firing = report.mode in (Mode.STARTING, Mode.ON) or command.run
        return firing and memory.estimate.time_s - report.pulse.moved_s < _GIVEN_UP_AFTER_S

    return tuple(boiler for boiler in running.boilers if is_gone(boiler.name) and stays(boiler))


def _keys(plant: Plant) -> dict[str, Any]:
    tables = plant.model_dump(by_alias=True)
    boilers = {f"boiler {table['name']}": table for table in tables.pop("boiler")}
    outages = {
        f"outage of {table['boiler']} from {table['from']} to {table['to']}": None
        for table in tables.pop("outage")
    }
    return tables | boilers | outages


def _compare(place: str, before: Any, after: Any) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(after, dict):
        for key in {**before, **after}:
            yield from _compare(f"{place}: {key}", before.get(key), after.get(key))
    elif before != after:
        yield f"{place}: {before} -> {after}"
