"""`boilerhouse plantsim`"""

import asyncio
from argparse import Namespace
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import structlog

from controller.cli.inputs import boilers_on, demand_file, start_time
from controller.cli.terminal import run_until_stopped
from controller.errors import InputError, RunError
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.series import Series
from controller.service.notify import Notifier
from controller.study.physics import check_physics, physics_notes
from controller.study.scenario import load_scenario
from controller.study.simulated import build_house, enough_boilers
from drivers.clock import Clock
from drivers.credentials import SIMULATOR, credential_faults
from drivers.units import DAY_S
from plantsim.house import House
from plantsim.servers.serve import ListenError, serve

_STEADY_LOAD = 0.5
_SCENARIO_S = 30 * DAY_S


def main(args: Namespace) -> None:
    plant = load_plant(args.plant)
    check_physics(plant, str(args.plant))
    if unusable := credential_faults(plant.links, SIMULATOR):
        raise InputError("\n".join(unusable))
    for note in physics_notes(plant):
        structlog.get_logger().warning(note)
    on = boilers_on(args.on, plant)
    if args.demand:
        demand = demand_file(args.demand, plant)
    else:
        sizes_kg_s = [b.steam_max_kg_s for b in plant.boilers if not on or b.name in on]
        now_s = args.launched.now_s()
        demand = Series([now_s], [_STEADY_LOAD * min(sum(sizes_kg_s), plant.capacity_kg_s)], now_s)
    start_s = start_time(args.start, plant, demand.start_s)
    # It serves until it is stopped, but a scenario needs an end to draw its noise up to.
    during = Span(start_s, max(demand.end_s, start_s + _SCENARIO_S))
    scenario = load_scenario(args.scenario, plant, during)
    for number, event in scenario.of_the_supervisor:
        raise InputError(f"{args.scenario}: event {number}: only `study` can play {event.kind}")
    demand = scenario.disturbed(demand, plant, during, args.seed)
    if on is None:
        on = enough_boilers(plant, demand.at(start_s), start_s)
    faults = scenario.faults(plant, start_s)
    house = build_house(plant, demand.at, start_s, on, args.noise, args.seed, faults)

    async def simulate() -> None:
        async with served(plant, house, args.speed):
            structlog.get_logger().info(
                "simulating",
                on=on,
                at=sorted({str(link.endpoint) for link in plant.links.values()}),
                plant_time=plant.local_time(start_s).isoformat(timespec="seconds"),
            )
            Notifier().send("READY=1")
            await asyncio.Event().wait()

    run_until_stopped(simulate())


@asynccontextmanager
async def served(plant: Plant, house: House, speed: float) -> AsyncIterator[Clock]:
    """Serve a house at the plant's links. Its clock starts once every port listens."""
    clock = Clock(house.time_s, speed=0.0)
    try:
        async with serve(house, plant.links, clock):
            clock.run_at(speed)
            yield clock
    except ListenError as error:
        raise RunError(str(error)) from error
