"""What operators have ordered, and what that and the plant file ask of each boiler."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from controller.control.times import INSTANT_S, NEVER_S
from controller.plant.boiler import Boiler
from controller.plant.schema import Plant
from controller.plant.table import Span


class Action(Enum):
    HOLD_ON = "hold_on"
    HOLD_OFF = "hold_off"
    """The boiler stops once the others have its load, where an outage stops it regardless."""
    OUTAGE = "outage"
    EXTRA_DEMAND = "extra_demand"
    ADVISE = "advise"


@dataclass(frozen=True)
class Override:
    """An order that has been placed. It is stored as JSON, so its field names are a format."""

    id: int
    action: Action
    owner: str
    start_s: float
    end_s: float
    boiler: str | None = None
    steam_kg_s: float = 0.0
    note: str = ""

    def overlaps(self, start_s: float, end_s: float) -> bool:
        return self.start_s <= end_s and start_s < self.end_s


def until_s(orders: Iterable[Override], action: Action, boiler: str | None = None) -> float:
    """The end of an action that begins as soon as it is ordered."""
    ends_s = (o.end_s for o in orders if o.action is action and o.boiler == boiler)
    return max(ends_s, default=NEVER_S)


def extra_kg_s(orders: Iterable[Override], start_s: float, end_s: float) -> float:
    """The extra demand that is announced for any part of this time."""
    announced = (o for o in orders if o.action is Action.EXTRA_DEMAND)
    return sum(o.steam_kg_s for o in announced if o.overlaps(start_s, end_s))


class Restrictions(NamedTuple):
    """When one boiler must be off, and when it must run."""

    outages: tuple[Span, ...] = ()
    always_runs: bool = False
    held_on_until_s: float = NEVER_S
    held_off_until_s: float = NEVER_S

    @classmethod
    def on_file(cls, plant: Plant, boiler: Boiler, during: Span) -> "Restrictions":
        return cls(tuple(plant.outages_of(boiler, during)), boiler.name in plant.rules.must_run)

    def under(self, orders: Sequence[Override], boiler: str) -> "Restrictions":
        if not orders:
            return self
        booked = (o for o in orders if o.action is Action.OUTAGE and o.boiler == boiler)
        return Restrictions(
            (*self.outages, *(Span(order.start_s, order.end_s) for order in booked)),
            self.always_runs,
            until_s(orders, Action.HOLD_ON, boiler),
            until_s(orders, Action.HOLD_OFF, boiler),
        )

    @property
    def absences(self) -> tuple[Span, ...]:
        """Its outages, and any hold off."""
        if self.held_off_until_s == NEVER_S:
            return self.outages
        return *self.outages, Span(NEVER_S, self.held_off_until_s)

    def out_within(self, duration_s: float, time_s: float) -> bool:
        return any(span.overlaps(time_s, time_s + duration_s + INSTANT_S) for span in self.outages)
