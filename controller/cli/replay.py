"""`boilerhouse replay`"""

from argparse import Namespace

from controller.cli.inputs import period
from controller.cli.terminal import progress
from controller.errors import InputError, RunError
from controller.history import database
from controller.history.export import newest_plant
from controller.history.replay import replay, replayable
from controller.supervisor.guard import Command

_MOST_SHOWN = 20


def main(args: Namespace) -> None:
    scans = differing = 0
    with database.reading(args.state) as connection:
        plant = newest_plant(connection)
        span = period(args, plant)
        if not (segments := replayable(connection, span)):
            raise InputError(f"{args.state}: holds no complete scans for that period")
        with progress("replaying", sum(segments.values())) as advance:
            for segment in segments:
                for time_s, differences in replay(connection, segment, span.end_s):
                    advance(1)
                    if time_s < span.start_s:
                        continue
                    scans, differing = scans + 1, differing + bool(differences)
                    for boiler, recorded, replayed in (
                        differences if differing <= _MOST_SHOWN else ()
                    ):
                        when = plant.local_time(time_s).isoformat(timespec="seconds")
                        print(
                            f"{when} {boiler}: recorded {_words(recorded)}, now {_words(replayed)}"
                        )
    if differing:
        raise RunError(f"{differing} of {scans} scans gave other commands than were recorded")
    print(f"All {scans} scans gave the recorded commands.")


def _words(command: Command | None) -> str:
    if command is None:
        return "no command"
    return f"{'run' if command.run else 'stop'} at {command.steam_setpoint_kg_s:.6f} kg/s"
