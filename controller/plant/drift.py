"""A boiler's distance from its fuel curve: the `[drift]` table, and the curve as it is learnt."""

from typing import NamedTuple

from pydantic import Field

from controller.plant.boiler import Boiler
from controller.plant.fuel import KEYS, FuelCurve
from controller.plant.table import Table

_MOST_REACH = 0.5  # With more, the curve of a boiler with a narrow range could fall.


class DriftLimits(Table):
    alarm_pct: float = Field(default=3.0, ge=2, le=100)
    plan_on_learnt_curves: bool = True
    most_above_pct: float = Field(default=25.0, ge=0, le=100)
    most_below_pct: float = Field(default=10.0, ge=0, le=50)
    """With `most_above_pct`, how far from the plant file's a curve that plans go by may lie."""


class Excess(NamedTuple):
    """fuel = (1 + of_fuel) × the plant file's curve + standing × the fuel at full fire

    Fouling or too much air raises the first, and a leak or lost lagging the second.
    """

    of_fuel: float = 0.0
    standing: float = 0.0

    def at(self, fire: float) -> float:
        """As a part of the curve's fuel, where that is this part of full fire."""
        return self.of_fuel + self.standing / fire

    def within(self, limits: DriftLimits, curve: FuelCurve) -> "Excess":
        """With both ends of the curve in bounds, which holds all of it."""
        least, most = -limits.most_below_pct / 100, limits.most_above_pct / 100
        at_full, low_fire = min(max(self.at(1.0), least), most), low_fire_of(curve)
        # The standing part that moves low fire by one, with full fire held.
        reach = min(low_fire / (1 - low_fire), _MOST_REACH) if low_fire < 1 else 0.0
        standing = min(max(self.standing, (least - at_full) * reach), (most - at_full) * reach)
        return Excess(at_full - standing, standing)

    def laid_on(self, boiler: Boiler) -> Boiler:
        """The boiler with this curve in place of the plant file's, on the fuel that it is on."""
        standing_per_s = self.standing * boiler.full_fire_per_s
        (_, low_per_s), *between, (_, full_per_s) = (
            (kg_s, (1 + self.of_fuel) * per_s + standing_per_s)
            for kg_s, per_s in boiler.fuel_curve.corners
        )
        at_min, at_max, _, _, *curve = KEYS[boiler.fuel]
        keys = {at_min: low_per_s, at_max: full_per_s} | dict.fromkeys(curve, tuple(between))
        return boiler.model_copy(update=keys)


def low_fire_of(curve: FuelCurve) -> float:
    """As a part of the fuel at full fire."""
    return curve.corners[0][1] / curve.corners[-1][1]
