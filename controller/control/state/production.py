"""Whether the site wants steam: by its calendar, and by what it is seen to draw."""

from typing import NamedTuple

from controller.plant.table import Span


class Production(NamedTuple):
    closures: tuple[Span, ...] = ()
    """The times, from now on, for which plans need no steam. Each ends as steam must be ready."""
    shut_down: bool = False
    """The site is closed and draws none, so a header that has no pressure is no cause for alarm."""
    overtime: bool = False
    """The site is closed by its calendar, but draws steam that nobody has ordered."""
    overruled: bool = False
    """The same, or it has been ordered: `closures` then lacks the present time."""
    opens_s: float | None = None
    """While it is closed by its calendar."""
    opening: Span | None = None
    """The first hour of production, from when steam must be ready: the present one, or the next."""
    busy_kg_s: float = 0.0
    """What to be ready for then, for want of a forecast."""

    def is_closed(self, start_s: float, end_s: float) -> bool:
        """Throughout."""
        return any(span.covers(start_s, end_s) for span in self.closures)
