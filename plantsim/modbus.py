"""The point map, served over Modbus TCP."""

import math
from collections.abc import Mapping
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.pdu import ModbusPDU
from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler
from pymodbus.simulator.simcore import SimCore

from drivers import registers
from drivers.link import Endpoint, Link
from drivers.points import Kind, points_of
from plantsim import faults
from plantsim.live import LiveHouse

_WRITE_ONE_REGISTER = 6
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
        self.habits = house.habits(links)

    def answers(self, unit: int) -> bool:
        self._house.refresh()
        return self.habits.answers([self._names[unit]] if unit in self._names else [])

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
                words = _words(point.kind, values[point.name])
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
        if func_code == _WRITE_ONE_REGISTER and self.habits.has(faults.Kind.NO_FUNCTION_6):
            return ExcCodes.ILLEGAL_FUNCTION
        if self._house.interface(name).refuses_writes:
            return ExcCodes.DEVICE_FAILURE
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


def _words(kind: Kind, value: float) -> tuple[int, ...]:
    if math.isnan(value) and kind is not Kind.FLOAT32:
        return (0xFFFF,) * kind.registers
    return registers.encode(kind, value)


class _Conversation(ServerRequestHandler):
    """The server's side of one connection."""

    def callback_connected(self) -> None:
        super().callback_connected()
        others = (c for c in self.server.active_connections.values() if c is not self)
        if self.server.units.habits.has(faults.Kind.ONE_CONNECTION) and any(others):
            self.close()

    async def handle_request(self, pdu: ModbusPDU, addr: tuple[Any, ...] | None = None) -> None:
        if self.server.units.answers(pdu.dev_id):
            await super().handle_request(pdu, addr)


class _Listener(ModbusTcpServer):
    def __init__(self, endpoint: Endpoint, units: _Units) -> None:
        super().__init__([], address=(endpoint.host, endpoint.port))
        self.context = self.units = units

    def callback_new_connection(self) -> _Conversation:
        return _Conversation(self, None, None, None)  # type: ignore[no-untyped-call]

    async def listen(self) -> bool:
        """Raises the reason for a failure, where pymodbus would only log it."""
        self.is_listener = True
        self.transport = await self.call_create()
        return True


class ModbusServer:
    def __init__(self, house: LiveHouse, endpoint: Endpoint, links: Mapping[str, Link]) -> None:
        self._endpoint = endpoint
        self._units = _Units(house, links)
        self._listener: _Listener | None = None

    async def start(self) -> None:
        self._listener = _Listener(self._endpoint, self._units)
        await self._listener.listen()

    async def stop(self) -> None:
        if self._listener is not None:
            self._listener.close()
            self._listener = None

    go_down, come_back = stop, start

    def cut(self) -> None:
        if self._listener is not None:
            for connection in list(self._listener.active_connections.values()):
                connection.close()
