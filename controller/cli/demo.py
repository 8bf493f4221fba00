"""`boilerhouse demo`: an example plant on a synthetic morning, over real sockets."""

import asyncio
import dataclasses
import secrets
import socket
import tomllib
from argparse import Namespace
from contextlib import ExitStack, closing
from importlib import resources
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from controller.child import Child
from controller.cli.display import display
from controller.cli.inputs import demand_file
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
from controller.plant.file.load import parse_plant
from controller.plant.schema import Plant
from controller.schedule.process import SolverProcess
from controller.series import Series
from controller.service.scan import Service
from controller.service.settings import Settings
from controller.study.simulated import build_house
from drivers.clock import Clock
from drivers.link import Link
from drivers.registry import PROTOCOLS
from drivers.tasks import alongside


class _Example(NamedTuple):
    on_at_first: tuple[str, ...]
    of_the_synthetic_day: float
    console: dict[str, str]


_EXAMPLES = {
    "paper": _Example(("B2", "B3"), 1.0, {}),
    "gas": _Example(
        ("Shell 1", "Shell 3"),
        0.9,
        {"steam_unit": "t/h", "gas_unit": "m3/h", "pressure_unit": "barg"},
    ),
}
_BEGINS_AFTER_S = 5.5 * 3600
_DEADLINE_S = 60.0
_USER = "demo"


def main(args: Namespace) -> None:
    with (
        closing(Child("the simulator", f"{__name__}:simulate")) as simulator,
        SolverProcess() as scheduler,
        TemporaryDirectory(prefix="boilerhouse-demo-") as folder,
        History(state := Path(folder)) as history,
    ):
        plant, demand = _bundled_plant(args.example)
        start_s = demand.start_s + _BEGINS_AFTER_S
        until_s = start_s + 60 * args.minutes if args.minutes else demand.end_s
        settings, password = Settings(plant, demand), _add_the_user(state)
        scheduler.wait_until_ready()
        house = (plant, demand, start_s, _EXAMPLES[args.example].on_at_first)
        clock: Clock = simulator.ask((*house, args.speed), _DEADLINE_S)
        print(
            f"{plant.site.name}: simulated behind OPC UA and Modbus, on synthetic demand, "
            f"at {args.speed:g}× speed. Ctrl-C ends it."
        )

        def check_the_simulator() -> None:
            if not simulator.alive:
                raise RunError("the simulator ended unexpectedly")

        def trip_or_reset(what: str, boiler: str) -> None:
            simulator.ask((what, boiler), _DEADLINE_S)

        operations = Operations(clock, state, history.record)
        context = Context(operations, lambda: plant.console, state, trip_or_reset)
        console = ConsoleServer(context, state, or_any_port=True)
        service = Service(
            lambda: settings,
            scheduler,
            operations,
            Learner(plant, None),
            history,
            lambda: console.troubles | history.troubles,
        )

        async def serve() -> None:
            async with alongside(console.run()):
                await console.tried.wait()
                if console.url:
                    print(f"Console: {console.url}")
                    print(f"Login, for this run only: {_USER} {password}", flush=True)
                with display(operations) as show:
                    operations.scan_listeners += [check_the_simulator, show]
                    await service.run(until_s)

        run_until_stopped(serve())


def simulate(connection: "Connection[Any, Any]") -> None:
    """The simulator's process. It answers with its clock, and then trips and resets as asked."""
    configure_logs()
    plant, demand, start_s, on, speed = connection.recv()
    house = build_house(plant, demand.at, start_s, on)

    async def serve() -> None:
        async with served(plant, house, speed) as clock:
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


def _bundled_plant(name: str) -> tuple[Plant, Series]:
    """An example plant with its links moved to free ports, and the synthetic day."""
    files, example, file_name = resources.files("config"), _EXAMPLES[name], f"{name}-plant.toml"
    document = tomllib.loads((files / file_name).read_text(encoding="utf-8"))
    with ExitStack() as held:  # Until all are chosen, so that no two get the same port.
        free = {p: held.enter_context(socket.create_server(("127.0.0.1", 0))) for p in PROTOCOLS}
        for table in [document["header"], *document["boiler"]]:
            protocol = Link(**table["link"]).protocol
            port = free[protocol].getsockname()[1]
            table["link"]["url"] = f"{protocol.scheme}://127.0.0.1:{port}"
    plant = parse_plant(document | {"console": example.console}, file_name)
    with resources.as_file(files / "synthetic-day.csv") as path:
        day = demand_file(path, plant)
    values = [example.of_the_synthetic_day * value for value in day.values]
    return plant, dataclasses.replace(day, values=values)
