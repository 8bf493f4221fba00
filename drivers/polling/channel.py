"""One endpoint's connection, as its devices share it."""

import asyncio
import math
from collections.abc import AsyncIterator, Collection
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from importlib import import_module
from typing import NamedTuple, cast

from drivers.clock import wall_s
from drivers.connection import USUAL_HOLD, Connection, Connector, LinkError
from drivers.endpoint import Endpoint
from drivers.link import Link, Module
from drivers.polling.lost import LostDevices
from drivers.registry import PROTOCOLS, protocol_of

_CONNECT_PAUSE_S = 0.25
_DOWN_AFTER = 2 * USUAL_HOLD  # In timeouts, so that two dead units in a row are not enough.
# All are imported now, or an edit that brings in a protocol would stall the scan on its library.
_CONNECTORS = {p: cast(Connector, import_module(f"drivers.{p.name}.connection")) for p in PROTOCOLS}


class _Absence(NamedTuple):
    """A poll that a module has left unanswered."""

    link: Link
    ended_s: float
    cause: str


class Channel:
    """Opens the connection when a device needs it, and drops it when all of them are silent.

    Devices that share a module fall silent together, so one of them finds that out for all.
    """

    def __init__(self, endpoint: Endpoint, links: Collection[Link]) -> None:
        self._connection = connection_to(endpoint, links)
        self._modules = frozenset(link.module for link in links)
        self._timeout_s = max(link.timeout_s for link in links)
        self.lost = LostDevices(() if self._connection.overlaps else links)
        self._silent: set[Module] = set()
        self._absences: dict[Module, _Absence] = {}
        self._silent_s = 0.0
        """How long we have waited in vain since the last answer."""
        self._turn = asyncio.Lock()
        self._opening = asyncio.Lock()
        self._open_began_s = self._open_failed_s = -math.inf
        self._open_failure = ""

    @property
    def may_be_held_up(self) -> bool:
        """Whether the last request went unanswered, so that a gateway may still be at it."""
        return self._silent_s > 0

    @property
    def seems_down(self) -> bool:
        """Whether devices that still wait for their turn can no longer be taken to be there."""
        connecting = self._opening.locked() and wall_s() > self._open_began_s + self._timeout_s
        return connecting or self._silent_s > _DOWN_AFTER * self._timeout_s

    def turn(self) -> AbstractAsyncContextManager[None]:
        """Devices take turns in the order in which they ask, unless their requests can overlap."""
        return nullcontext() if self._connection.overlaps else self._turn

    def total_s(self, turns_s: Collection[float]) -> float:
        """How long it takes to give each device its turn."""
        return max(turns_s) if self._connection.overlaps else sum(turns_s)

    def has_gone_silent(self, link: Link) -> bool:
        """Whether the last request to its module, for whichever device, met silence."""
        return link.module in self._silent

    def note_loss(self, link: Link, error: LinkError) -> None:
        self.lost.note_loss(link)
        if error.absent:
            self._absences[link.module] = _Absence(link, wall_s(), str(error))

    def check_presence(self, link: Link, since_s: float) -> None:
        """Raises `LinkError` where its module has since failed to answer another device's poll."""
        absence = self._absences.get(link.module)
        if absence and absence.ended_s > since_s and absence.link != link:
            raise LinkError(absence.cause)

    @asynccontextmanager
    async def use(self, link: Link) -> AsyncIterator[Connection]:
        if not self._connection.is_open:
            await self._open()
        began_s = wall_s()
        try:
            yield self._connection
        except LinkError as error:
            self._note(link, wall_s() - began_s, error)
            raise
        self._note(link, wall_s() - began_s, None)

    async def close(self) -> None:
        await self._connection.close()

    async def _open(self) -> None:
        async with self._opening:
            if self._connection.is_open:
                return
            # One failed attempt answers for all the devices that waited on it.
            if wall_s() > self._open_failed_s + _CONNECT_PAUSE_S:
                self._silent.clear()
                self._open_began_s = wall_s()
                try:
                    await self._connection.open()
                    return
                except LinkError as error:
                    self._open_failed_s, self._open_failure = wall_s(), str(error)
            raise LinkError(f"cannot connect: {self._open_failure}")

    def _note(self, link: Link, took_s: float, error: LinkError | None) -> None:
        self.lost.note_use(link, took_s, error)
        if not (error and error.absent):
            self._absences.pop(link.module, None)
        if not (error and error.silent):
            self._silent.clear()
            self._silent_s = 0.0
            return
        self._silent.add(link.module)
        if not self._connection.overlaps:
            self._silent_s += took_s
        if (self._silent == self._modules or self.seems_down) and self._connection.is_open:
            self._connection.drop()


def connection_to(endpoint: Endpoint, links: Collection[Link]) -> Connection:
    timeout_s = max(link.timeout_s for link in links)
    spacing_s = max(link.pause_s for link in links)
    first, *others = links
    if any((link.login, link.serial) != (first.login, first.serial) for link in others):
        raise ValueError(f"the links to {endpoint} differ in their security or their line")
    return _CONNECTORS[protocol_of(endpoint)].connection_to([*links], timeout_s, spacing_s)
