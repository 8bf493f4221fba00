"""The house running against a clock, as the servers see it."""

import asyncio
from collections.abc import Collection, Mapping

from drivers.clock import Clock
from drivers.points import HEARTBEAT
from plantsim.controllers.interface import Interface
from plantsim.house import House
from plantsim.servers.server_faults import ServerFaults

_TICK_S = 0.1  # Wall time. A request brings the house up to date itself, so this can be slow.
_FRESH_S = 0.1  # Plant time. The reads of one scan need not each move every boiler.


class LiveHouse:
    def __init__(self, house: House, clock: Clock) -> None:
        self._house = house
        self._clock = clock
        self._error: Exception | None = None

    @property
    def time_s(self) -> float:
        return self._house.time_s

    def server_faults(self, devices: Collection[str]) -> ServerFaults:
        return ServerFaults(self._house, devices)

    def interface(self, device: str) -> Interface:
        """The device's interface, as it is now."""
        self.refresh()
        return self._house.interfaces[device]

    def refresh(self) -> None:
        if self._clock.now_s() - self._house.time_s >= _FRESH_S:
            self._catch_up()

    def write(self, device: str, values: Mapping[str, float]) -> None:
        self._catch_up()
        self._house.write(device, values)

    def set_watchdog(self, boiler: str, timeout_s: float) -> None:
        self._house.boilers[boiler].watchdog_s = timeout_s

    def feed_watchdog(self, boiler: str) -> None:
        self.write(boiler, {HEARTBEAT: self._house.boilers[boiler].commands[HEARTBEAT] + 1})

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
