"""The command line's grammar."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from drivers.clock import Clock

_STRATEGIES = ("optimal", "paper", "equal-share", "efficiency", "central", "lead-lag", "all")
_TABLES = ("readings", "commands", "plans", "alarms", "edits")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _number(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= float(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return float(text)

    return number


def _option(
    metavar: str, text: str, kind: Callable[[str], Any] = str, **more: Any
) -> dict[str, Any]:
    return {"metavar": metavar, "help": text, "type": kind, **more}


_OPTIONS = {
    "plant": _option("PLANT", "the plant file", Path),
    "folder": _option("DIR", "the folder to fill; links use `certs` beside the plant file", Path),
    "--days": _option(
        "N", "the lifetime of a new certificate (default: 1826)", _number(1, 36_500), default=1826
    ),
    "history": _option("STATE", "the service's state folder, or a backup of its history", Path),
    "--advise": {"action": "store_true", "help": "read, plan and record, but write nothing"},
    "--demand": _option("FILE", "the steam that consumers draw: CSV of time,steam_kg_s", Path),
    "--forecast": _option(
        "FILE", "the demand for the supervisor to expect, in the same form", Path
    ),
    "--from": _option("TIME", "the beginning of the period, like 2026-01-05T06:00"),
    "--hours": _option("N", "end after this many hours", _number(0.001, 1e6)),
    "--json": {"action": "store_true", "help": "print JSON"},
    "--minutes": _option("N", "end after this many minutes of plant time", _number(0.01, 1e6)),
    "--noise": _option(
        "PCT", "meter noise, in percent of the reading", _number(0, 20), default=0.0
    ),
    "--on": _option("B1,B3", "these boilers have long been on, and the others off"),
    "--out": _option("PATH", "where the results go", Path),
    "--scenario": _option("FILE", "faults and disturbances at given times, in TOML", Path),
    "--seed": _option("N", "the seed of the noise", int, default=0),
    "--simulator": {
        "action": "store_true",
        "help": "make the simulator's too, and let the two trust each other",
    },
    "--speed": _option("X", "run plant time X times faster", _number(0.01, 1e4), default=1.0),
    "--start": _option("TIME", "the plant time to begin at, like 2026-01-05T06:00"),
    "--state": _option("DIR", "the folder for history, timers and last good files", Path),
    "--strategy": _option(
        "NAME",
        f"repeat it to compare: {', '.join(_STRATEGIES)}",
        choices=_STRATEGIES,
        action="append",
    ),
    "--table": _option("NAME", f"one of {', '.join(_TABLES)}", choices=_TABLES, default="readings"),
    "--to": _option("TIME", "the end of the period"),
    "--time-limit": _option(
        "S", "settle for the best plan after S seconds", _number(0.1, 1e6), default=600.0
    ),
}

# Name: job, options (those with ! are required), and an example.
_COMMANDS = {
    "demo": (
        "run the supervisor against five simulated boilers, with no file needed",
        "--minutes --speed",
        "--speed 60",
    ),
    "check": ("validate a plant file without touching the plant", "plant", "plant.toml"),
    "plan": (
        "find the cheapest schedule for a whole demand file",
        "plant !--demand --on --json --time-limit",
        "plant.toml --demand day.csv --on B2,B3",
    ),
    "study": (
        "run the closed loop against the simulator in virtual time",
        "plant !--demand --forecast --strategy --hours --scenario --noise --seed !--out",
        "plant.toml --demand week.csv --strategy all --out results",
    ),
    "certs": (
        "make the certificate, key and password for secured OPC UA links, overwriting nothing",
        "folder --simulator --days",
        "certs --simulator",
    ),
    "plantsim": (
        "serve simulated boilers at the plant file's links",
        "plant --demand --on --speed --start --scenario --noise --seed",
        "plant.toml --demand day.csv --speed 60",
    ),
    "run": (
        "run the service",
        "plant --forecast --state --advise --speed --start",
        "plant.toml --state /var/lib/boilerhouse --advise",
    ),
    "export": (
        "write a table of the history as CSV, to a new file or to standard output",
        "history --table --from --to --out",
        "/var/lib/boilerhouse --table alarms --out alarms.csv",
    ),
    "replay": (
        "run recorded scans through the core again, and compare its commands",
        "history --from --to",
        "/var/lib/boilerhouse --from 2026-01-05T03:00 --to 2026-01-05T04:00",
    ),
}


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="boilerhouse", description="Runs a group of parallel steam boilers at the least cost."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (job, options, example) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=job,
            description=f"{job[0].upper()}{job[1:]}.",
            epilog=f"example: boilerhouse {name} {example}",
            allow_abbrev=False,
        )
        for option in options.split():
            required: dict[str, Any] = {"required": True} if option.startswith("!") else {}
            command.add_argument(option.lstrip("!"), **_OPTIONS[option.lstrip("!")], **required)
    # The moment of the call, before any slow import, is what --start refers to.
    parser.set_defaults(launched=Clock())
    return parser.parse_args(argv)
