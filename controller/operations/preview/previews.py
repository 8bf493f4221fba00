"""Previews beside a running service: one at a time, and away from the plant's own plans."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from controller.control.orders import Override
from controller.history.records import Scan
from controller.operations.preview import planning
from controller.operations.preview.effect import Effect
from controller.schedule.process import SolverProcess


class Change(NamedTuple):
    before: tuple[Override, ...]
    after: tuple[Override, ...]
    order: Override
    """The one that is placed or ended."""
    text: str


class Previews:
    def __init__(self) -> None:
        self._scheduler: SolverProcess | None = None
        self._turn = asyncio.Lock()

    async def effect(self, last_scan: Callable[[], Scan], change: Change) -> Effect:
        """Raises `RunError` if no plan can be made."""
        async with self._turn:
            self._scheduler = self._scheduler or await asyncio.to_thread(SolverProcess)
            return await asyncio.to_thread(planning.effect, last_scan(), *change, self._scheduler)

    def close(self) -> None:
        if self._scheduler:
            self._scheduler.child.close()
