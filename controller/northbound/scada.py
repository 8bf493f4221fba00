"""Keeping the OPC UA server for SCADA alive, and fed with the status.

It has a process of its own. Its start and its clients take seconds of Python, which in a thread
would hold up the scan through the interpreter's lock.
"""

import asyncio
import threading
from collections.abc import Callable

import structlog

from controller.child import Child
from controller.errors import RunError
from controller.operations.operations import Operations
from controller.plant.northbound import Scada

_EVERY_S = 0.5
_RETRY_S = 10.0
_DEADLINE_S = 120.0  # A small gateway takes long to build the nodes of a large plant.

log = structlog.get_logger()


class ScadaFeed:
    """`table` gives the newest at each call. `failure` says why SCADA is not being served."""

    def __init__(self, operations: Operations, table: Callable[[], Scada | None]) -> None:
        self.failure = ""
        self._operations, self._table = operations, table
        self._asking = threading.Lock()

    async def run(self) -> None:
        while True:
            try:
                if table := self._table():
                    await self._serve(table)
                self.failure = ""
            except Exception as error:  # No fault of this server's may end the service.
                if not isinstance(error, RunError | OSError):
                    log.exception("the status could not be given to SCADA")
                self.failure = str(error) or type(error).__name__
                await asyncio.sleep(_RETRY_S)
            await asyncio.sleep(_EVERY_S)

    async def _serve(self, table: Scada) -> None:
        child = Child("the server's process", "controller.northbound.worker:serve")
        try:
            await asyncio.to_thread(self._ask, child, table)
            while self._table() == table:
                status = self._operations.status if self._operations.scanning else None
                self.failure = await asyncio.to_thread(self._ask, child, status)
                await asyncio.sleep(_EVERY_S)
        finally:
            await asyncio.to_thread(self._end, child)

    def _ask(self, child: Child, question: object) -> str:
        with self._asking:
            return str(child.ask(question, _DEADLINE_S))

    def _end(self, child: Child) -> None:
        child.kill()
        with self._asking:
            child.close()
