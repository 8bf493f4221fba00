"""What an edit has changed, in words, and the plant to run while it takes effect."""

import math
from collections.abc import Iterator
from typing import Any

from controller.plant.schema import Plant
from controller.service.settings import Settings
from controller.supervisor.memory import Memory
from drivers.points import Mode

_GIVEN_UP_AFTER_S = 600.0


def changes(old: Settings, new: Settings) -> Iterator[tuple[str, str]]:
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


def with_retiring_boilers(wanted: Plant, running: Plant, memory: Memory) -> Plant:
    """A boiler that has left the file stays until it is stopped, or has long been silent.

    Let go at once it would steam on unseen, and the others would make its steam again.
    """
    names, devices = set(wanted.links), {link.device for link in wanted.links.values()}
    retiring = []
    for boiler in running.boilers:
        station = memory.stations.get(boiler.name)
        if station is None:
            continue
        firing = station.watch.mode in (Mode.STARTING, Mode.ON) or station.guard.run
        gone = boiler.name not in names and boiler.link.device not in devices
        heard = memory.time_s - station.watch.pulse.moved_s < _GIVEN_UP_AFTER_S
        station.retiring = gone and firing and heard
        if station.retiring:
            retiring.append(boiler)
    return wanted.model_copy(update={"boilers": (*wanted.boilers, *retiring)})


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
