"""Servers that misbehave on request, and small helpers for reading them."""

import asyncio
import struct
from collections import defaultdict
from contextlib import suppress

from drivers.points import Quality

# A boiler on line, with 0.5 kg/s of steam and 0.25 kg/s of gas at 57 bar.
INPUTS = struct.pack(">4H3f", 2, 1, 7, 0, 0.5, 0.25, 57.0)


def qualities(readings):
    return {reading.quality for reading in readings.values()}


def events(logs):
    return [entry["event"] for entry in logs]


async def read_until(bus, name, quality=Quality.GOOD, within_s=10):
    async with asyncio.timeout(within_s):
        while qualities((snapshot := await bus.read(5.0))[name]) != {quality}:  # noqa: ASYNC110
            await asyncio.sleep(0.005)
    return snapshot


async def until(condition):
    async with asyncio.timeout(10):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


class Peer:
    """A TCP server on loopback that can cut its clients off, and come back on the same port."""

    def __init__(self):
        self.port = 0
        self.connections = 0
        self.clients = {}

    async def __aenter__(self):
        await self.start()
        return self

    async def __aexit__(self, *_):
        await self.stop()

    async def start(self):
        self._server = await asyncio.start_server(self._accept, "127.0.0.1", self.port)
        self.port = self._server.sockets[0].getsockname()[1]

    async def stop(self):
        self._server.close()
        await self.cut()

    async def cut(self):
        for writer in self.clients.values():
            writer.transport.abort()
        await asyncio.gather(*self.clients)

    async def _accept(self, reader, writer):
        self.connections += 1
        self.clients[asyncio.current_task()] = writer
        try:
            with suppress(asyncio.IncompleteReadError, ConnectionError):
                await self.talk(reader, writer)
        finally:
            writer.close()
            del self.clients[asyncio.current_task()]


def frame(transaction, unit, body):
    return struct.pack(">HHHB", transaction, 0, len(body) + 1, unit) + body


def answer(transaction, unit, request):
    """A healthy boiler's reply."""
    return frame(transaction, unit, b"\x04\x14" + INPUTS if request[0] == 4 else request[:5])


def keep_silent(*_):
    return b""


class ModbusPeer(Peer):
    """Each unit answers as a healthy boiler, unless `quirks` gives it another way.

    Its holding registers, which begin as zeros, keep each write that it acknowledges rightly.
    """

    def __init__(self):
        super().__init__()
        self.holding = defaultdict(lambda: bytearray(8))
        self.quirks = {}
        self.requests = []

    @property
    def writes(self):
        """The unit, address and data of each write."""
        return [(unit, body[2], body[6:]) for unit, body in self.requests if body[0] == 16]

    async def talk(self, reader, writer):
        while True:
            transaction, _, length, unit = struct.unpack(">HHHB", await reader.readexactly(7))
            request = await reader.readexactly(length - 1)
            self.requests.append((unit, request))
            writer.write(self.reply(transaction, unit, request))

    def reply(self, transaction, unit, request):
        function, address, count = struct.unpack(">BHH", request[:5])
        span = slice(2 * address, 2 * (address + count))
        if function == 3:
            return frame(transaction, unit, bytes([3, 2 * count]) + self.holding[unit][span])
        reply = self.quirks.get(unit, answer)(transaction, unit, request)
        if function == 16 and reply == answer(transaction, unit, request):
            self.holding[unit][span] = request[6:]
        return reply


class Relay(Peer):
    """Stands between client and server, as a network does. While `mute`, it loses everything."""

    def __init__(self, target_port):
        super().__init__()
        self.target_port = target_port
        self.mute = False
        self.carried = bytearray()

    async def talk(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.target_port)
        await asyncio.gather(self._pass_on(reader, far_writer), self._pass_on(far_reader, writer))

    async def _pass_on(self, reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(65536):
                if not self.mute:
                    self.carried += data
                    writer.write(data)
        writer.close()
