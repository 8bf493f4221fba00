"""`boilerhouse demo`: an example plant on a synthetic day, over real sockets."""

import asyncio
import math
import os
import secrets
import signal
import sys
from argparse import Namespace
from contextlib import closing
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from controller.child import Child
from controller.cli.demo_plant import Example, Ports, example
from controller.cli.display import display
from controller.cli.plantsim import served
from controller.cli.terminal import run_until_stopped
from controller.console.context import Context
from controller.console.server import ConsoleServer
from controller.console.users import User, UsersFile, hash_password
from controller.errors import RunError
from controller.forecast.learner import Learner
from controller.history.writer import History
from controller.logs import configure_logs
from controller.operations.operations import Operations
from controller.schedule.process import SolverProcess
from controller.service.scan import Service
from controller.study.simulated import build_house
from drivers.clock import Clock
from drivers.registry import PROTOCOLS
from drivers.tasks import alongside

_DEADLINE_S = 60.0
_USER = "demo"


def main(args: Namespace) -> None:
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # As it is under nohup.
        signal.signal(signal.SIGHUP, _hang_up)
    chosen = {protocol.name: getattr(args, f"{protocol.name}_port") for protocol in PROTOCOLS}
    shown = example(args.example, Ports(args.port, chosen))
    until_s, when = _end(shown, args.minutes)
    with (
        closing(Child("the simulator", f"{__name__}:simulate")) as simulator,
        SolverProcess() as scheduler,
        TemporaryDirectory(prefix="boilerhouse-demo-") as folder,
        History(Path(folder)) as history,
    ):
        password = _add_the_user(history.folder)
        scheduler.wait_until_ready()
        clock: Clock = simulator.ask((shown, args.speed), _DEADLINE_S)
        print(
            f"{shown.plant.site.name}: simulated behind OPC UA and Modbus, on synthetic demand"
            f"{' and prices' if shown.prices else ''}, at {args.speed:g}× speed.",
            f"It ends {when}, or with Ctrl-C." if when else "It runs until Ctrl-C.",
        )
        print("Simulator:", *sorted({link.url for link in shown.plant.links.values()}))
        demo = _Demo(shown, simulator, scheduler, history, clock, any_port=args.port is None)
        run_until_stopped(demo.run(until_s, password))
        ended = f"ended {when}" if clock.now_s() >= until_s else "ended"
    print(f"The demo has {ended}. Its console is closed.")


def _end(shown: Example, minutes: float | None) -> tuple[float, str]:
    """When it ends by itself, as a time and in words. At a terminal someone is there to end it."""
    if minutes:
        return shown.start_s + 60 * minutes, f"after {minutes:.10g} min of plant time"
    if sys.stdout.isatty():
        return math.inf, ""
    return shown.day.end_s, "at the plant's first midnight"


class _Demo:
    """The service and its console, on the simulator's clock."""

    def __init__(
        self,
        shown: Example,
        simulator: Child,
        scheduler: SolverProcess,
        history: History,
        clock: Clock,
        any_port: bool,
    ) -> None:
        plant, state = shown.plant, history.folder
        self._simulator, self._watched = simulator, sys.stdout.isatty()
        self._operations = Operations(clock, state, history.record)
        context = Context(self._operations, lambda: plant.console, state, self._trip_or_reset)
        self._console = ConsoleServer(context, state, or_any_port=any_port)
        self._service = Service(
            lambda: shown.files(clock.now_s()),
            scheduler,
            self._operations,
            Learner(plant, None),
            history,
            lambda: self._console.troubles | history.troubles,
        )

    async def run(self, until_s: float, password: str) -> None:
        async with alongside(self._console.run()):
            await self._console.tried.wait()
            if not self._console.url:
                raise RunError(f"the console: {self._console.troubles['console']}")
            print(f"Console: {self._console.url}")
            print(f"Login, for this run only: {_USER} {password}", flush=True)
            with display(self._operations) as show:
                self._operations.scan_listeners += [self._check_the_surroundings, show]
                await self._service.run(until_s)

    def _trip_or_reset(self, what: str, boiler: str) -> None:
        self._simulator.ask((what, boiler), _DEADLINE_S)

    def _check_the_surroundings(self) -> None:
        if not self._simulator.alive:
            raise RunError("the simulator ended unexpectedly")
        if self._watched and not sys.stdout.isatty():  # A disowned job gets no SIGHUP.
            self._watched = False
            _hang_up()


def _hang_up(*_: object) -> None:
    """The terminal has closed, so end as on SIGTERM, and write nothing more to it."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # Both the shell and the kernel send one.
    with Path(os.devnull).open("w") as nowhere:
        for stream in (sys.__stdout__, sys.__stderr__):
            if stream:
                os.dup2(nowhere.fileno(), stream.fileno())
    signal.raise_signal(signal.SIGTERM)


def simulate(connection: "Connection[Any, Any]") -> None:
    """The simulator's process. It answers with its clock, and then trips and resets as asked."""
    configure_logs()
    shown, speed = connection.recv()
    house = build_house(shown.plant, shown.demand_kg_s, shown.start_s, shown.on_at_first)

    async def serve() -> None:
        async with served(shown.plant, house, speed) as clock:
            connection.send(clock)
            asked = asyncio.Event()
            asyncio.get_running_loop().add_reader(connection, asked.set)
            while await asked.wait():
                asked.clear()
                if connection.poll():
                    what, name = connection.recv()
                    boiler = house.boilers[name]
                    (boiler.trip if what == "trip" else boiler.reset)()
                    connection.send(None)

    try:
        asyncio.run(serve())
    except RunError as error:
        connection.send(error)


def _add_the_user(state: Path) -> str:
    """Its password is easy to type on a tablet, and has no letters that look alike."""
    groups = (
        "".join(secrets.choice("abcdefghjkmnpqrstuvwxyz") for _ in range(4)) for _ in range(3)
    )
    password = "-".join(groups)
    with UsersFile(state).editing() as users:
        users[_USER] = User(name=_USER, role="operator", password_hash=hash_password(password))
    return password
