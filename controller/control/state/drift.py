"""What has been learnt of a boiler's fuel curve, as it is published."""

from enum import StrEnum
from typing import NamedTuple

from controller.plant.fuel import Fuel


class Suspect(StrEnum):
    """The meter that accounts for an excess. The history stores these values."""

    STEAM = "steam"
    FUEL = "fuel"
    FROZEN = "frozen"
    EITHER = "either"


_OF_A_METER = {
    Suspect.STEAM: "its steam meter has parted from the header's",
    Suspect.FUEL: "its {} meter has parted from its firing rate",
    Suspect.FROZEN: "its {} meter stands still while its steam moves",
    Suspect.EITHER: "it seems to make far more steam than its {} could",
}


class Uncertain(NamedTuple):
    value: float
    within: float
    """Two standard deviations. A meter's own bias is not in it."""


class Announced(NamedTuple):
    """What an alarm of excess fuel says. It stays as it is, as a new cause is a new alarm."""

    excess: Uncertain
    fire: float
    """The boiler's recent load at the time, as a part of the fuel of full fire."""
    cost_per_day: float
    """Of running all day at that load."""
    currency: str
    unchecked: tuple[Suspect, ...]
    """The meters that no other signal bore out."""


class Drift(NamedTuple):
    steady_s: float
    """How much steady running it rests on. With none, only `suspect` means anything."""
    learnt_s: float
    """When that last was."""
    load_kg_s: float
    """The boiler's recent load."""
    excess: Uncertain
    """At that load: the part by which it burns more than the plant file's curve says."""
    excess_per_s: float
    """The same, as fuel."""
    at_low_fire: Uncertain
    at_full_fire: Uncertain
    ceiling_kg_s: Uncertain
    """The steam of full fire."""
    suspect: Suspect | None
    announced: Announced | None

    def excess_cause(self, fuel: Fuel) -> str:
        if (said := self.announced) is None:
            return ""
        (excess, within), cost = said.excess, said.cost_per_day
        cause = (
            f"{100 * excess:.1f}% more {fuel} (±{100 * within:.1f}), "
            f"or {cost:z,.0f} {said.currency} a day at its recent load"
        )
        meters = " or ".join("steam" if m is Suspect.STEAM else fuel for m in said.unchecked)
        return f"{cause}, unless it is its {meters} meter" if meters else cause

    def meter_cause(self, fuel: Fuel) -> str:
        return _OF_A_METER[self.suspect].format(fuel) if self.suspect else ""
