"""Rules for sharing load that studies set beside economic dispatch."""

from collections.abc import Callable, Sequence

import numpy as np

from controller.plant.boiler import Boiler
from controller.plant.merit_order import MeritOrder
from controller.plant.models import Array
from controller.tracking.dispatch_limits import DispatchLimits
from controller.tracking.sharing import Ranges, Sharing, nearest

_NOTHING = 1e-6
_FAR = 1e9


class ByEfficiency(Sharing):
    """Fill the boilers in order of nameplate efficiency."""

    def _ranks(self, boilers: Sequence[Boiler]) -> Array:
        return np.array([-boiler.efficiency for boiler in boilers])


class Unison(Sharing):
    """The same firing rate for each."""

    def _ranks(self, boilers: Sequence[Boiler]) -> Array:
        return np.zeros(len(boilers))


class EqualLoads(Unison):
    """The same steam from each, as far as its range allows."""

    def _loads(self, merit: MeritOrder, costs: Array, later: Ranges) -> Callable[[float], Array]:
        return lambda total: nearest(-costs, *later, total)


class PlannedShares(Unison):
    """In the plan's shares, so the boiler that first meets a limit holds back all the others.

    While the rate limits keep those shares out of reach, any shares are allowed, and the nearest
    are taken: the paper's transient shares.
    """

    def _ranges(self, limits: DispatchLimits, later: Ranges) -> tuple[Ranges, Ranges]:
        now, later = super()._ranges(limits, later)
        planned_kg_s = limits.steam_kg_s if limits.planned_kg_s is None else limits.planned_kg_s
        loads_kg_s = nearest(planned_kg_s, *later, float(planned_kg_s.sum()))
        shares = loads_kg_s * (later.high > later.low)
        return _along(now, loads_kg_s, shares) or now, _along(later, loads_kg_s, shares) or later


def _along(ranges: Ranges, loads: Array, shares: Array) -> Ranges | None:
    """The part that is reached from these loads by moving in fixed shares, if there is any."""
    moving = shares > 0
    if ((loads < ranges.low - _NOTHING) | (loads > ranges.high + _NOTHING))[~moving].any():
        return None
    least = ((ranges.low - loads)[moving] / shares[moving]).max(initial=-_FAR)
    most = ((ranges.high - loads)[moving] / shares[moving]).min(initial=_FAR)
    if least > most + _NOTHING:
        return None
    return Ranges(loads + shares * least, loads + shares * max(least, most))
