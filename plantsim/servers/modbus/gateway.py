"""The way to an endpoint's units, which faults can make a gateway's slow serial line."""

import asyncio

from pymodbus.constants import ExcCodes

from drivers.modbus.pymodbus_adapter import Outcome
from plantsim.faults import Kind
from plantsim.servers.modbus.units import Units


class Gateway:
    """The line takes one request at a time, and a request outlives its connection."""

    def __init__(self, units: Units) -> None:
        self._units, self._faults = units, units.faults
        self._line = asyncio.Lock()

    async def carry(self, unit: int) -> Outcome:
        async with self._line:
            dead = self._units.is_dead(unit)
            if dead and (retry_s := self._faults.amount(Kind.RETRYING_GATEWAY)):
                await asyncio.sleep(retry_s)
                return ExcCodes.GATEWAY_NO_RESPONSE
            if dead and (retry_s := self._faults.amount(Kind.MUTE_GATEWAY)):
                await asyncio.sleep(retry_s)
                return False
            if answer_s := self._faults.amount(Kind.SLOW_LINE):
                await asyncio.sleep(answer_s)
            return ExcCodes.DEVICE_BUSY if not dead and self._units.is_busy(unit) else True
