"""How long a gateway may stay busy with requests that we have given up on."""

import math

from drivers.connection import USUAL_HOLD

_LONGEST_LEARNT_S = 20.0
_MARGIN = 1.25
_TRUSTED_S = (
    600.0  # A gateway that retries can lose a request too, and then seems to have no queue.
)


class Backlog:
    """A gateway goes on trying a dead unit after our deadline, and later requests queue behind it.

    So their deadlines begin only once the gateway is free: when it has replied after all, or when
    it has had as long as it can be expected to take. That time, and how the gateway treats what
    comes meanwhile, is learnt from the order and the times of its replies.
    """

    def __init__(self, timeout_s: float) -> None:
        self.free_s = -math.inf
        """The wall time by which the gateway can begin on a new request."""
        self.discards = False
        """Whether it has been seen to throw away a request that came while it was busy."""
        self._has_lines = False
        """Whether it has been seen to answer out of order, as one with several lines does."""
        self._usual_s = self._at_most_s = USUAL_HOLD * timeout_s
        self._at_least_s = 0.0
        self._sent_s: dict[int, float] = {}
        """By unit, in order, for the last request that each has left unanswered."""
        self._overtaken_s: dict[int, float] = {}
        """The same, for those since which another request has been answered."""
        self._sent_while_busy: set[int] = set()
        self._silent: set[int] = set()
        self._suspects: set[int] = set()
        """Silent units behind which a healthy one's request vanished, unless the link was down."""
        self._heard_s = self._measured_s = -math.inf

    def note_silence(self, unit: int, sent_s: float) -> None:
        if sent_s > self._measured_s + _TRUSTED_S:
            self._at_most_s = self._usual_s
        self.discards |= unit in self._suspects
        self._silent.add(unit)
        self._forget(unit)
        self._sent_s[unit] = sent_s
        if sent_s < self.free_s:
            self._sent_while_busy.add(unit)
        self.free_s = max(self.free_s, sent_s) + self._hold_s

    def note_answer(self, unit: int, arrived_s: float) -> None:
        """One in time. On a single line it shows that nothing is left ahead of it."""
        self._silent.discard(unit)
        self._suspects.discard(unit)
        if unit in self._sent_while_busy:
            self._suspects |= self._silent
        if self._sent_s and not self._has_lines:
            held_s = arrived_s - min(self._sent_s.values())
            self._at_most_s, self._measured_s = min(self._at_most_s, _MARGIN * held_s), arrived_s
            self.free_s = min(self.free_s, arrived_s)
        if arrived_s >= self.free_s:
            self._overtaken_s |= self._sent_s
            self._sent_s.clear()
        self._forget(unit)

    def note_late_reply(self, unit: int, arrived_s: float) -> float:
        """Returns how long the gateway took over it, or 0 where that cannot be told."""
        if unit in self._overtaken_s:
            self._has_lines, self._at_most_s = True, self._usual_s
            self._sent_s = {unit: self._overtaken_s[unit]} | self._sent_s
        if unit not in self._sent_s:
            return 0.0
        took_s = max(0.0, arrived_s - max(self._sent_s[unit], self._heard_s))
        self._at_least_s = max(self._at_least_s, min(_MARGIN * took_s, _LONGEST_LEARNT_S))
        while unit in self._sent_s:
            self._forget(next(iter(self._sent_s)))
        self._heard_s = arrived_s
        self.free_s = arrived_s + len(self._sent_s) * self._hold_s
        return took_s

    @property
    def _hold_s(self) -> float:
        return max(self._at_least_s, self._at_most_s)

    def _forget(self, unit: int) -> None:
        self._sent_s.pop(unit, None)
        self._overtaken_s.pop(unit, None)
        self._sent_while_busy.discard(unit)
