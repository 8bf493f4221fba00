"""Checking the steam meters against each other, and against firing and pressure.

Three signals tell the same flow: the header's meter, the sum of the boilers' meters, and the
boilers' firing plus the steam that their hot water gives up as the pressure falls. Where one
disagrees with the other two, it is doubted, and the balance does without it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from controller.control.estimate.signals import BoilerSignals, Signals, lagged

FILTER_S = 15.0
_DOUBTED_AFTER_S = 20.0
_TRUSTED_AFTER_S = 60.0
_METERS_AGREE = 0.1  # Of the flow. Blowdown and the deaerator take some steam between the meters.
_FIRE_AGREES = 0.25  # Of the fire, on top of that: a fuel curve may be this far off.
_OFFSET = 0.02  # Of full load.
_STORAGE_ERROR = 3.0  # `pressure_rise_bar_min` may be wrong by this factor either way.


class Meter(NamedTuple):
    """How one meter has lately compared with the other signals."""

    excess_kg_s: float = 0.0
    """Filtered: how much more it shows than they do."""
    doubted: bool = False
    contrary_s: float = 0.0
    """For how long the evidence has been against `doubted` as it stands."""

    def after(self, excess_kg_s: float, elapsed_s: float) -> float:
        return lagged(self.excess_kg_s, excess_kg_s, elapsed_s, FILTER_S)

    def without_evidence(self) -> "Meter":
        return Meter(doubted=self.doubted)

    def judged(
        self, excess_kg_s: float, wrong: bool, elapsed_s: float, lag_s: float = 0.0
    ) -> "Meter":
        """Neither one wild value, nor readings that are up to `lag_s` apart, changes a verdict."""
        if wrong == self.doubted:
            return Meter(excess_kg_s, self.doubted)
        contrary_s = self.contrary_s + min(elapsed_s, _DOUBTED_AFTER_S / 2)
        if contrary_s >= (_TRUSTED_AFTER_S if self.doubted else _DOUBTED_AFTER_S) + 3 * lag_s:
            return Meter(excess_kg_s, wrong)
        return Meter(excess_kg_s, self.doubted, contrary_s)


class Allowance(NamedTuple):
    """How far below and above the other signals a sound meter may read."""

    below_kg_s: float
    above_kg_s: float

    @classmethod
    def of(cls, either_way_kg_s: float, released_kg_s: float) -> "Allowance":
        """`released_kg_s` is the steam from storage that the other signals count on."""
        errors_kg_s = released_kg_s * (_STORAGE_ERROR - 1), released_kg_s * (1 / _STORAGE_ERROR - 1)
        return cls(either_way_kg_s - min(errors_kg_s), either_way_kg_s + max(errors_kg_s))

    def is_passed(self, excess_kg_s: float, doubted: bool) -> bool:
        """A doubted meter must come back well within it."""
        return not -self.below_kg_s <= excess_kg_s * (1.5 if doubted else 1.0) <= self.above_kg_s


def flow_allowance(
    flow_kg_s: float,
    boilers: Sequence[BoilerSignals],
    unmetered_kg_s: float,
    released_kg_s: float,
) -> Allowance:
    """For the header's meter, against what the boilers give."""
    capacity_kg_s = sum(b.boiler.steam_max_kg_s for b in boilers if b.on_line)
    either_way_kg_s = (
        _METERS_AGREE * flow_kg_s + _FIRE_AGREES * unmetered_kg_s + _OFFSET * capacity_kg_s
    )
    return Allowance.of(either_way_kg_s, released_kg_s)


def unheard_kg_s(signals: Signals) -> float:
    """The most that silent boilers could be giving."""
    unheard = (b for b in signals.boilers if not b.answers and (b.on_line or b.starting))
    return (1 + _FIRE_AGREES) * sum(b.boiler.steam_max_kg_s for b in unheard)


def steam_allowance(boiler: BoilerSignals, released_kg_s: float) -> Allowance:
    """For a boiler's meter, against its own fire alone."""
    of_the_fire_kg_s = (_METERS_AGREE + _FIRE_AGREES) * boiler.fire_kg_s
    return Allowance.of(of_the_fire_kg_s + _OFFSET * boiler.boiler.steam_max_kg_s, released_kg_s)


def culprit(gap_kg_s: float, excesses_kg_s: Mapping[int, float]) -> int | None:
    """The boiler whose meter's excess explains most of the header meter's, if one does."""
    left_kg_s = {index: abs(gap_kg_s + kg_s) for index, kg_s in excesses_kg_s.items()}
    explaining = (index for index, kg_s in left_kg_s.items() if kg_s < abs(gap_kg_s) / 2)
    return min(explaining, key=left_kg_s.__getitem__, default=None)


def fuel_belies_steam(boiler: BoilerSignals, excess_kg_s: float) -> bool:
    """For a boiler that takes a steam set-point: its fuel sides with that, against its meter."""
    steam_kg_s, by_fuel_kg_s = boiler.steam_kg_s, boiler.by_fuel_kg_s
    if steam_kg_s is None or by_fuel_kg_s is None:
        return False
    far = abs(excess_kg_s) > _METERS_AGREE * boiler.boiler.steam_max_kg_s
    return far and abs(by_fuel_kg_s - boiler.fire_kg_s) < abs(by_fuel_kg_s - steam_kg_s)
