"""`boilerhouse demo`: the paper's plant on a synthetic morning, over real sockets."""

import asyncio
import socket
import tomllib
from argparse import Namespace
from contextlib import closing
from importlib import resources
from multiprocessing.connection import Connection
from typing import Any

from controller.child import Child
from controller.cli.display import display
from controller.cli.inputs import demand_file
from controller.cli.plantsim import served
from controller.cli.terminal import run_until_stopped
from controller.errors import RunError
from controller.logs import configure_logs
from controller.plant.load import parse_plant
from controller.plant.schema import Plant
from controller.schedule.scheduler import Scheduler
from controller.series.series import Series
from controller.service.scan import Service
from controller.service.settings import Settings
from controller.study.simulated import build_house
from controller.supervisor.core import Decision, Inputs
from drivers.clock import Clock
from drivers.link import MODBUS, Link

_BEGINS_AFTER_S = 5.5 * 3600
_ON_AT_FIRST = ("B2", "B3")
_STARTING_S = 60.0


def main(args: Namespace) -> None:
    with (
        closing(Child("the simulator", f"{__name__}:simulate")) as simulator,
        Scheduler() as scheduler,
    ):
        plant, demand = _bundled_plant()
        start_s = demand.start_s + _BEGINS_AFTER_S
        until_s = start_s + 60 * args.minutes if args.minutes else demand.end_s
        settings = Settings(plant, demand)
        scheduler.wait_until_ready()
        clock: Clock = simulator.ask((plant, demand, start_s, args.speed), _STARTING_S)
        with display(plant, args.speed) as show:

            def listener(inputs: Inputs, decision: Decision) -> None:
                if not simulator.alive:
                    raise RunError("the simulator ended unexpectedly")
                show(inputs, decision)

            service = Service(lambda: settings, scheduler, clock, listener=listener)
            run_until_stopped(service.run(until_s))


def simulate(connection: "Connection[Any, Any]") -> None:
    """The simulator's process. It answers with its clock, and serves until the demo ends."""
    configure_logs()
    plant, demand, start_s, speed = connection.recv()
    house = build_house(plant, demand.at, start_s, _ON_AT_FIRST)

    async def serve() -> None:
        async with served(plant, house, speed) as clock:
            connection.send(clock)
            await asyncio.to_thread(connection.poll, None)

    try:
        asyncio.run(serve())
    except RunError as error:
        connection.send(error)


def _bundled_plant() -> tuple[Plant, Series]:
    """The paper's plant with its links moved to free ports, and the synthetic day."""
    files = resources.files("config")
    document = tomllib.loads((files / "paper-plant.toml").read_text(encoding="utf-8"))
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        for table in [document["header"], *document["boiler"]]:
            scheme = Link(**table["link"]).endpoint.scheme
            port = (a if scheme == MODBUS else b).getsockname()[1]
            table["link"]["url"] = f"{scheme}://127.0.0.1:{port}"
    plant = parse_plant(document, "paper-plant.toml")
    with resources.as_file(files / "synthetic-day.csv") as path:
        return plant, demand_file(path, plant)
