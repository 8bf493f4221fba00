"""Previews beside a running service: one at a time, in a process that holds up no scan or plan."""

import asyncio
from collections.abc import Callable

from controller.child import Child
from controller.forecast.learner import Learner, Learnt
from controller.history.records import Scan
from controller.operations.preview.case import Case, Change, SettingsChange
from controller.operations.preview.effect import Effect

__all__ = ["Change", "Previews", "SettingsChange"]

_LIMIT_S = 15.0
"""A preview that has taken this long covers as much time as it has reached."""
_DEADLINE_S = 55.0  # With loading, and a last plan. The console waits for a minute.


class Previews:
    """Its process is started on first use, and anew after it has died or overrun."""

    def __init__(self) -> None:
        self.learner: Learner | None = None
        """The service's."""
        self._child: Child | None = None
        self._turn = asyncio.Lock()

    async def effect(
        self, last_scan: Callable[[], Scan], change: Change | SettingsChange
    ) -> Effect:
        """Raises `RunError` if no plan can be made."""
        async with self._turn:
            try:
                return await asyncio.to_thread(self._ask, last_scan(), change)
            except asyncio.CancelledError:
                if self._child:  # Or its answer would go to the next question.
                    self._child.kill()
                raise

    def close(self) -> None:
        if self._child:
            self._child.close()

    def _ask(self, scan: Scan, change: Change | SettingsChange) -> Effect:
        if not (self._child and self._child.alive):
            self.close()
            self._child = Child("the preview", "controller.operations.preview.comparison:serve")
        learnt = self.learner.learnt(scan.state.time_s) if self.learner else Learnt()
        effect: Effect = self._child.ask((Case.of(scan, change, learnt), _LIMIT_S), _DEADLINE_S)
        return effect
