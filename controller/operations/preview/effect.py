"""A preview, as the API gives it. These names are public interface."""

from datetime import datetime
from typing import Literal, get_args

from controller.operations.schema import Move, Shown

Level = Literal["shortage", "caution", "note"]
LEVELS = get_args(Level)
"""The gravest first."""


class Outcome(Shown):
    cost: float
    """Fuel, running and starting, at the prices of each time. It may be negative."""
    shortfall_t: float
    """What the boilers on line cannot make. It is 0 unless steam will be short."""
    least_reserve_kg_s: float
    """The least by which on-line capacity passes the demand."""
    starts: int
    most_unserved_t: float
    """With the lag of ramps too. A rise in demand counts as met one tracking step late."""


class Finding(Shown):
    level: Level
    """`shortage`: steam will be short. `caution`: a doubt, or a rule that is broken."""
    text: str


class Effect(Shown):
    """What the plant will do as things stand, beside what it will do after a change."""

    text: str
    start: datetime
    end: datetime
    basis: str
    """Where the demand that is assumed comes from."""
    before: Outcome
    after: Outcome
    moves: tuple[Move, ...]
    """Every start and stop from `start` to `end`, after the change."""
    warnings: tuple[str, ...]
    """The texts of `findings`."""
    findings: tuple[Finding, ...]
    """The gravest first."""
    only_advised: bool
    """The service was started with `--advise`: all this holds only if its advice is followed."""
