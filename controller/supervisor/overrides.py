"""What operators have ordered. Each order has an owner and an end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum

from controller.plant.schema import Outage, Plant
from controller.supervisor.memory import NEVER_S


class Action(Enum):
    HOLD_ON = "hold_on"
    HOLD_OFF = "hold_off"
    """The boiler stops once the others have its load, where an outage stops it regardless."""
    OUTAGE = "outage"
    EXTRA_DEMAND = "extra_demand"
    ADVISE = "advise"


@dataclass(frozen=True)
class Override:
    """The history stores it as JSON, so its field names are a stored format."""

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


def until_s(overrides: Iterable[Override], action: Action, boiler: str | None = None) -> float:
    """The end of an action that begins as soon as it is ordered."""
    ends_s = (o.end_s for o in overrides if o.action is action and o.boiler == boiler)
    return max(ends_s, default=NEVER_S)


def extra_kg_s(overrides: Iterable[Override], start_s: float, end_s: float) -> float:
    """The extra demand that is announced for any part of this time."""
    announced = (o for o in overrides if o.action is Action.EXTRA_DEMAND)
    return sum(o.steam_kg_s for o in announced if o.overlaps(start_s, end_s))


def with_booked_outages(plant: Plant, overrides: Sequence[Override]) -> Plant:
    def outage(order: Override) -> Outage:
        start, end = (datetime.fromtimestamp(s, UTC) for s in (order.start_s, order.end_s))
        return Outage.model_validate({"boiler": order.boiler, "from": start, "to": end})

    booked = [outage(order) for order in overrides if order.action is Action.OUTAGE]
    return plant.model_copy(update={"outages": (*plant.outages, *booked)}) if booked else plant
