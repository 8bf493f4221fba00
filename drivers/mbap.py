"""Modbus TCP's frames, whose transaction number says which request a reply answers."""

from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU

from drivers.wire import Wire

_FRAMER = FramerSocket(DecodePDU(is_server=False))


class TcpFraming:
    def __init__(self) -> None:
        self._transaction = 0

    async def exchange(self, wire: Wire, request: ModbusPDU) -> tuple[int, bytes]:
        """The unit and body of the reply. Late replies to earlier requests are passed over."""
        self._transaction = request.transaction_id = _FRAMER.next_transaction_id(self._transaction)
        wire.send(_FRAMER.buildFrame(request))
        while True:
            used, unit, answered, body = _FRAMER.decode(bytes(wire.unread))
            del wire.unread[:used]
            if not used:
                await wire.more()
            elif not body:
                raise ConnectionError("the reply is not Modbus TCP")
            elif answered == self._transaction:
                return unit, body

    def give_up(self, wire: Wire) -> str:
        """After a timeout: what there is to add to its message."""
        if wire.unread:  # After half a frame there is no telling where the next begins.
            wire.drop()
        return ""
