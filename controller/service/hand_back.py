"""Handing back the boilers that have no watchdog: their parting commands, written and read back."""

import asyncio
import math
from collections.abc import Callable, Coroutine
from contextlib import suppress

import structlog

from controller.control.guard.parting import is_advising, is_due, parting, refusal, without_watchdog
from controller.control.state.plant import PlantState
from controller.service.outputs import outputs
from drivers.clock import Clock, wall_s
from drivers.fieldbus import Fieldbus
from drivers.points import Snapshot
from drivers.profiles.schema import read_back_s

DEADLINE_S = 10.0
"""Of a stop, in wall time. A device that reads back late adds twice its delay."""
_LOOK_EVERY_S = 0.1

log = structlog.get_logger()


class HandBack:
    """Each boiler is enabled or passed over once, and then left alone until we command again.

    `note` takes an action, a boiler and a sentence, for the log and the history.
    """

    def __init__(self, note: Callable[[str, str, str], None]) -> None:
        self._note = note
        self._state: PlantState | None = None
        self._owed: set[str] = set()
        self._judged_from_s: dict[str, float] = {}
        """An earlier read could miss a command that was still on its way when we parted."""

    def after_a_scan(
        self, bus: Fieldbus, state: PlantState, snapshot: Snapshot, next_in_s: float
    ) -> set[str]:
        """Returns the boilers that it has given a command."""
        # The last service may have died, and left boilers disabled.
        if state.commanding or (self._state is None and not is_advising(state)):
            self._owed, self._judged_from_s = set(without_watchdog(state.setup.plant)), {}
        self._state = state
        due = self._owed and is_due(state)
        return self._pursue(bus, state, snapshot, next_in_s) if due else set()

    async def at_a_stop(self, brought_up_to_date: Callable[[PlantState], PlantState]) -> None:
        """On connections of its own, as the scan's may be what has failed. Close those first."""
        if self._state and self._owed:
            await _undisturbed(self._part(brought_up_to_date(self._state)))

    async def _part(self, state: PlantState) -> None:
        links = {name: link for name, link in state.setup.plant.links.items() if name in self._owed}
        late_s = max((read_back_s(link.profile) for link in links.values()), default=0.0)
        self._judged_from_s = {}
        try:
            with suppress(TimeoutError):
                async with Fieldbus(links, Clock()) as bus:
                    async with asyncio.timeout(DEADLINE_S + 2 * late_s):
                        while self._owed:
                            self._pursue(bus, state, await bus.read(_LOOK_EVERY_S), _LOOK_EVERY_S)
                            await asyncio.sleep(_LOOK_EVERY_S)
        finally:
            for name in sorted(self._owed):
                log.error("a boiler may be left disabled; enable it on site", boiler=name)
                self._note("not enabled", name, "Not seen to be enabled: its link has failed.")

    def _pursue(
        self, bus: Fieldbus, state: PlantState, snapshot: Snapshot, next_in_s: float
    ) -> set[str]:
        plant, given = state.setup.plant, set()
        commands, passed_over = parting(state)
        self._owed &= {*commands, *passed_over}
        values, links = outputs(plant, commands), plant.links
        for name in sorted(self._owed):
            mode, remote = (snapshot[name][point].value for point in ("mode", "remote"))
            if reason := passed_over.get(name) or refusal(mode, remote):
                self._settle("not enabled", name, f"Left as it is, since {reason}.")
            elif mode is None or remote is None:
                continue
            elif wall_s() > self._judged_from_s.get(name, math.inf) and bus.holds(
                name, values[name]
            ):
                self._settle("enabled", name, "Enabled, and left to its own pressure control.")
            else:
                self._judged_from_s.setdefault(name, wall_s() + read_back_s(links[name].profile))
                bus.command(name, values[name], next_in_s)
                given.add(name)
        return given

    def _settle(self, action: str, name: str, text: str) -> None:
        self._owed.remove(name)
        self._note(action, name, text)


async def _undisturbed(work: Coroutine[None, None, None]) -> None:
    """A second Ctrl-C takes effect only once the work, which has a deadline, is done."""
    task = asyncio.create_task(work)
    cancelled: asyncio.CancelledError | None = None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as error:
            cancelled = error
    task.result()
    if cancelled:
        raise cancelled
