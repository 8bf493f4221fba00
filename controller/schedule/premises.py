"""What a plan assumes of the plant. It is void once that no longer holds."""

from dataclasses import dataclass

from controller.plant.fuel import Fuel
from controller.plant.table import Span


@dataclass(frozen=True)
class Premise:
    """What a plan assumes of one boiler. The history stores it as JSON, as it does the next."""

    free: bool
    """Whether the plan may start, stop and load it."""
    steaming: bool
    most_kg_s: float
    within_kg_s: float
    """How far that may move before it matters."""
    surprised_s: float
    """When it last started or stopped other than by a plan."""
    absences: tuple[Span, ...] = ()
    """Its outages, and any hold off."""
    fuel: Fuel = Fuel.GAS


@dataclass(frozen=True)
class Premises:
    boilers: tuple[Premise, ...]
    surprised_s: float
    """When demand was last found not to be as expected."""
    announced: tuple[int, ...] = ()
    """The orders of extra demand."""
    works_while_closed: bool = False
