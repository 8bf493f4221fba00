"""A Kalman filter on the two parts of a boiler's excess fuel.

Fouling is taken to be far likelier than a standing loss. So a boiler that sits at one load gets the
same excess at every load, and an uncertainty that grows away from that one.

`fire` is the plant file's fuel at the metered steam, and `burnt` the metered fuel, both as parts of
full fire.
"""

import math
from typing import NamedTuple

from controller.control.state.drift import Uncertain
from controller.plant.drift import Excess
from drivers.units import DAY_S

# Standard deviations: before any reading, of a day's wander, and of one block's reading.
_AT_FIRST = Excess(0.05, 0.01)
_IN_A_DAY = Excess(0.01, 0.001)
_OF_THE_READING, _OF_FULL_FIRE = 0.007, 0.002
_LONGEST_WANDER_S = 14 * DAY_S
_STRAY = 3.0  # Standard deviations.
_STRAYS_OF_A_CHANGE = 3


class Fit(NamedTuple):
    excess: Excess = Excess()
    of_fuel_variance: float = _AT_FIRST.of_fuel**2
    covariance: float = 0.0
    standing_variance: float = _AT_FIRST.standing**2
    strays: int = 0
    """How many blocks in a row have been far above the curve or, if negative, below it."""

    def at(self, fire: float) -> Uncertain:
        return Uncertain(self.excess.at(fire), 2 * math.sqrt(self._variance(fire)) / fire)

    def aged(self, by_s: float) -> "Fit":
        days = min(max(by_s, 0.0), _LONGEST_WANDER_S) / DAY_S
        return self._replace(
            of_fuel_variance=self.of_fuel_variance + days * _IN_A_DAY.of_fuel**2,
            standing_variance=self.standing_variance + days * _IN_A_DAY.standing**2,
        )

    def after(self, fire: float, burnt: float, blocks: float) -> "Fit":
        """With the means of so many blocks' time.

        A stray is passed over. Several on one side are a change, which is learnt at once.
        """
        surprise = burnt - fire * (1 + self.excess.at(fire))
        noise = ((_OF_THE_READING * fire) ** 2 + _OF_FULL_FIRE**2) / blocks
        deviations = surprise / math.sqrt(self._variance(fire) + noise)
        # A block at a load that tells less must not break a run of strays that it agrees with.
        agrees = deviations * self.strays >= abs(self.strays) > 0
        if abs(deviations) <= _STRAY and not agrees:
            return self._corrected(fire, surprise, noise)
        strays = (self.strays if agrees else 0) + (1 if surprise > 0 else -1)
        if abs(strays) < _STRAYS_OF_A_CHANGE:
            return self._replace(strays=strays)
        return self._replace(
            of_fuel_variance=self.of_fuel_variance
            + max(_STRAY * abs(surprise) / fire, _AT_FIRST.of_fuel) ** 2,
            standing_variance=max(self.standing_variance, _AT_FIRST.standing**2),
        )._corrected(fire, surprise, noise)

    def _variance(self, fire: float) -> float:
        """Of the fuel at a load."""
        return fire * (fire * self.of_fuel_variance + 2 * self.covariance) + self.standing_variance

    def _corrected(self, fire: float, surprise: float, noise: float) -> "Fit":
        total = self._variance(fire) + noise
        of_fuel = fire * self.of_fuel_variance + self.covariance
        standing = fire * self.covariance + self.standing_variance
        return Fit(
            Excess(
                self.excess.of_fuel + of_fuel * surprise / total,
                self.excess.standing + standing * surprise / total,
            ),
            self.of_fuel_variance - of_fuel**2 / total,
            self.covariance - of_fuel * standing / total,
            self.standing_variance - standing**2 / total,
        )
