"""The service's cycle."""

import asyncio
import math
from collections.abc import Callable

import structlog

from controller.plant.schema import Plant
from controller.schedule.scheduler import Scheduler
from controller.service.planner import Planner
from controller.supervisor.core import Core, Decision
from drivers.clock import Clock
from drivers.fieldbus import Fieldbus
from drivers.points import Snapshot

_CONNECTING_S = 5.0

Listener = Callable[[float, Snapshot, Decision], None]

log = structlog.get_logger()


class Service:
    """When it ends it writes nothing more: the heartbeats stop, and the boilers carry on alone."""

    def __init__(
        self,
        plant: Plant,
        core: Core,
        scheduler: Scheduler,
        clock: Clock,
        listener: Listener | None = None,
    ) -> None:
        self._plant, self._core, self._clock, self._listener = plant, core, clock, listener
        self._planner = Planner(scheduler)

    async def run(self, until_s: float = math.inf) -> None:
        planning = asyncio.create_task(self._planner.run())
        try:
            async with Fieldbus(self._plant.links, self._clock) as bus:
                await bus.read(_CONNECTING_S)
                while (began_s := self._clock.now_s()) < until_s and not planning.done():
                    await self._scan(bus)
                    await self._clock.sleep_until(began_s + self._plant.tracking.scan_s)
        finally:
            if not planning.cancel():
                planning.result()  # It ends by itself only on an error, which must not be lost.

    async def _scan(self, bus: Fieldbus) -> None:
        snapshot = await bus.read(wait_s=self._plant.tracking.scan_s / 4)
        now_s = self._clock.now_s()
        decision = self._core.step(now_s, snapshot, self._planner.plan)
        for name, command in decision.commands.items():
            bus.command(name, command._asdict())
        if decision.request:
            self._planner.request(decision.request)
        self._record(now_s, snapshot, decision)

    def _record(self, now_s: float, snapshot: Snapshot, decision: Decision) -> None:
        for event in decision.events:
            getattr(log, event.level)(event.text, **event.details(self._plant, now_s))
        if self._listener:
            self._listener(now_s, snapshot, decision)
