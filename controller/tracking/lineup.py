"""The boilers as a tracking step finds them."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from controller.plant.models import Array


class Role(IntEnum):
    """A boiler's part in a tracking step."""

    OFF = 0
    STARTING = 1
    HELD = 2
    """On line, at a load that is not ours to move."""
    FREE = 3
    LEAVING = 4
    """Carries only what the others cannot."""
    DRAINING = 5
    """Goes to its minimum, whatever the demand."""


@dataclass(frozen=True)
class Lineup:
    """An entry for each boiler, with no steam from those off line."""

    roles: NDArray[np.int_]
    steam_kg_s: Array
    lowest_kg_s: Array
    highest_kg_s: Array
    """With `lowest_kg_s`, the set-points that the guard would pass now."""
    planned_kg_s: Array | None = None
    ceilings_kg_s: Array | None = None
    """The highest set-points that the boilers have been found able to hold."""
