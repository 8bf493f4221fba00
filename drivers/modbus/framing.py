"""What Modbus's two framings have in common."""

from collections.abc import Callable
from typing import Protocol

from drivers.connection import LinkError
from drivers.modbus.pymodbus_adapter import Message
from drivers.modbus.wire import Wire

EXCEPTION = 0x80
"""The bit that an exception reply sets in its function."""

TimeLeft = Callable[[], float]
"""The seconds until a request's deadline, which a late reply to another request can move."""


class NonStandardReplyError(LinkError):
    """Something came back that cannot be trusted."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"non-standard reply: {fault}")


class Listener(Protocol):
    """Hears of what a framing passes over."""

    def note_late_reply(self, unit: int, body: bytes, arrived_s: float) -> None: ...

    def note_padding(self, unit: int, size: int) -> None: ...


class Framing(Protocol):
    async def exchange(self, wire: Wire, request: Message, left_s: TimeLeft) -> tuple[int, bytes]:
        """The unit and the body of the reply. Late replies to earlier requests are passed over."""

    def give_up(self, wire: Wire, request: Message, timeout_s: float) -> LinkError:
        """After a timeout: whether that was silence, or what came instead of a reply."""
