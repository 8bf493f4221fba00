"""`boilerhouse run`"""

import asyncio
import dataclasses
import signal
import sys
from argparse import Namespace
from contextlib import ExitStack, redirect_stderr
from functools import partial

import structlog

from controller.cli.inputs import check_credentials, start_time
from controller.cli.terminal import run_until_stopped
from controller.errors import InputError
from controller.history.upkeep import Upkeep
from controller.history.writer import History
from controller.plant.schema import Plant
from controller.schedule.scheduler import Scheduler
from controller.service.journal import Journal, report_vitals
from controller.service.scan import Service, Troubles
from controller.service.settings import SettingsFiles
from controller.service.state import locked
from controller.service.tasks import alongside
from drivers.clock import Clock

_CLOCK_TOLERANCE_S = 60.0

log = structlog.get_logger()


def main(args: Namespace) -> None:
    with redirect_stderr(Journal(sys.stderr.fileno())) as journal:
        _run(args, journal)
        log.info("stopped; the boilers carry on as they are, under local control")


def _run(args: Namespace, journal: Journal) -> None:
    with ExitStack() as stack:
        if args.state:
            stack.enter_context(locked(args.state))
        files = SettingsFiles(args.plant, args.forecast, args.state, partial(_vet, args))
        plant = files.newest.plant
        start_s = start_time(args.start, plant, args.launched.start_s)
        clock = dataclasses.replace(args.launched, start_s=start_s, speed=args.speed)
        scheduler = stack.enter_context(Scheduler())
        troubles: list[Troubles] = [lambda: files.troubles | {"log": journal.failure}]
        if not _simulated(args):
            troubles.append(partial(_clock_trouble, clock))
        history = stack.enter_context(History(args.state)) if args.state else None
        if history:
            upkeep = Upkeep(history, clock, lambda: files.newest.plant.history)
            stack.enter_context(upkeep.scheduled())
            troubles.append(lambda: history.troubles | {"upkeep": upkeep.failure})
        else:
            log.warning("without --state there is no history, and a restart forgets the timers")
        service = Service(
            lambda: files.newest,
            scheduler,
            clock,
            history=history,
            troubles=troubles,
            commanding=not args.advise,
        )
        log.info(
            "advising; nothing is written" if args.advise else "taking over", plant=plant.site.name
        )
        run_until_stopped(_serve(service, files, clock))


async def _serve(service: Service, files: SettingsFiles, clock: Clock) -> None:
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, files.ask_for_a_reload)
    async with alongside(files.follow()), alongside(report_vitals(clock)):
        await service.run()


def _simulated(args: Namespace) -> bool:
    return bool(args.speed != 1 or args.start is not None)


def _vet(args: Namespace, plant: Plant) -> None:
    check_credentials(plant)
    for name, link in plant.links.items():
        if _simulated(args) and not link.endpoint.on_loopback:
            option = "--speed" if args.speed != 1 else "--start"
            raise InputError(
                f"{option}: is for a simulator on loopback, but {name} is at {link.endpoint}"
            )


def _clock_trouble(clock: Clock) -> dict[str, str]:
    ahead_s = Clock().now_s() - clock.now_s()
    if abs(ahead_s) < _CLOCK_TOLERANCE_S:
        return {}
    return {"clock": f"it is {ahead_s / 60:+.0f} min from the plant time that control runs on"}
