"""The commands' options, each described once. Light, since `--help` imports it."""

import argparse
import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from controller.importers.source import DataFile

_STRATEGIES = (
    *("optimal", "paper", "equal-share", "efficiency", "central"),
    *("lead-lag", "price-threshold", "all"),
)
_TABLES = ("readings", "demand", "commands", "plans", "alarms", "edits", "actions")
_USER_ACTIONS = ("list", "add", "password", "role", "token", "remove")


class _File(argparse.Action):
    """A time series' file. It begins with the reading options that came before any file."""

    def __call__(self, _: object, args: argparse.Namespace, path: Any, __: object = None) -> None:
        setattr(args, self.dest, DataFile(path, **args.for_every_file))
        args.last_file = self.dest


class _Reading(argparse.Action):
    """An option of the file named last, so that each file can have its own."""

    def __call__(self, _: object, args: argparse.Namespace, value: Any, __: object = None) -> None:
        if args.last_file:
            file = dataclasses.replace(getattr(args, args.last_file), **{self.dest: value})
            setattr(args, args.last_file, file)
        else:
            args.for_every_file = args.for_every_file | {self.dest: value}


def _number(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= float(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return float(text)

    return number


def _prices(text: str) -> list[float]:
    try:
        return [_number(0, 1e9)(price) for price in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be prices like 300,1000, not {text}") from None


def _port(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 65_535):
        raise argparse.ArgumentTypeError(f"must be a port from 1 to 65535, not {text}")
    return int(text)


def _option(
    metavar: str, text: str, kind: Callable[[str], Any] = str, **more: Any
) -> dict[str, Any]:
    return {"metavar": metavar, "help": text, "type": kind, **more}


def _file(text: str, metavar: str = "FILE") -> dict[str, Any]:
    return _option(metavar, text, Path, action=_File)


def _choice(text: str, *choices: str, **more: Any) -> dict[str, Any]:
    return {"help": text, "choices": choices, **more}


_READING = {
    "--column": _option("NAME", "the column of steam or of prices, by its name or its number"),
    "--unit": _option(
        "UNIT", "its unit, like t/h or kW; a totaliser's, like t; a price's, like ct/kWh"
    ),
    "--values": _choice(
        "flows, a running total, or the flow or amount of the interval that a row starts or ends",
        *("flow", "totaliser", "interval-start", "interval-end"),
    ),
    "--enthalpy": _option(
        "KJ_KG",
        "the heat in a kg of steam, where steam is given as heat",
        _number(500, 4000),
        dest="enthalpy_kj_kg",
    ),
    "--time-column": _option("NAME", "the column of times, by its name or its number"),
    "--key-column": _option("NAME", "the column that names each row's tag, or none"),
    "--quality-column": _option("NAME", "the column that flags bad readings, or none"),
    "--good": _option("FLAGS", "the qualities of good readings, like 0 or 1,3"),
    "--dates": _choice("what comes first in 01/02/03", "day-first", "month-first", "year-first"),
    "--timezone": _option("ZONE", "the clock of times without an offset, like UTC or Europe/Rome"),
    "--decimal": _choice("the decimal mark", "point", "comma"),
    "--sheet": _option("NAME", "the sheet of a workbook"),
    "--encoding": _option("NAME", "the encoding of a text file, like cp1251"),
}
_OF_A_DEMAND_ALONE = ("--column", "--unit")

# After a colon stands the command that has its own meaning for the name.
_OPTIONS = {
    "plant": _option("PLANT", "the plant file", Path),
    "folder": _option("DIR", "the folder to fill; links use `certs` beside the plant file", Path),
    "--address": _option(
        "HOST",
        "a host name or IP address for new certificates to name; repeat it for more",
        action="append",
        default=[],
    ),
    "--renew": _choice(
        "replace this certificate, with the same key and addresses; the old one is kept",
        *("supervisor", "scada", "simulator"),
        action="append",
        default=[],
    ),
    "--days": _option(
        "N", "the lifetime of a new certificate (default: 1826)", _number(1, 36_500), default=1826
    ),
    "state": _option("STATE", "the service's state folder, or a backup of its history", Path),
    "plant:status": _option("PLANT", "the plant file of the service", Path, nargs="?"),
    "folder:init": _option(
        "DIR", "the folder to fill (default: this one)", Path, nargs="?", default=Path()
    ),
    "state:users": _option("STATE", "the service's state folder", Path),
    "action": _option("ACTION", f"one of {', '.join(_USER_ACTIONS)}", choices=_USER_ACTIONS),
    "name": _option("NAME", "the user's name", nargs="?"),
    "log": _file("a boiler's steam and fuel over time: CSV, TSV or xlsx", "LOG"),
    "--boiler": _option("NAME", "the boiler to fit, where the log or the plant has several"),
    "--baseline": _file(
        "the plant's own log of steam and fuel, as the saving's baseline "
        "(default: the time that the service advised)",
        "LOG",
    ),
    "--baseline-from": _option("TIME", "take the baseline from this time on, in control or not"),
    "--baseline-to": _option("TIME", "take the baseline up to this time"),
    "--boiler:report": _option(
        "NAME", "show this boiler's shifts, days or months, not the plant's"
    ),
    "--by": _choice(
        "what each row sums up (default: a day, or a month for more than 93 days)",
        *("shift", "day", "month"),
    ),
    "--ca": _option("FILE", "the certificate to trust the service by", Path),
    "--fuel": _choice(
        "the fuel that is logged (default: the boiler's, or gas)", "gas", "oil", "electricity"
    ),
    "--gas-column": _option("NAME", "the column of gas, oil or power, by its name or its number"),
    "--gas-density": _option(
        "KG_M3", "the density of gas that is logged by volume", _number(0.01, 2000)
    ),
    "--heating-value": _option(
        "KJ_KG", "the heat in a kg of gas, where gas is logged as heat", _number(100, 150_000)
    ),
    "--gas-unit": _option("UNIT", "its unit, like kg/h or m3/h; a totaliser's, like m3"),
    "--plant:demo": _choice(
        "which example plant to run", "paper", "gas", "hybrid", dest="example", default="paper"
    ),
    "--plant:identify": _option(
        "PLANT",
        "take the boiler's range and fuel, its density and the time zone from this file",
        Path,
    ),
    "--plot": _option("FILE", "draw the fit in this new SVG file", Path),
    "--port": _option("N", "the console's port (default: 8750, or else a free one)", _port),
    "--modbus-port": _option("N", "the simulator's Modbus port (default: a free one)", _port),
    "--opcua-port": _option("N", "the simulator's OPC UA port (default: a free one)", _port),
    "--role": _choice("what the user may do", "viewer", "operator"),
    "--steam-column": _option("NAME", "the column of steam, by its name or its number"),
    "--steam-unit": _option("UNIT", "its unit, like t/h or klb/h; a totaliser's, like t"),
    "--token-file": _option("FILE", "the file that holds a user's token", Path),
    "--url": _option("URL", "the address of the service's console"),
    "--advise": {"action": "store_true", "help": "read, plan and record, but write nothing"},
    "--demand": _file("the steam that consumers draw over time: CSV, TSV or xlsx"),
    "--forecast": _file("the demand for the supervisor to expect: CSV, TSV or xlsx"),
    "--from": _option("TIME", "the beginning of the period, like 2026-01-05T06:00"),
    "--history": _file("the demand of the past weeks, for the supervisor to learn from"),
    "--hours": _option("N", "end after this many hours", _number(0.001, 1e6)),
    "--json": {"action": "store_true", "help": "print JSON"},
    "--log": _file("the plant's own log of each boiler's steam and fuel, as an opponent"),
    "--log-column": _option(
        "METER=NAME",
        "which of the log's columns is which, like B1=Kessel1, B1.gas=FT101, B3=none, or "
        "steam=Total for the whole plant's; repeat it for more",
        action="append",
        default=[],
    ),
    "--log-unit": _option(
        "METER=UNIT",
        "the unit of the log's columns, like gas=m3/h or B1.steam=t/h; repeat it for more",
        action="append",
        default=[],
    ),
    "--minutes": _option("N", "end after this many minutes of plant time", _number(0.01, 1e6)),
    "--noise": _option(
        "PCT", "meter noise, in percent of the reading", _number(0, 20), default=0.0
    ),
    "--on": _option("B1,B3", "these boilers have long been on, and the others off"),
    "--out": _option("PATH", "where the results go", Path),
    "--out:report": _option("DIR", "write report.html, report.csv and report.json here", Path),
    "--prices": _file("the prices of electricity or gas over time, such as a market's export"),
    "--prices:report": _file("the market's prices in the time of the --baseline log"),
    "--scenario": _option("FILE", "faults and disturbances at given times, in TOML", Path),
    "--seed": _option("N", "the seed of the noise", int, default=0),
    "--scada": {"action": "store_true", "help": "make those of the server for SCADA too"},
    "--simulator": {
        "action": "store_true",
        "help": "make the simulator's too, and let the two trust each other",
    },
    "--speed": _option("X", "run plant time X times faster", _number(0.01, 1e4), default=1.0),
    "--start": _option("TIME", "the plant time to begin at, like 2026-01-05T06:00"),
    "--starter": _choice(
        "a gas plant with every key explained (the default), a US plant from its nameplates, "
        "an old house on one I/O module, or a plant with an electric boiler and its prices",
        *("gas", "us", "old-house", "hybrid"),
        default="gas",
    ),
    "--state": _option("DIR", "the folder for history, timers and last good files", Path),
    "--strategy": _option(
        "NAME",
        f"repeat it to compare: {', '.join(_STRATEGIES)} (default: optimal and lead-lag, "
        "or price-threshold with an electric boiler)",
        choices=_STRATEGIES,
        action="append",
    ),
    "--sweep-risk": _option(
        "PRICES",
        "plot cost against unserved steam for these values of risk_cost_per_t, like 300,1000 "
        "(default: 3, 10, 30 and 100 times the cost of steam)",
        _prices,
        nargs="?",
        const=[],
    ),
    "--table": _option("NAME", f"one of {', '.join(_TABLES)}", choices=_TABLES, default="readings"),
    "--to": _option("TIME", "the end of the period"),
    "--time-limit": _option(
        "S", "settle for the best plan after S seconds", _number(0.01, 1e6), default=600.0
    ),
}


def add_options(command: argparse.ArgumentParser, options: Sequence[str]) -> None:
    """Each is a key of `_OPTIONS`, after a ! if it is required."""
    keys = [option.lstrip("!") for option in options]
    for option, key in zip(options, keys, strict=True):
        required: dict[str, Any] = {"required": True} if option.startswith("!") else {}
        command.add_argument(key.partition(":")[0], **_OPTIONS[key], **required)
    if not any(_OPTIONS[key].get("action") is _File for key in keys):
        return
    group = command.add_argument_group(
        "reading a file",
        "Needed only where a file is ambiguous. Each applies to the file named before it, "
        "or to every file if it comes before them all.",
    )
    for flag, settings in _READING.items():
        if "log" not in keys or flag not in _OF_A_DEMAND_ALONE:
            group.add_argument(flag, **settings, action=_Reading, default=argparse.SUPPRESS)
    command.set_defaults(for_every_file={}, last_file=None)
