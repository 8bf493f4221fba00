"""Exception replies, and when to ask a unit again that has said "not now"."""

from collections.abc import Iterator

from drivers.clock import wall_s
from drivers.connection import LinkError

ILLEGAL_VALUE = 3
"""The last of the exceptions that find fault with the request itself."""
GATEWAY_FAILED = (10, 11)
NO_ROOM = (5, 6, 10)
"""A unit's "busy", which is also what a gateway says if it has no queue and its line is in use."""

_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    ILLEGAL_VALUE: "illegal value",
    4: "device failure",
    5: "acknowledged, but not yet done",
    6: "device busy",
    10: "the gateway has no path to the unit",
    11: "the unit does not answer the gateway",
}
_PAUSES_S = (0.05, 0.1, 0.2, 0.4)
_WHILE_BUSY_S = 0.2


class RefusalError(LinkError):
    """An exception reply."""

    def __init__(self, code: int) -> None:
        cause = f"Modbus exception {code}: {_EXCEPTIONS.get(code, 'unknown')}"
        super().__init__(cause, absent=code in GATEWAY_FAILED)
        self.code = code


class Retries:
    """Those of one request, which all begin within its timeout unless it is expected to be busy.

    A gateway may take most of that to give up on a dead unit. It is therefore asked once more at
    most, and only if as slow a reply would leave the whole cheaper than a silent unit.
    """

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._asked_s = self._first_asked_s = wall_s()
        self._pauses_s: Iterator[float] = iter(_PAUSES_S)

    def pause_s(self, code: int, free_s: float) -> float | None:
        """The time to wait after an exception reply, or None to accept it.

        Until `free_s` the unit or its gateway is expected to be busy, and that time does not count.
        """
        now_s = wall_s()
        if code in NO_ROOM and now_s < free_s:
            return _WHILE_BUSY_S
        pause_s = next(self._pauses_s, None)
        if pause_s is None or code not in (*NO_ROOM, *GATEWAY_FAILED):
            return None
        free_s = min(free_s, now_s)
        needed_s = pause_s
        if code in GATEWAY_FAILED:
            needed_s, self._pauses_s = pause_s + now_s - self._asked_s, iter(())
        self._asked_s = now_s + pause_s
        deadline_s = max(self._first_asked_s, free_s) + self._timeout_s
        return pause_s if now_s + needed_s < deadline_s else None
