"""What every protocol offers: a connection to one endpoint, and the one way it fails."""

import asyncio
import math
import os
import socket
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Protocol

from drivers.clock import wall_s
from drivers.encoding import Point
from drivers.link import Link
from drivers.survey import Survey

USUAL_HOLD = 5
"""In timeouts, how long a gateway may try a dead unit. Common ones make four tries of up to 1 s."""
PLC_CYCLE_S = 0.1
"""A PLC may show a written value only after its program's next cycle."""


class LinkError(Exception):
    """A connect or a request failed. The message is the cause, in one line.

    `silent` says that the deadline passed, so that the connection itself may be dead. `absent`
    says that the unit did not answer, be it by silence or by its gateway's word.
    """

    def __init__(self, cause: str, *, silent: bool = False, absent: bool = False) -> None:
        super().__init__(cause)
        self.silent, self.absent = silent, silent or absent

    @classmethod
    def timed_out(cls, timeout_s: float, detail: str = "") -> "LinkError":
        return cls(f"no answer within {timeout_s:g} s{detail}", silent=True)


class Connection(Protocol):
    """Each request has the link's deadline. To try a failed one again is the caller's business."""

    @property
    def overlaps(self) -> bool:
        """Whether a request can be sent while another awaits its answer."""

    @property
    def is_open(self) -> bool: ...

    async def open(self) -> None: ...

    async def read(self, link: Link, points: Sequence[Point]) -> list[float | None]:
        """Raw numbers, in the fewest requests. None stands where the device gave none."""

    async def write(self, link: Link, fields: Mapping[Point, float]) -> None:
        """Returns once the device has accepted them all."""

    async def survey(self, device: Survey) -> None:
        """Read the device's points once, and note in it what came back."""

    async def finish_survey(self, devices: Sequence[Survey]) -> None:
        """After `survey`, with every device that answered: time those that it could not time."""

    def drop(self) -> None:
        """Give up a connection that seems dead, without a word to the server."""

    async def close(self) -> None:
        """Take leave promptly, in whatever state the connection is."""


class Connector(Protocol):
    """A protocol's `connection` module."""

    def connection_to(
        self, links: Sequence[Link], timeout_s: float, spacing_s: float
    ) -> Connection:
        """One that is not yet open, for links that agree in their endpoint, login and line."""


class Line:
    """Lets one device at a time make its requests, and leaves a pause after each request."""

    def __init__(self, spacing_s: float) -> None:
        self.lock = asyncio.Lock()
        self.spacing_s = spacing_s
        self._free_s = -math.inf
        self.requests, self.answering_s = 0, 0.0
        """How many there have been, and the time that they took without their pauses."""

    def pause(self, pause_s: float) -> None:
        """Let no request go out for so long."""
        self._free_s = max(self._free_s, wall_s() + pause_s)

    @asynccontextmanager
    async def request(self) -> AsyncIterator[None]:
        """For the holder of the lock."""
        if (pause_s := self._free_s - wall_s()) > 0:
            await asyncio.sleep(pause_s)
        began_s = wall_s()
        try:
            yield
        finally:
            self.requests += 1
            self.answering_s += wall_s() - began_s
            self._free_s = wall_s() + self.spacing_s

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """For a single request."""
        async with self.lock, self.request():
            yield


def cause_of(error: BaseException) -> str:
    """An error in few words. asyncio's own texts give the address and often omit the reason."""
    if isinstance(error, OSError) and error.errno:
        # A failed name look-up has a negative number, which only its own text explains.
        text = os.strerror(error.errno) if error.errno > 0 else str(error.strerror)
        return text[0].lower() + text[1:]
    return " ".join(str(error).split()) or type(error).__name__


def limit_retransmission(transport: asyncio.BaseTransport, timeout_s: float) -> None:
    """Keep the kernel from delivering an old command when a cable is plugged back in."""
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        transport.get_extra_info("socket").setsockopt(
            socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, round(2000 * timeout_s)
        )
