"""Every use of pymodbus's framers, its messages' classes and its server's inner workings.

None of these is documented for such use, so read this module again when you upgrade pymodbus.
"""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Protocol

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU, bit_message, register_message
from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler
from pymodbus.simulator.simcore import SimCore

from drivers.connection import LinkError
from drivers.encoding import RegisterTable
from drivers.endpoint import Endpoint
from drivers.modbus.registers import Block

Message = ModbusPDU
"""A request or a reply, without its frame."""

Outcome = bool | ExcCodes
"""Of a request's way to a served unit: whether it gets there, or the exception that it gets."""

LONGEST_RTU_FRAME = FramerRTU.MAX_SIZE

_REPLIES, _REQUESTS = DecodePDU(is_server=False), DecodePDU(is_server=True)
_TCP, _RTU = FramerSocket(_REPLIES), FramerRTU(_REQUESTS)
_READS: dict[RegisterTable, type[ModbusPDU]] = {
    RegisterTable.COIL: bit_message.ReadCoilsRequest,
    RegisterTable.DISCRETE: bit_message.ReadDiscreteInputsRequest,
    RegisterTable.HOLDING: register_message.ReadHoldingRegistersRequest,
    RegisterTable.INPUT: register_message.ReadInputRegistersRequest,
}
_WRITES: dict[int, type[ModbusPDU]] = {
    5: bit_message.WriteSingleCoilRequest,
    6: register_message.WriteSingleRegisterRequest,
    15: bit_message.WriteMultipleCoilsRequest,
    16: register_message.WriteMultipleRegistersRequest,
}


def read_request(unit: int, block: Block) -> Message:
    return _READS[block.table](dev_id=unit, address=block.address, count=block.size)


def write_request(unit: int, function: int, block: Block, words: list[int]) -> Message:
    if block.table.of_bits:
        return _WRITES[function](dev_id=unit, address=block.address, bits=[*map(bool, words)])
    return _WRITES[function](dev_id=unit, address=block.address, registers=words)


def decode_reply(body: bytes) -> Message:
    try:
        return _REPLIES.decode(body)
    except ModbusException as error:
        raise LinkError(f"malformed reply: {body.hex(' ')}") from error


def next_transaction(last: int) -> int:
    return _TCP.next_transaction_id(last)


def tcp_frame(request: Message, transaction: int) -> bytes:
    request.transaction_id = transaction
    return _TCP.buildFrame(request)


def split_tcp_frame(data: bytes) -> tuple[int, int, int, bytes]:
    """The first frame's length, unit, transaction and body. The length is 0 until it is whole."""
    return _TCP.decode(data)


def rtu_frame(message: Message) -> bytes:
    return _RTU.buildFrame(message)


def has_good_checksum(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def split_rtu_request(data: bytes) -> tuple[int, int, bytes]:
    """How many bytes are used up, with the unit and the body. No body means no whole request."""
    used, unit, _, body = _RTU.decode(data)
    return used, unit, body


class ServedUnits(Protocol):
    """What a server answers from. A read or a write may raise `NoSuchIdException`."""

    @property
    def one_connection(self) -> bool:
        """Whether a second connection is closed at once."""

    def answers(self, unit: int) -> bool:
        """Whether a request, which has just come, gets any reply."""

    def read(self, unit: int, function: int, address: int, count: int) -> list[int] | ExcCodes: ...

    def write(
        self, unit: int, function: int, address: int, values: Sequence[int]
    ) -> ExcCodes | None: ...


async def rtu_reply(units: ServedUnits, unit: int, body: bytes) -> bytes:
    """The frame that answers a request's body."""
    try:
        reply = await _REQUESTS.decode(body).datastore_update(_Store(units), unit)  # type: ignore[arg-type]
    except ModbusException:
        return rtu_refusal(unit, body, ExcCodes.ILLEGAL_FUNCTION)
    reply.dev_id = unit
    return rtu_frame(reply)


def rtu_refusal(unit: int, body: bytes, code: ExcCodes) -> bytes:
    return rtu_frame(ExceptionResponse(body[0] & 0x7F, code, unit))


async def _at_once(_unit: int) -> Outcome:
    return True


class TcpListener(ModbusTcpServer):
    """Call `listen`, and in the end `close`. Each request first waits for `carry`."""

    def __init__(
        self,
        endpoint: Endpoint,
        units: ServedUnits,
        carry: Callable[[int], Awaitable[Outcome]] = _at_once,
    ) -> None:
        super().__init__([], address=(endpoint.host, endpoint.port))
        self.context, self.units = _Store(units), units
        self.carry = carry
        self.waiting: set[asyncio.Task[Any]] = set()
        """The requests' tasks, of which pymodbus keeps no track."""

    def callback_new_connection(self) -> "_Handler":
        return _Handler(self, None, None, None)  # type: ignore[no-untyped-call]

    async def listen(self) -> bool:
        """Raises the reason for a failure, where pymodbus would only log it."""
        self.is_listener = True
        self.transport = await self.call_create()
        return True

    def cut(self) -> None:
        for connection in list(self.active_connections.values()):
            connection.close()


class _Handler(ServerRequestHandler):
    """The server's side of one connection."""

    def callback_connected(self) -> None:
        super().callback_connected()
        others = (c for c in self.server.active_connections.values() if c is not self)
        if self.server.units.one_connection and any(others):
            self.close()

    async def handle_request(self, pdu: ModbusPDU, addr: tuple[Any, ...] | None = None) -> None:
        task = asyncio.current_task()
        self.server.waiting.add(task)
        try:
            outcome = await self.server.carry(pdu.dev_id)
        finally:
            self.server.waiting.remove(task)
        if isinstance(outcome, ExcCodes):
            refusal = ExceptionResponse(pdu.function_code, outcome, pdu.dev_id, pdu.transaction_id)
            self.server_send(refusal, addr)
        elif outcome and self.server.units.answers(pdu.dev_id):
            await super().handle_request(pdu, addr)

    def server_send(self, pdu: ModbusPDU, addr: tuple[Any, ...] | None) -> None:
        if self.transport:  # The client may have left while its request waited.
            super().server_send(pdu, addr)  # type: ignore[no-untyped-call]


class _Store(SimCore):
    """It has none of pymodbus's own devices.

    A `SimDevice` would keep a copy of the registers, must have coils, and as unit 0 answers for
    every unknown unit.
    """

    def __init__(self, units: ServedUnits) -> None:
        super().__init__([])
        self._units = units

    async def async_getValues(  # noqa: N802
        self, device_id: int, func_code: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        return self._units.read(device_id, func_code, address, count)

    async def async_setValues(  # noqa: N802
        self, device_id: int, func_code: int, address: int, values: list[int] | list[bool]
    ) -> ExcCodes | None:
        return self._units.write(device_id, func_code, address, values)
