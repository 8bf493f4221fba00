"""Bytes to and from a socket or a serial port."""

import asyncio
import errno
import math
import os
import termios
from contextlib import suppress
from typing import IO, Self, cast

import serial

from drivers.clock import wall_s
from drivers.connection import limit_retransmission
from drivers.endpoint import SerialSettings

_MOST_UNREAD = 65_536  # A line that babbles between requests must not fill the memory.
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}


class ClosedError(ConnectionError):
    """The other end has gone."""


class Wire(asyncio.Protocol):
    """What arrives gathers in `unread`, whether or not anyone waits for it."""

    def __init__(self) -> None:
        self.unread = bytearray()
        self.arrived_s = -math.inf
        """The wall time at which the last bytes came."""
        self._arrived, self._closed = asyncio.Event(), asyncio.Event()
        self._error: Exception | None = None

    @classmethod
    async def to_host(cls, host: str, port: int, timeout_s: float) -> Self:
        transport, wire = await asyncio.get_running_loop().create_connection(cls, host, port)
        limit_retransmission(transport, timeout_s)
        return wire

    @classmethod
    async def to_port(cls, path: str, settings: SerialSettings) -> Self:
        """Locked, since two masters on one line would take each other's replies."""
        baud, parity, stop_bits = settings
        try:
            port = serial.Serial(path, baud, 8, _PARITIES[parity], stop_bits, exclusive=True)
        except (serial.SerialException, termios.error, ValueError) as error:
            number = error.errno if isinstance(error, OSError) else None
            if number == errno.EWOULDBLOCK:
                raise OSError("another program holds the port") from error
            if number:
                raise
            raise OSError(f"not a serial port that takes {baud} baud, {parity} parity") from error
        return await cls.to_file(cast(IO[bytes], port))

    @classmethod
    async def to_file(cls, file: IO[bytes]) -> Self:
        _, wire = await asyncio.get_running_loop().connect_read_pipe(cls, file)
        return wire

    @property
    def is_open(self) -> bool:
        return not self._transport.is_closing()

    def send(self, data: bytes) -> None:
        if self._port is None:
            cast(asyncio.Transport, self._transport).write(data)
        elif not self.is_open:
            raise self._ended()
        elif os.write(self._port.fileno(), data) < len(data):
            raise OSError("the port takes no more")

    async def more(self, wait_s: float | None = None) -> None:
        """Wait until more has arrived. What came while this process was busy is in time."""
        if self._closed.is_set():
            raise self._error if isinstance(self._error, OSError) else self._ended()
        self._arrived.clear()
        if wait_s is None or wait_s > 0:
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await self._arrived.wait()
        if not self._arrived.is_set():
            raise TimeoutError

    def drop(self) -> None:
        if self._port is None:
            cast(asyncio.Transport, self._transport).abort()
        else:
            self._transport.close()

    async def close(self) -> None:
        self.drop()
        await self._closed.wait()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport
        self._port: IO[bytes] | None = transport.get_extra_info("pipe")

    def data_received(self, data: bytes) -> None:
        self.unread += data
        self.arrived_s = wall_s()
        del self.unread[:-_MOST_UNREAD]
        self._arrived.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self._error = exc
        self._closed.set()
        self._arrived.set()

    def _ended(self) -> OSError:
        cause = "the server closed the connection" if self._port is None else "the port is gone"
        return ClosedError(cause)
