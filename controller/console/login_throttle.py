"""How often a password may be tried."""

from collections.abc import Hashable

FREE_TRIES = 5
THEN_EVERY_S = 30.0


class LoginThrottle:
    """Counted by where they come from and never by the name, so nobody can lock another out."""

    def __init__(self) -> None:
        self._forgiven_at_s: dict[Hashable, float] = {}

    def take(self, source: Hashable, now_s: float) -> float:
        """Zero if it may try now, or else how long it must wait."""
        self._forgiven_at_s = {
            key: at_s for key, at_s in self._forgiven_at_s.items() if at_s > now_s
        }
        owed_s = self._forgiven_at_s.get(source, now_s) - now_s + THEN_EVERY_S
        if (wait_s := owed_s - FREE_TRIES * THEN_EVERY_S) > 0:
            return wait_s
        self._forgiven_at_s[source] = now_s + owed_s
        return 0.0

    def give_back(self, source: Hashable) -> None:
        """Only that one try, or a viewer could log in between guesses at an operator's password."""
        if source in self._forgiven_at_s:
            self._forgiven_at_s[source] -= THEN_EVERY_S
