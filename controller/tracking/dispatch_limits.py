"""What a tracking step may do with each boiler, and what a plan may count on it for."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.plant.models import Array

Mask = NDArray[np.bool_]


class Role(IntEnum):
    """A boiler's part in a tracking step."""

    OFF = 0
    STARTING = 1
    HELD = 2
    """On line, at a load that is not ours to move, and that may jump between steps."""
    FREE = 3
    LEAVING = 4
    """Carries only what the others cannot."""
    DRAINING = 5
    """Goes to its minimum, whatever the demand."""


_STAYING = frozenset([Role.HELD, Role.FREE])


class DispatchLimits(NamedTuple):
    """An entry for each boiler, with no steam from those off line."""

    roles: NDArray[np.int_]
    steam_kg_s: Array
    lowest_kg_s: Array
    highest_kg_s: Array
    """With `lowest_kg_s`, the set-points that the guard would pass now."""
    planned_kg_s: Array | None = None
    ceilings_kg_s: Array | float = math.inf
    """The highest set-points that the boilers have been found able to hold, or are allowed."""
    other_gas_kg_s: float = 0.0
    """What others take from the same supply, such as the boilers in standby."""

    @property
    def on_line(self) -> Mask:
        return self.roles >= Role.HELD.value

    @property
    def one_stays(self) -> bool:
        """If none does, the lower limits yield: the way to a full stop leads through them."""
        return not _STAYING.isdisjoint(self.roles.tolist())

    def of(self, chosen: Mask) -> "DispatchLimits":
        """For some of the boilers."""
        parts: list[Any] = [part[chosen] if isinstance(part, np.ndarray) else part for part in self]
        return DispatchLimits(*parts)


class Envelope(NamedTuple):
    """What tracking can deliver, once the gas limits are tightened by the tube and by drift."""

    floors_kg_s: Array
    ceilings_kg_s: Array
    gas_margin_kg_s: float
    """How far a plan must keep from the gas supply's limits."""
