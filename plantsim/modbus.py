"""The point map, served over Modbus TCP."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator.simcore import SimCore

from drivers import registers
from drivers.link import Endpoint, Link
from drivers.points import Kind, points_of
from plantsim.live import LiveHouse

_INPUT_FUNCTIONS = {4}
_HOLDING_FUNCTIONS = {3, 6, 16, 22, 23}


class _Units(SimCore):
    """Answers from the house itself.

    pymodbus's `SimDevice` would keep a copy of the registers, must have coils, and as unit 0
    answers for every unknown unit.
    """

    def __init__(self, house: LiveHouse, links: Mapping[str, Link]) -> None:
        super().__init__([])
        self._house = house
        self._names = {link.unit: name for name, link in links.items()}

    async def async_getValues(  # noqa: N802
        self, device_id: int, func_code: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        name = self._name(device_id)
        if func_code not in _INPUT_FUNCTIONS | _HOLDING_FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        values = self._house.read(name)
        table: dict[int, int] = {}
        for point in points_of(name):
            if point.command == (func_code in _HOLDING_FUNCTIONS):
                words = registers.encode(point.kind, values[point.name])
                table.update(enumerate(words, point.address))
        asked = range(address, address + count)
        if not all(at in table for at in asked):
            return ExcCodes.ILLEGAL_ADDRESS
        return [table[at] for at in asked]

    async def async_setValues(  # noqa: N802
        self, device_id: int, func_code: int, address: int, values: list[int] | list[bool]
    ) -> ExcCodes | None:
        name = self._name(device_id)
        if func_code not in _HOLDING_FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        written = {
            point: registers.decode(point.kind, values, point.address - address)
            for point in points_of(name)
            if point.command and 0 <= point.address - address <= len(values) - point.kind.registers
        }
        # Registers are left over where the write reaches past the map or covers half a float.
        if sum(point.kind.registers for point in written) != len(values):
            return ExcCodes.ILLEGAL_ADDRESS
        if any(point.kind is Kind.BOOL and value > 1 for point, value in written.items()):
            return ExcCodes.ILLEGAL_VALUE
        self._house.write(name, {point.name: value for point, value in written.items()})
        return None

    def _name(self, unit: int) -> str:
        if unit not in self._names:
            raise NoSuchIdException(f"unit {unit}")
        return self._names[unit]


class _Server(ModbusTcpServer):
    async def listen(self) -> bool:
        """Raises the reason for a failure, where pymodbus would only log it."""
        self.is_listener = True
        self.transport = await self.call_create()
        return True


@asynccontextmanager
async def serve_modbus(
    house: LiveHouse, endpoint: Endpoint, links: Mapping[str, Link]
) -> AsyncIterator[None]:
    server = _Server([], address=(endpoint.host, endpoint.port))
    server.context = _Units(house, links)
    await server.listen()
    try:
        yield
    finally:
        server.close()
