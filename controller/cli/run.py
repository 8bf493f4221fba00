"""`boilerhouse run`"""

import asyncio
import dataclasses
import math
import signal
import sys
from argparse import Namespace
from contextlib import ExitStack, redirect_stderr
from functools import partial
from pathlib import Path

import structlog

from controller.cli import inputs
from controller.cli.terminal import run_until_stopped
from controller.console.context import Context
from controller.console.server import ConsoleServer
from controller.errors import InputError
from controller.history.backups import Backups
from controller.history.writer import History
from controller.northbound.scada import ScadaFeed
from controller.northbound.webhook.sender import AlarmSender
from controller.operations.operations import Operations
from controller.plant.file.control_needs import control_faults
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.schedule.process import SolverProcess
from controller.service.certificates import CertificateWatch
from controller.service.files import WatchedFiles
from controller.service.journal import Journal, report_vitals
from controller.service.learning import Learning
from controller.service.scan import Service
from controller.service.state import locked
from controller.service.system_clock import SystemClock
from drivers.clock import Clock
from drivers.tasks import alongside

log = structlog.get_logger()


def main(args: Namespace) -> None:
    with redirect_stderr(Journal(sys.stderr.fileno())) as journal:
        with ExitStack() as stack:
            _run(args, journal, stack)
        log.info("stopped; the boilers carry on as they are, under local control")


def _run(args: Namespace, journal: Journal, stack: ExitStack) -> None:
    if state := args.state:
        stack.enter_context(locked(state))
    files = WatchedFiles(args.plant, args.forecast, state, partial(_vet, args), args.prices)
    plant = files.newest.plant
    start_s = inputs.start_time(args.start, plant, args.launched.start_s)
    clock = dataclasses.replace(args.launched, start_s=start_s, speed=args.speed)
    ahead = Span(start_s, math.inf)
    past = inputs.history_file(args.history, plant, log.info, ahead) if args.history else None

    scheduler = stack.enter_context(SolverProcess())
    history = _open_history(state, stack)
    record = history.record if history else None
    operations = Operations(clock, state, record, args.advise, partial(_vet_its_keys, args))
    learning = Learning(plant, clock, state, past)
    backups = Backups(history, clock, lambda: files.newest.plant.history) if history else None
    certificates = CertificateWatch(lambda: files.newest.plant, args.plant.parent)
    calendar = [stack.enter_context(w.scheduled()) for w in (learning, backups, certificates) if w]
    system_clock = None if _simulated(args) else SystemClock(clock, calendar)

    context = Context(operations, lambda: files.newest.plant.console, state)
    console = ConsoleServer(context, args.plant.parent)
    scada = ScadaFeed(operations, lambda: files.newest.plant.scada)
    webhook = stack.enter_context(AlarmSender(lambda: files.newest.plant, state))
    operations.alarm_listeners.append(webhook.tell)

    def troubles() -> dict[str, str]:
        return {
            **files.troubles,
            **console.troubles,
            **(history.troubles if history else {}),
            "upkeep": backups.failure if backups else "",
            "learning": learning.failure,
            "certificate": certificates.failure,
            "scada": scada.failure,
            "webhook": webhook.failure,
            "log": journal.failure,
        }

    service = Service(
        lambda: files.newest,
        scheduler,
        operations,
        learning.learner,
        history,
        troubles,
        system_clock,
    )
    doing = "advising; nothing is written" if args.advise else "taking over"
    log.info(doing, plant=plant.site.name)
    run_until_stopped(_serve(service, files, clock, console, scada))


def _open_history(state: Path | None, stack: ExitStack) -> History | None:
    if state is None:
        log.warning("without --state there is no history, and a restart forgets the timers")
        return None
    return stack.enter_context(History(state))


async def _serve(
    service: Service, files: WatchedFiles, clock: Clock, console: ConsoleServer, scada: ScadaFeed
) -> None:
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, files.ask_for_a_reload)
    async with (
        alongside(files.follow()),
        alongside(report_vitals(clock)),
        alongside(console.run()),
        alongside(scada.run()),
    ):
        await service.run()


def _simulated(args: Namespace) -> bool:
    return bool(args.speed != 1 or args.start is not None)


def _vet(args: Namespace, plant: Plant) -> None:
    inputs.check_credentials(plant)
    _vet_its_keys(args, plant)


def _vet_its_keys(args: Namespace, plant: Plant) -> None:
    """It reads no file, as the scan's loop calls it for operators' settings."""
    if not args.advise and (faults := [f"{args.plant}: {f}" for f in control_faults(plant)]):
        raise InputError("\n".join([*faults, "As it is, it can only be watched, with --advise."]))
    for name, link in plant.links.items():
        if _simulated(args) and not link.endpoint.on_loopback:
            option = "--speed" if args.speed != 1 else "--start"
            raise InputError(
                f"{option}: is for a simulator on loopback, but {name} is at {link.endpoint}"
            )
