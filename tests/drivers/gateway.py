"""A gateway with one serial line, written out by hand. It shares no code with the simulator's."""

import asyncio
from contextlib import suppress

from tests.drivers.peers import Peer, frame
from tests.drivers.slow import modbus_frame

GAVE_UP, DISCARDS = 11, "no reply"


class Gateway(Peer):
    """Takes requests of every connection into one queue, and tries each on the server behind it.

    After `tries` of `try_s` each it sends the exception `gives_up`, if any. With `full` it has no
    queue, and sends that exception, or `DISCARDS` a request, while its line is in use.
    """

    def __init__(self, target_port, try_s, tries=4, gives_up=GAVE_UP, full=None):
        super().__init__()
        self.target_port, self.try_s, self.tries = target_port, try_s, tries
        self.gives_up, self.full = gives_up, full
        self.carried, self.longest_queue = [], 0
        """The unit of each request that has had the line, and whether it answered."""
        self.trying = None
        """The unit that has the line now."""
        self._queue = asyncio.Queue()

    async def __aenter__(self):
        self._line = await asyncio.open_connection("127.0.0.1", self.target_port)
        self._working = asyncio.create_task(self._work())
        return await super().__aenter__()

    async def __aexit__(self, *_):
        self._working.cancel()
        await asyncio.wait([self._working])
        self._line[1].close()
        await self.stop()

    async def talk(self, reader, writer):
        while True:
            request = await modbus_frame(reader)
            if self.full and self.trying:
                writer.write(b"" if self.full == DISCARDS else _exception(request, self.full))
            else:
                self._queue.put_nowait((request, writer))
                self.longest_queue = max(self.longest_queue, self._queue.qsize())

    async def _work(self):
        while True:
            request, writer = await self._queue.get()
            self.trying = request[6]
            reply = await self._try(request)
            self.trying = None
            self.carried.append((request[6], reply is not None))
            if (reply or self.gives_up) and not writer.is_closing():
                writer.write(reply or _exception(request, self.gives_up))

    async def _try(self, request):
        reader, writer = self._line
        for _ in range(self.tries):
            writer.write(request)
            with suppress(TimeoutError):
                async with asyncio.timeout(self.try_s):
                    while (reply := await modbus_frame(reader))[:2] != request[:2]:
                        pass
                    return reply
        return None


def _exception(request, code):
    return frame(int.from_bytes(request[:2]), request[6], bytes([request[7] | 0x80, code]))
