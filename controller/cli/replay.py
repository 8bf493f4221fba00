"""`boilerhouse replay`"""

from argparse import Namespace
from collections.abc import Iterable, Mapping
from sqlite3 import Connection

from controller.cli.inputs import period
from controller.cli.terminal import progress
from controller.errors import InputError, RunError
from controller.history import database
from controller.history.commands import StoredCommand
from controller.history.export import newest_plant
from controller.history.records import RELEASE
from controller.history.replay import (
    Difference,
    UnreadableSegmentError,
    release_of,
    replay,
    replayable,
)
from controller.plant.schema import Plant
from controller.plant.table import Span

_MOST_SHOWN = 20


def main(args: Namespace) -> None:
    with database.reading(args.state) as connection:
        plant = newest_plant(connection)
        span = period(args, plant)
        if not (segments := replayable(connection, span)):
            raise InputError(f"{args.state}: holds no complete scans for that period")
        others = ", ".join(sorted({release_of(connection, n) for n in segments} - {RELEASE}))
        if others:
            print(
                f"Note: scans of this period were recorded by Boilerhouse {others}, and this is "
                f"{RELEASE}. Another version may decide otherwise."
            )
        scans, differing, unread = _compare(connection, plant, segments, span)
    failures = []
    if differing:
        by_whom = f", in a recording by version {others}" if others else ""
        failures.append(
            f"{differing} of {scans} scans gave other commands than were recorded{by_whom}"
        )
    if unread:
        failures.append(f"{unread} scans could not be replayed, as their segment cannot be read")
    if not differing and (scans or not unread):
        print(f"All {scans} scans gave the recorded commands.")
    if failures:
        raise RunError("\n".join(failures))


def _compare(
    connection: Connection, plant: Plant, segments: Mapping[int, int], span: Span
) -> tuple[int, int, int]:
    """How many scans were compared, how many of those differ, and how many could not be run."""
    scans = differing = unread = 0
    with progress("replaying", sum(segments.values())) as advance:
        for segment, count in segments.items():
            try:
                for time_s, differences in replay(connection, segment, span.end_s):
                    advance(1)
                    if time_s >= span.start_s:
                        scans, differing = scans + 1, differing + bool(differences)
                        _show(plant, time_s, differences if differing <= _MOST_SHOWN else ())
            except UnreadableSegmentError:
                unread += count
    return scans, differing, unread


def _show(plant: Plant, time_s: float, differences: Iterable[Difference]) -> None:
    for boiler, recorded, replayed in differences:
        when = plant.local_time(time_s).isoformat(timespec="seconds")
        print(f"{when} {boiler}: recorded {_words(recorded)}, now {_words(replayed)}")


def _words(command: StoredCommand | None) -> str:
    if command is None:
        return "no command"
    run, kg_s, standby, bar = command
    load = "" if kg_s is None else f" at {kg_s:.6f} kg/s"
    pressure = "" if bar is None else f" by a set-point of {bar:.6f} bar"
    return f"{'run' if run else 'stop'}{load}{pressure}{' with standby' if standby else ''}"
