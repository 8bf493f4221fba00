"""The commands, each with its job, its options and an example."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from controller.cli.options import add_options

# Name: job, options (those with ! are required), and an example.
COMMANDS = {
    "demo": (
        "run the supervisor against simulated boilers, with no file needed",
        "--plant:demo --minutes --speed --port --modbus-port --opcua-port",
        "--speed 60",
    ),
    "init": (
        "write a commented starter plant and demand file, overwriting nothing",
        "folder:init --starter",
        "my-plant --starter us",
    ),
    "check": ("validate a plant file without touching the plant", "plant", "plant.toml"),
    "probe": ("read every point once and show it; writes nothing", "plant", "plant.toml"),
    "identify": (
        "fit a boiler's fuel curve and dynamics to its log",
        "log --json --plot --plant:identify --boiler --steam-column --steam-unit --gas-column "
        "--gas-unit --gas-density --heating-value --fuel",
        "log.csv --plant plant.toml --boiler B1 --plot B1.svg",
    ),
    "plan": (
        "find the cheapest schedule for a whole demand file",
        "plant !--demand --prices --on --json --time-limit",
        "plant.toml --demand day.csv --on B2,B3",
    ),
    "study": (
        "run the closed loop against the simulator in virtual time",
        "plant --demand --forecast --history --prices --strategy --hours --scenario --noise "
        "--seed --sweep-risk --log --log-column --log-unit --heating-value !--out",
        "plant.toml --demand week.csv --strategy all --out results",
    ),
    "certs": (
        "make the certificate, key and password for secured OPC UA links, or renew a certificate",
        "folder --simulator --scada --address --renew --days",
        "certs --simulator",
    ),
    "plantsim": (
        "serve simulated boilers at the plant file's links",
        "plant --demand --on --speed --start --scenario --noise --seed",
        "plant.toml --demand day.csv --speed 60",
    ),
    "run": (
        "run the service",
        "plant --forecast --history --prices --state --advise --speed --start",
        "plant.toml --state /var/lib/boilerhouse --advise",
    ),
    "status": (
        "show the state of a running service",
        "plant:status --url --token-file --ca --json",
        "plant.toml",
    ),
    "notify": (
        "send a test message to the plant file's webhook, and show the answer",
        "plant",
        "plant.toml",
    ),
    "users": (
        "manage the console's users and tokens",
        "state:users action name --role",
        "/var/lib/boilerhouse add anna --role operator",
    ),
    "report": (
        "say what the plant made and burnt, from the meters; by default over the whole history",
        "state --from --to --by --boiler:report --json --out:report --baseline-from "
        "--baseline-to --baseline --log-column --log-unit --heating-value --prices:report",
        "/var/lib/boilerhouse --from 2026-01-01 --to 2026-02-01 --out january",
    ),
    "export": (
        "write a table of the history as CSV, to a new file or to standard output",
        "state --table --from --to --out",
        "/var/lib/boilerhouse --table alarms --out alarms.csv",
    ),
    "replay": (
        "run recorded scans through the core again, and compare its commands",
        "state --from --to",
        "/var/lib/boilerhouse --from 2026-01-05T03:00 --to 2026-01-05T04:00",
    ),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="boilerhouse", description="Runs a group of parallel steam boilers at the least cost."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (job, options, example) in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=job,
            description=f"{job[0].upper()}{job[1:]}.",
            epilog=f"example: boilerhouse {name} {example}",
            allow_abbrev=False,
        )
        add_options(command, options.split())
    args = parser.parse_args(argv)
    if getattr(args, "for_every_file", None) and not args.last_file:
        commands.choices[args.command].error("an option says how to read a file, but none is named")
    return args
