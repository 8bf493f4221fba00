"""A preview, as the API gives it. These names are public interface."""

from datetime import datetime

from controller.operations.schema import Move, Shown


class Outcome(Shown):
    cost: float
    """Gas, running and starting."""
    shortfall_t: float
    least_reserve_kg_s: float
    """The least by which on-line capacity passes the demand that is planned for."""
    starts: int


class Effect(Shown):
    """The best plan as things stand, beside the best after a change."""

    text: str
    start: datetime
    end: datetime
    basis: str
    before: Outcome
    after: Outcome
    moves: tuple[Move, ...]
    """Those of the plan after the change."""
    warnings: tuple[str, ...]
