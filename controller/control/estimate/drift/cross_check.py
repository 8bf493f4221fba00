"""Telling a failed meter from fouling.

A fouled boiler's fuel meter still agrees with its firing rate, and the boilers' steam meters with
the header's. If instead one of those pairs has moved apart, by about the steam that seems to be
missing, that meter is the fault. Each pair is held against what it was while the boiler was sound.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from controller.control.estimate.drift.blocks import Flows
from controller.control.state.drift import Suspect

MOST_YIELD = 1.25
"""Times the steam of its curve. No boiler is that much better than its plant file says."""
_ROUNDING = 1e-9
_SOUND = 0.015  # Of its steam. So near its curve, there is nothing to explain.
_LEAST_SHARE = 0.15  # Of the plant's steam. With less, the header cannot tell whose meter is off.
_BLOCKS_OF_A_REFERENCE = 36
_BLOCKS_OF_A_VERDICT = 3


class Reference(NamedTuple):
    """The ratio of two signals in the first sound blocks. It then stays, to show a slow drift."""

    ratio: float = 1.0
    blocks: int = 0

    def after(self, signal: float | None, other: float | None) -> "Reference":
        if not (signal and other) or self.blocks >= _BLOCKS_OF_A_REFERENCE:
            return self
        blocks = self.blocks + 1
        return Reference(self.ratio + (signal / other - self.ratio) / blocks, blocks)


class CrossCheck(NamedTuple):
    fuel_to_firing: Reference = Reference()
    header_to_supply: Reference = Reference()
    suspect: Suspect | None = None
    contrary: int = 0
    """How many blocks in a row have been against `suspect` as it stands."""
    still: tuple[float, float] = (0.0, 0.0)
    """The steam by its fuel and by its meter, in the last block in which the first had moved."""
    unchecked: tuple[Suspect, ...] = (Suspect.STEAM, Suspect.FUEL)
    """The meters that the last block did not bear out."""

    def after(
        self, means: Flows, known_kg_s: float, others_kg_s: Sequence[float]
    ) -> tuple["CrossCheck", Suspect | None]:
        """With the meter that this block blames, if any.

        `known_kg_s` is the steam that the boiler is already known to lack at this fire, and
        `others_kg_s` what each of the other boilers seems to lack.
        """
        errors_kg_s, lack_kg_s = self._errors_kg_s(means), means.lack_kg_s
        noticeable_kg_s = _SOUND * means.load_kg_s
        lacks_kg_s = [
            kg_s for kg_s in (lack_kg_s, lack_kg_s - known_kg_s) if abs(kg_s) > noticeable_kg_s
        ]
        frozen = math.isclose(means.by_fuel_kg_s, self.still[0], rel_tol=_ROUNDING)
        blamed = _accounting_for(lacks_kg_s, errors_kg_s, others_kg_s)
        blamed = blamed or self._senseless(means, frozen)
        unchecked = tuple(
            meter
            for meter in (Suspect.STEAM, Suspect.FUEL)
            if abs(errors_kg_s.get(meter, math.inf)) > max(noticeable_kg_s, abs(lack_kg_s) / 2)
        )
        if self.suspect in unchecked and len(lacks_kg_s) == 2:
            blamed = self.suspect  # The boiler still seems off, and nothing clears the meter.
        check = self._judged(blamed)._replace(
            still=self.still if frozen else (means.by_fuel_kg_s, means.steam_kg_s),
            unchecked=unchecked,
        )
        if abs(lack_kg_s) <= noticeable_kg_s:
            check = check._replace(
                fuel_to_firing=self.fuel_to_firing.after(means.by_fuel_kg_s, means.by_firing_kg_s),
                header_to_supply=self.header_to_supply.after(means.header_kg_s, means.supply_kg_s),
            )
        return check, blamed

    def _senseless(self, means: Flows, frozen: bool) -> Suspect | None:
        """What needs no third signal. At a firing rate that stays, the fuel may well stay too."""
        moved = abs(means.steam_kg_s - self.still[1]) > 2 * _SOUND * means.load_kg_s
        if frozen and means.by_firing_kg_s is None and (moved or self.suspect is Suspect.FROZEN):
            return Suspect.FROZEN
        return Suspect.EITHER if means.steam_kg_s > MOST_YIELD * means.by_fuel_kg_s else None

    def _errors_kg_s(self, means: Flows) -> dict[Suspect, float]:
        """For each meter that can be checked: how much steam it makes the boiler seem to lack."""
        errors_kg_s, supply_kg_s = {}, means.supply_kg_s
        if means.by_firing_kg_s is not None:
            by_firing_kg_s = self.fuel_to_firing.ratio * means.by_firing_kg_s
            errors_kg_s[Suspect.FUEL] = means.by_fuel_kg_s - by_firing_kg_s
        if means.header_kg_s and supply_kg_s and means.load_kg_s >= _LEAST_SHARE * supply_kg_s:
            by_header_kg_s = means.header_kg_s / self.header_to_supply.ratio
            errors_kg_s[Suspect.STEAM] = by_header_kg_s - supply_kg_s
        return errors_kg_s

    def _judged(self, blamed: Suspect | None) -> "CrossCheck":
        if blamed is self.suspect:
            return self._replace(contrary=0)
        if self.contrary + 1 < _BLOCKS_OF_A_VERDICT:
            return self._replace(contrary=self.contrary + 1)
        return self._replace(suspect=blamed, contrary=0)


def _accounting_for(
    lacks_kg_s: Sequence[float], errors_kg_s: Mapping[Suspect, float], others_kg_s: Sequence[float]
) -> Suspect | None:
    """The meter whose error is nearest to a lack of steam, if it explains most of that.

    The header's gap is laid to one boiler alone: that whose lack it matches best.
    """
    gap_kg_s = errors_kg_s.get(Suspect.STEAM, 0.0)
    rival_kg_s = min((abs(gap_kg_s - kg_s) for kg_s in others_kg_s), default=math.inf)
    left_kg_s = [
        (abs(lack_kg_s - error_kg_s), meter)
        for lack_kg_s in lacks_kg_s
        for meter, error_kg_s in errors_kg_s.items()
        if abs(lack_kg_s - error_kg_s) < abs(lack_kg_s) / 2
        and (meter is Suspect.FUEL or abs(lack_kg_s - error_kg_s) <= rival_kg_s)
    ]
    return min(left_kg_s)[1] if left_kg_s else None
