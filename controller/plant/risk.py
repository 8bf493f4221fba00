"""The risk that demand passes the capacity on line, and the price of the steam then lost."""

from bisect import bisect_left
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from controller.plant.cost import full_load_cost_per_t
from controller.plant.schema import Plant

CHANCES = (0.5, 0.25, 0.13, 0.07, 0.035, 0.012, 0.003)
"""Of a spread's levels. Stored plans and predictions rest on them."""
LIKELY = 0.95
"""For whatever needs one figure in place of a spread: the chance that demand stays within it."""
_UP_TO = tuple(accumulate(CHANCES))
_TIMES_THE_COST = 20.0


class Spread(NamedTuple):
    """What a step's demand may turn out to be. With no levels, it is taken to be known."""

    levels_kg_s: tuple[float, ...] = ()
    """Rising, one for each of `CHANCES`: the mean of that part of all outcomes."""

    def __bool__(self) -> bool:
        return bool(self.levels_kg_s)

    def shortfall_kg_s(self, capacity_kg_s: Any) -> Any:
        """The expected shortfall, for one capacity on line or for an array of them."""
        lacking_kg_s = np.array(self.levels_kg_s) - np.asarray(capacity_kg_s)[..., np.newaxis]
        return np.maximum(0.0, lacking_kg_s) @ CHANCES[: len(self.levels_kg_s)]

    def level_kg_s(self, chance: float) -> float:
        """Demand stays within it with this chance. It is 0 where there are no levels."""
        return self.levels_kg_s[bisect_left(_UP_TO, chance - 1e-9)] if self else 0.0

    def moved(self, by_kg_s: float) -> "Spread":
        return Spread(tuple(kg_s + by_kg_s for kg_s in self.levels_kg_s))

    def within(self, most_kg_s: float) -> "Spread":
        """What no choice of boilers could serve has no bearing on that choice."""
        return Spread(tuple(round(min(max(kg_s, 0.0), most_kg_s), 4) for kg_s in self.levels_kg_s))


KNOWN = Spread()


def steam_cost_per_t(plant: Plant) -> float:
    """With every boiler at full load, and at the plant file's prices."""
    sizes_kg_s = [boiler.steam_max_kg_s for boiler in plant.boilers]
    costs = [full_load_cost_per_t(plant.prices, boiler) for boiler in plant.boilers]
    return float(np.average(costs, weights=sizes_kg_s))


def risk_cost_per_t(plant: Plant) -> float:
    """What a tonne lost to an unforeseen rise costs the site."""
    schedule = plant.schedule
    if schedule.risk_cost_per_t is not None:
        return schedule.risk_cost_per_t
    return min(_TIMES_THE_COST * steam_cost_per_t(plant), schedule.shortfall_cost_per_t)
