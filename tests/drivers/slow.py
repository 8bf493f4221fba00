"""A link that is slow, as a gateway to a serial line or a radio is."""

import asyncio
import struct
from contextlib import suppress

from drivers.clock import wall_s
from tests.drivers.peers import Peer


async def modbus_frame(reader):
    head = await reader.readexactly(6)
    return head + await reader.readexactly(int.from_bytes(head[4:]))


async def opcua_frame(reader):
    head = await reader.readexactly(8)
    return head + await reader.readexactly(int.from_bytes(head[4:], "little") - 8)


async def rtu_frame(reader):
    """On loopback it comes in one piece."""
    return await reader.readexactly(1) + await reader.read(256)


class SlowProxy(Peer):
    """Passes requests on at once, and delays each answer by `delay_s`.

    Answers take turns, as those of a slow server do. With `overlaps` only the way is long.
    """

    def __init__(self, target_port, delay_s, frame=modbus_frame, overlaps=False):
        super().__init__()
        self.target_port, self.delay_s = target_port, delay_s
        self._frame, self._overlaps = frame, overlaps
        self.requests = []
        """The wall time and the bytes of each."""
        self._answers = []

    def written(self, unit, address):
        """The time and the word of each Modbus TCP write that began at a register."""
        return [
            (time_s, int.from_bytes(request[13:15]))
            for time_s, request in self.requests
            if struct.unpack(">BBH", request[6:10]) == (unit, 16, address)
        ]

    def acknowledged(self, unit, address):
        """The times of the answers that accepted such writes."""
        echo = struct.pack(">BBH", unit, 16, address)
        return [time_s for time_s, answer in self._answers if answer[6:10] == echo]

    async def talk(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.target_port)
        answers = asyncio.Queue()
        tasks = [
            asyncio.create_task(self._gather(far_reader, answers)),
            asyncio.create_task(self._hand_out(answers, writer)),
        ]
        try:
            while True:
                request = await self._frame(reader)
                self.requests.append((wall_s(), request))
                far_writer.write(request)
        finally:
            far_writer.close()
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _gather(self, reader, answers):
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                answer = await self._frame(reader)
                answers.put_nowait((wall_s(), answer))
        answers.put_nowait(None)

    async def _hand_out(self, answers, writer):
        while arrival := await answers.get():
            came_s, answer = arrival
            await asyncio.sleep(self.delay_s - (wall_s() - came_s) * self._overlaps)
            self._answers.append((wall_s(), answer))
            writer.write(answer)
        writer.close()
