"""`boilerhouse run`"""

import dataclasses
from argparse import Namespace

import structlog

from controller.cli.inputs import demand_file, start_time
from controller.cli.terminal import run_until_stopped
from controller.errors import InputError
from controller.plant.load import load_plant
from controller.plant.schema import Plant
from controller.schedule.scheduler import Scheduler
from controller.service.scan import Service
from controller.supervisor.core import Core

log = structlog.get_logger()


def main(args: Namespace) -> None:
    plant = load_plant(args.plant)
    forecast = demand_file(args.forecast, plant) if args.forecast else None
    if args.speed != 1 or args.start is not None:
        _refuse_a_real_plant(plant, "--speed" if args.speed != 1 else "--start")
    start_s = start_time(args.start, plant, args.launched.start_s)
    clock = dataclasses.replace(args.launched, start_s=start_s, speed=args.speed)
    with Scheduler() as scheduler:
        core = Core(plant, forecast, origin_s=forecast.start_s if forecast else 0.0)
        log.info("taking over", plant=plant.site.name)
        run_until_stopped(Service(plant, core, scheduler, clock).run())
    log.info("stopped; the boilers carry on as they are, under local control")


def _refuse_a_real_plant(plant: Plant, option: str) -> None:
    for name, link in plant.links.items():
        if not link.endpoint.on_loopback:
            raise InputError(
                f"{option}: is for a simulator on loopback, but {name} is at {link.endpoint}"
            )
