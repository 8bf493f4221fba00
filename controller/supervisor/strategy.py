"""The service's strategy, and those that studies set beside it: one core with other settings."""

from dataclasses import dataclass, field
from enum import Enum, auto

from controller.tracking.scheme import Scheme, Sharing


class Commitment(Enum):
    """Who says which boilers run."""

    LEAST_COST = auto()
    EVERY_BOILER = auto()
    BY_EFFICIENCY = auto()
    STAGING = auto()


@dataclass(frozen=True)
class Strategy:
    name: str
    description: str
    commitment: Commitment = Commitment.LEAST_COST
    scheme: Scheme = field(default_factory=Scheme)
    plans_what_tracking_delivers: bool = True
    """Plan within the tightened limits, and for each step's peak demand instead of its mean."""
    values_the_end: bool = True
    hands_over: bool = True
    """A stop waits until the others have its load, and an outage's replacement comes early."""
    answers_at_once: bool = True
    """Share out and plan again as soon as a boiler drops out."""
    has_backstop: bool = True
    """Call boilers on low pressure, whatever the plan says."""
    pi_master: bool = False
    """Hold a header's pressure by feedback alone, with no estimate of demand."""


OPTIMAL = Strategy("optimal", "Plans the cheapest boilers ahead, and loads them by marginal cost.")
PAPER = Strategy(
    "paper",
    "The published scheme: the plan's shares stay fixed, and a gas target is followed.",
    scheme=Scheme(Sharing.PLANNED, gas_target=True),
    plans_what_tracking_delivers=False,
    values_the_end=False,
    hands_over=False,
    answers_at_once=False,
    has_backstop=False,
)
EQUAL_SHARE = Strategy(
    "equal-share",
    "Every available boiler is on, with equal loads.",
    Commitment.EVERY_BOILER,
    Scheme(Sharing.EQUAL),
)
EFFICIENCY = Strategy(
    "efficiency",
    "The fewest boilers that cover the forecast, in order of nameplate efficiency.",
    Commitment.BY_EFFICIENCY,
    Scheme(Sharing.RANKED),
)
CENTRAL = Strategy(
    "central",
    "The optimal strategy's schedule, with one controller over every boiler's load.",
    scheme=Scheme(central=True),
)
LEAD_LAG = Strategy(
    "lead-lag",
    "What plants run today: boilers are staged on measured load, and fire in unison.",
    Commitment.STAGING,
    Scheme(Sharing.UNISON),
    has_backstop=False,
    pi_master=True,
)

STRATEGIES = {s.name: s for s in (OPTIMAL, PAPER, EQUAL_SHARE, EFFICIENCY, CENTRAL, LEAD_LAG)}
