"""Each rule of sharing, as the ranges that it leaves the boilers and the loads that it wants."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from controller.plant.boiler import Boiler
from controller.plant.models import Array
from controller.tracking.lineup import Lineup, Role
from controller.tracking.scheme import Sharing
from controller.tracking.shares import MeritOrder, Ranges, clip, nearest

_LAST = 1e5  # Beyond any marginal cost or load.


class Split(NamedTuple):
    now: Ranges
    later: Ranges
    merit: MeritOrder
    loads: Callable[[float], Array]
    """The loads that the rule wants for a total, once step limits no longer hold them back."""


class Splitter:
    def __init__(self, boilers: Sequence[Boiler], sharing: Sharing) -> None:
        self._sharing = sharing
        self._cost = np.zeros(len(boilers))
        if sharing is Sharing.CHEAPEST:
            self._cost = np.array([boiler.gas_per_steam for boiler in boilers])
        elif sharing is Sharing.RANKED:
            self._cost = np.array([-boiler.efficiency for boiler in boilers])

    def split(self, lineup: Lineup, later: Ranges) -> Split:
        now = Ranges(*(clip(end, lineup.lowest_kg_s, lineup.highest_kg_s) for end in later))
        if self._sharing is Sharing.PLANNED:
            now, later = _in_fixed_shares(lineup, now, later)
        cost = self._cost + _LAST * (lineup.roles == Role.LEAVING.value)
        merit = MeritOrder(cost, *later)
        if self._sharing is Sharing.EQUAL:
            return Split(now, later, merit, lambda total: nearest(-cost, *later, total))
        return Split(now, later, merit, merit.loads)


def _in_fixed_shares(lineup: Lineup, now: Ranges, later: Ranges) -> tuple[Ranges, Ranges]:
    """With one input, the boiler that first meets a limit holds back all the others.

    While the step limits keep the plan's shares out of reach, any shares are allowed, and the
    nearest are taken: the paper's transient shares.
    """
    planned_kg_s = lineup.steam_kg_s if lineup.planned_kg_s is None else lineup.planned_kg_s
    loads_kg_s = nearest(planned_kg_s, *later, float(planned_kg_s.sum()))
    shares = loads_kg_s * (later.high > later.low)
    return now.along(loads_kg_s, shares) or now, later.along(loads_kg_s, shares) or later
