"""How long a gateway may stay busy with requests that we have given up on."""

import math

_USUAL_HOLD = 5  # In timeouts. Common gateways make four tries, of up to a second each.
_LONGEST_LEARNT_S = 20.0
_MARGIN = 1.25


class Backlog:
    """A gateway goes on trying a dead unit after our deadline, and later requests queue behind it.

    So their deadlines begin only once the gateway is free: when it has replied after all, or when
    it has had as long as it can be expected to take. Waiting costs nothing where the server has no
    queue, since a healthy unit then answers at once.
    """

    def __init__(self, timeout_s: float) -> None:
        self._hold_s = _USUAL_HOLD * timeout_s
        self._sent_s: dict[int, float] = {}
        """By unit, in order, for the last request that each has left unanswered."""
        self._heard_s = -math.inf
        self.free_s = -math.inf
        """The wall time by which the gateway can begin on a new request."""

    def note_silence(self, unit: int, sent_s: float) -> None:
        self._sent_s.pop(unit, None)
        self._sent_s[unit] = sent_s
        self.free_s = max(self.free_s, sent_s) + self._hold_s

    def note_answer(self, arrived_s: float) -> None:
        """One in time, which shows that nothing is left ahead of it."""
        self._sent_s.clear()
        self.free_s = min(self.free_s, arrived_s)

    def note_late_reply(self, unit: int, arrived_s: float) -> float | None:
        """Returns how long the gateway took over it, where that can be told."""
        if unit not in self._sent_s:
            return None
        took_s = max(0.0, arrived_s - max(self._sent_s[unit], self._heard_s))
        self._hold_s = max(self._hold_s, min(_MARGIN * took_s, _LONGEST_LEARNT_S))
        while unit in self._sent_s:
            del self._sent_s[next(iter(self._sent_s))]
        self._heard_s = arrived_s
        self.free_s = arrived_s + len(self._sent_s) * self._hold_s
        return took_s
