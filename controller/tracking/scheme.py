"""The choices within tracking. The defaults are the service's; the others are for comparison."""

from dataclasses import dataclass
from enum import Enum, auto


class Sharing(Enum):
    CHEAPEST = auto()
    """By marginal cost, in every step."""
    RANKED = auto()
    """Fill the boilers in order of nameplate efficiency."""
    EQUAL = auto()
    """The same steam from each, as far as its range allows."""
    UNISON = auto()
    """The same firing rate for each."""
    PLANNED = auto()
    """In the plan's shares, fixed until the next plan."""


@dataclass(frozen=True)
class Scheme:
    sharing: Sharing = Sharing.CHEAPEST
    gas_target: bool = False
    """Follow the gas that the demand should take, with feedback from the gas meters."""
    central: bool = False
    """One MPC over every boiler's input, in place of the ensemble's."""
