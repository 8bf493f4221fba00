"""When to ask a Modbus unit again that has said "not now"."""

from collections.abc import Iterator

from drivers.clock import wall_s

UNIT_IS_BUSY = (5, 6)
GATEWAY_FAILED = (10, 11)
_PAUSES_S = (0.05, 0.1, 0.2, 0.4)


class Retries:
    """Those of one request, which all begin within its timeout.

    A gateway may take most of that to give up on a dead unit. It is therefore asked once more at
    most, and only if as slow a reply would leave the whole cheaper than a silent unit.
    """

    def __init__(self, timeout_s: float) -> None:
        self._asked_s = wall_s()
        self._deadline_s = self._asked_s + timeout_s
        self._pauses_s: Iterator[float] = iter(_PAUSES_S)

    def pause_s(self, code: int) -> float | None:
        """The time to wait after an exception reply, or None to accept it."""
        now_s, pause_s = wall_s(), next(self._pauses_s, None)
        if pause_s is None or code not in (*UNIT_IS_BUSY, *GATEWAY_FAILED):
            return None
        needed_s = pause_s
        if code in GATEWAY_FAILED:
            needed_s, self._pauses_s = pause_s + now_s - self._asked_s, iter(())
        self._asked_s = now_s + pause_s
        return pause_s if now_s + needed_s < self._deadline_s else None
