"""Telling a failed meter from fouling.

A fouled boiler's fuel meter still agrees with its firing rate, and the boilers' steam meters with
the header's. If instead one of those pairs has moved apart, by about the steam that seems to be
missing, that meter is the fault. Each pair is held against what it was while the boiler was sound.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from controller.control.estimate.drift.blocks import Flows
from controller.control.state.drift import Suspect

MOST_YIELD = 1.25
"""Times the steam of its curve. No boiler is that much better than its plant file says."""
_ROUNDING = 1e-9
_SOUND = 0.015  # Of its steam. So near its curve, there is nothing to explain.
_LEAST_SHARE = 0.15  # Of the plant's steam. With less, the header cannot tell whose meter is off.
_BANDS = 10  # Of the firing rate, as a gas valve is not linear.
_BLOCKS_OF_A_REFERENCE = 36
_BLOCKS_FOR_THE_HEADER = 6  # Its noise is of the whole plant's steam, and so weighs more.
_BLOCKS_TO_BLAME, _BLOCKS_TO_CLEAR = 3, 144
# How much of the missing steam an error may leave unexplained, with a reference and without.
_MOSTLY, _CLOSELY = 0.5, 0.15


class Reference(NamedTuple):
    """The ratio of two signals in the first sound blocks. It then stays, to show a slow drift."""

    ratio: float = 1.0
    blocks: int = 0

    def after(self, signal: float | None, other: float | None) -> "Reference":
        if not (signal and other) or self.blocks >= _BLOCKS_OF_A_REFERENCE:
            return self
        blocks = self.blocks + 1
        return Reference(self.ratio + (signal / other - self.ratio) / blocks, blocks)


class _Error(NamedTuple):
    meter: Suspect
    kg_s: float
    """How much steam it makes the boiler seem to lack."""
    leaves: float
    """It is blamed if it leaves less than this part of a lack unexplained."""


class CrossCheck(NamedTuple):
    fuel_to_firing: tuple[Reference, ...] = (Reference(),) * _BANDS
    header_to_supply: Reference = Reference()
    suspect: Suspect | None = None
    contrary: int = 0
    """How many blocks in a row have been against `suspect` as it stands."""
    still: tuple[float, float] = (0.0, 0.0)
    """The steam by its fuel and by its meter, in the last block in which the first had moved."""
    unchecked: tuple[Suspect, ...] = (Suspect.STEAM, Suspect.FUEL)
    """The meters that the last block did not bear out."""

    def after(
        self, means: Flows, full_kg_s: float, known_kg_s: float, others_kg_s: Sequence[float]
    ) -> tuple["CrossCheck", Suspect | None]:
        """With the meter that this block blames, if any.

        `known_kg_s` is the steam that the boiler is already known to lack at this fire, and
        `others_kg_s` what each of the other boilers seems to lack.
        """
        band = min(int(_BANDS * (means.by_firing_kg_s or means.load_kg_s) / full_kg_s), _BANDS - 1)
        errors, lack_kg_s = [*self._errors(means, band)], means.lack_kg_s
        noticeable_kg_s = _SOUND * means.load_kg_s
        lacks_kg_s = [
            kg_s for kg_s in (lack_kg_s, lack_kg_s - known_kg_s) if abs(kg_s) > noticeable_kg_s
        ]
        frozen = math.isclose(means.by_fuel_kg_s, self.still[0], rel_tol=_ROUNDING)
        blamed = _accounting_for(lacks_kg_s, errors, others_kg_s) or self._senseless(means, frozen)
        sound_kg_s = max(noticeable_kg_s, _MOSTLY * abs(lack_kg_s))
        borne_out = {error.meter for error in errors if abs(error.kg_s) <= sound_kg_s}
        unchecked = tuple(m for m in (Suspect.STEAM, Suspect.FUEL) if m not in borne_out)
        if self.suspect in unchecked and len(lacks_kg_s) == 2:
            blamed = self.suspect  # The boiler still seems off, and nothing clears the meter.
        check = self._judged(blamed)._replace(
            still=self.still if frozen else (means.by_fuel_kg_s, means.steam_kg_s),
            unchecked=unchecked,
        )
        return check._noting(means, band) if abs(lack_kg_s) <= noticeable_kg_s else check, blamed

    def _errors(self, means: Flows, band: int) -> Iterator[_Error]:
        """With no reference the firing rate blames nothing, as a wrong plant file is likelier."""
        supply_kg_s, firing, header = (
            means.supply_kg_s,
            self.fuel_to_firing[band],
            self.header_to_supply,
        )
        if means.by_firing_kg_s is not None:
            error_kg_s = means.by_fuel_kg_s - firing.ratio * means.by_firing_kg_s
            yield _Error(Suspect.FUEL, error_kg_s, _MOSTLY if firing.blocks else 0.0)
        if means.header_kg_s and supply_kg_s and means.load_kg_s >= _LEAST_SHARE * supply_kg_s:
            known = header.blocks >= _BLOCKS_FOR_THE_HEADER
            error_kg_s = means.header_kg_s / (header.ratio if known else 1.0) - supply_kg_s
            yield _Error(Suspect.STEAM, error_kg_s, _MOSTLY if known else _CLOSELY)

    def _senseless(self, means: Flows, frozen: bool) -> Suspect | None:
        """What needs no third signal. At a firing rate that stays, the fuel may well stay too."""
        moved = abs(means.steam_kg_s - self.still[1]) > 2 * _SOUND * means.load_kg_s
        if frozen and means.by_firing_kg_s is None and (moved or self.suspect is Suspect.FROZEN):
            return Suspect.FROZEN
        return Suspect.EITHER if means.steam_kg_s > MOST_YIELD * means.by_fuel_kg_s else None

    def _judged(self, blamed: Suspect | None) -> "CrossCheck":
        """A meter is cleared only after a day, as it may fail in just a part of its range."""
        if blamed is self.suspect:
            return self._replace(contrary=0)
        if self.contrary + 1 < (_BLOCKS_TO_CLEAR if self.suspect else _BLOCKS_TO_BLAME):
            return self._replace(contrary=self.contrary + 1)
        return self._replace(suspect=blamed, contrary=0)

    def _noting(self, means: Flows, band: int) -> "CrossCheck":
        """With a sound block in its references."""
        firing = list(self.fuel_to_firing)
        firing[band] = firing[band].after(means.by_fuel_kg_s, means.by_firing_kg_s)
        header = self.header_to_supply.after(means.header_kg_s, means.supply_kg_s)
        return self._replace(fuel_to_firing=tuple(firing), header_to_supply=header)


def _accounting_for(
    lacks_kg_s: Sequence[float], errors: Sequence[_Error], others_kg_s: Sequence[float]
) -> Suspect | None:
    """The meter whose error is nearest to a lack of steam, if it is near enough.

    The header's gap is laid to one boiler alone: that whose lack it matches best.
    """
    blamed = []
    for meter, error_kg_s, leaves in errors:
        rivals_kg_s = others_kg_s if meter is Suspect.STEAM else ()
        rival_kg_s = min((abs(kg_s - error_kg_s) for kg_s in rivals_kg_s), default=math.inf)
        for lack_kg_s in lacks_kg_s:
            left_kg_s = abs(lack_kg_s - error_kg_s)
            if left_kg_s < leaves * abs(lack_kg_s) and left_kg_s <= rival_kg_s:
                blamed.append((left_kg_s, meter))
    return min(blamed)[1] if blamed else None
