"""Rules for sharing load that studies set beside economic dispatch."""

from collections.abc import Sequence

import numpy as np

from controller.plant.boiler import Boiler
from controller.plant.cost import full_load_cost_per_t
from controller.plant.merit_order import MeritOrder, clip
from controller.plant.models import Array
from controller.tracking.dispatch_limits import DispatchLimits, Role
from controller.tracking.sharing import LAST, Loads, Ranges, Sharing, nearest

_NOTHING = 1e-6
_FAR = 1e9


class ByEfficiency(Sharing):
    """Fill the boilers in order of nameplate efficiency."""

    def _ranks(self, boilers: Sequence[Boiler]) -> Array:
        return np.array([-boiler.efficiency for boiler in boilers])[self._curves.boiler]


class ByFullLoadCost(Sharing):
    """Fill the boilers in the order in which they are staged, at the present prices."""

    def _ranks(self, boilers: Sequence[Boiler]) -> Array:
        assert self._prices, "it shares between the fuels"
        costs = [full_load_cost_per_t(self._prices, boiler) for boiler in boilers]
        return np.searchsorted(sorted(costs), costs).astype(float)[self._curves.boiler]


class _Unranked(Sharing):
    """Each takes the same part of its range of steam."""

    def _ranks(self, boilers: Sequence[Boiler]) -> Array:
        return np.zeros(len(self._curves.boiler))


class Unison(_Unranked):
    """The same firing rate for each, which is the same part of its range of gas."""

    def _loads(self, merit: MeritOrder, limits: DispatchLimits, later: Ranges) -> Loads:
        curves = self._curves
        if curves.are_straight:
            return merit.loads
        low, high = map(curves.onto_chord, later)
        # Between the rates at which some boiler passes a corner, every load is linear in the total.
        corners = np.tile(later.low, (len(curves.boiler), 1))
        corners[np.arange(len(corners)), curves.boiler] = curves.within(*later)[0]
        rates = np.union1d((curves.onto_chord(corners) - low) / (high - low + _NOTHING), [0, 1])
        leaving = limits.roles == Role.LEAVING.value
        firing = np.vstack([np.outer(rates, ~leaving), np.outer(rates, leaving) + ~leaving])
        table = clip(curves.off_chord(low + firing * (high - low)), *later)
        totals = table.sum(axis=1)
        return lambda total: np.array([np.interp(total, totals, loads) for loads in table.T])


class EqualLoads(_Unranked):
    """The same steam from each, as far as its range allows."""

    def _loads(self, merit: MeritOrder, limits: DispatchLimits, later: Ranges) -> Loads:
        wanted = -LAST * (limits.roles == Role.LEAVING.value)
        return lambda total: nearest(wanted, *later, total)


class PlannedShares(_Unranked):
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
