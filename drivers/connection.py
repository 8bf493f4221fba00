"""What every protocol offers: a connection to one endpoint, and the one way it fails."""

import asyncio
import os
import socket
from collections.abc import Mapping, Sequence
from typing import Protocol

from drivers.link import Link
from drivers.points import Point


class LinkError(Exception):
    """A connect or a request failed. The message is the cause, in one line.

    `silent` says that the deadline passed, so that the connection itself may be dead.
    """

    def __init__(self, cause: str, *, silent: bool = False) -> None:
        super().__init__(cause)
        self.silent = silent

    @classmethod
    def timed_out(cls, timeout_s: float) -> "LinkError":
        return cls(f"no answer within {timeout_s:g} s", silent=True)


class Connection(Protocol):
    """Tries everything once, within the link's deadline. To try again is the caller's business."""

    @property
    def is_open(self) -> bool: ...

    async def open(self) -> None: ...

    async def read(self, link: Link, points: Sequence[Point]) -> list[float | None]:
        """A device's values, from one request. None stands where it gave no usable one."""

    async def write(self, link: Link, values: Mapping[Point, float]) -> None:
        """Returns once the device has accepted them all."""

    def drop(self) -> None:
        """Give up a connection that seems dead, without a word to the server."""

    async def close(self) -> None:
        """Take leave promptly, in whatever state the connection is."""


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
