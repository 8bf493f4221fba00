"""The service's cycle: read, decide, guard, write and record."""

import math
from collections.abc import Callable, Mapping, Sequence

import structlog

from controller.history.records import Alarm, Edit, Record, Scan, Segment
from controller.history.writer import History
from controller.schedule.scheduler import Scheduler
from controller.service.edits import changes, with_retiring_boilers
from controller.service.notify import Notifier
from controller.service.planner import Planner
from controller.service.settings import Settings
from controller.service.tasks import alongside
from controller.supervisor.core import Core, Decision, Inputs
from controller.supervisor.memory import Memory
from drivers.clock import Clock
from drivers.fieldbus import Fieldbus

_CONNECTING_S = 5.0
_SEGMENT_S = 6 * 3600.0  # A replay begins at most this long before the period that is asked for.

Listener = Callable[[Inputs, Decision], None]
Troubles = Callable[[], Mapping[str, str]]

log = structlog.get_logger()


class Service:
    """When it ends it writes nothing more: the heartbeats stop, and the boilers carry on alone.

    `settings` gives the newest at each call. Each of `troubles` gives causes by alarm key.
    """

    def __init__(
        self,
        settings: Callable[[], Settings],
        scheduler: Scheduler,
        clock: Clock,
        *,
        history: History | None = None,
        troubles: Sequence[Troubles] = (),
        commanding: bool = True,
        listener: Listener | None = None,
    ) -> None:
        self._newest_settings, self._clock, self._history = settings, clock, history
        self._commanding, self._listener = commanding, listener
        self._planner, self._notifier = Planner(scheduler), Notifier()
        self._troubles: list[Troubles] = [*troubles, lambda: {"scheduler": self._planner.failure}]
        self._settings = settings()
        self._plant = self._settings.plant
        last = history.memory if history else None
        self._memory = last.after_a_restart(clock.now_s()) if last else Memory()
        self._begin_segment()

    async def run(self, until_s: float = math.inf) -> None:
        async with alongside(self._planner.run()):
            try:
                while self._clock.now_s() < until_s:
                    await self._scan_while_the_links_stand(until_s)
            finally:
                self._notifier.send("STOPPING=1")

    async def _scan_while_the_links_stand(self, until_s: float) -> None:
        links = self._plant.links
        async with Fieldbus(links, self._clock) as bus:
            await bus.read(_CONNECTING_S)
            while self._plant.links == links and (began_s := self._clock.now_s()) < until_s:
                await self._scan(bus)
                await self._clock.sleep_until(began_s + self._plant.tracking.scan_s)
                self._between_scans()

    async def _scan(self, bus: Fieldbus) -> None:
        snapshot = await bus.read(wait_s=self._plant.tracking.scan_s / 4)
        troubles = {
            key: cause for found in self._troubles for key, cause in found().items() if cause
        }
        inputs = Inputs(
            self._clock.now_s(), snapshot, self._planner.plan, troubles, self._commanding
        )
        decision = self._core.step(inputs)
        if decision.request:
            self._planner.request(decision.request)
        self._note(inputs, decision)
        # Last, as each command is followed by the heartbeat that vouches for this whole cycle.
        if self._commanding:
            for name, command in decision.commands.items():
                bus.command(name, command._asdict())
        self._notifier.send("READY=1\nWATCHDOG=1")

    def _note(self, inputs: Inputs, decision: Decision) -> None:
        self._memory = self._core.memory
        self._record(Scan(inputs, decision.commands, self._memory))
        for event in decision.events:
            getattr(log, event.level)(event.text, **event.details(self._plant, inputs.time_s))
            if event.alarm:
                self._record(Alarm(inputs.time_s, event))
        if self._listener:
            self._listener(inputs, decision)

    def _between_scans(self) -> None:
        """Take up edits, let go of a retired boiler, and keep segments short."""
        now_s, newest = self._clock.now_s(), self._newest_settings()
        edited = newest is not self._settings
        if edited:
            log.info("the files were read again")
            for kind, change in changes(self._settings, newest):
                log.info("edit", file=kind, change=change)
                self._record(Edit(now_s, kind, change))
            self._settings = newest
        if edited or len(self._plant.boilers) > len(newest.plant.boilers):
            memory = self._memory.after_an_edit()
            plant = with_retiring_boilers(newest.plant, self._plant, memory)
            if edited or plant != self._plant:
                self._plant, self._memory = plant, memory
                self._begin_segment()
        if now_s > self._segment_ends_s or (self._history and self._history.wants_segment):
            self._begin_segment()

    def _begin_segment(self) -> None:
        now_s, forecast = self._clock.now_s(), self._settings.forecast
        self._core = Core(self._plant, forecast, self._memory)
        self._planner.serve(self._plant)
        self._segment_ends_s = now_s + _SEGMENT_S
        self._record(Segment(now_s, self._plant, forecast, self._memory))

    def _record(self, record: Record) -> None:
        if self._history:
            self._history.record(record)
