"""The house running against a clock, as the servers see it."""

import asyncio
from collections.abc import Mapping

from drivers.clock import Clock
from drivers.points import HEADER, HEARTBEAT
from plantsim.house import House

_TICK_S = 0.1  # Wall time. A request brings the house up to date itself, so this can be slow.
_FRESH_S = 0.1  # Plant time. The reads of one scan need not each move every boiler.


class LiveHouse:
    def __init__(self, house: House, clock: Clock) -> None:
        self._house = house
        self._clock = clock
        self._error: Exception | None = None

    def read(self, device: str) -> dict[str, float]:
        """Every point of a device, with its commands."""
        if self._clock.now_s() - self._house.time_s >= _FRESH_S:
            self._catch_up()
        values = self._house.read(device)
        return values if device == HEADER else values | self._house.boilers[device].commands

    def write(self, device: str, values: Mapping[str, float]) -> None:
        self._catch_up()
        # The heartbeat comes last, or a boiler in local control would first obey its old commands.
        for point in sorted(values, key=lambda point: point == HEARTBEAT):
            self._house.boilers[device].write(point, values[point])

    async def run(self) -> None:
        while self._error is None:
            self._catch_up()
            await asyncio.sleep(_TICK_S)
        raise self._error

    def _catch_up(self) -> None:
        try:
            self._house.advance_to(self._clock.now_s())
        except Exception as error:
            # Within a request, either library would answer the client and carry on.
            self._error = error
            raise
