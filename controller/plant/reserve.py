"""The spare capacity to keep on line. Of its three parts, the largest counts."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from controller.plant.models import Array
from controller.plant.schema import Plant


class Reserve(NamedTuple):
    """`sizes_kg_s` are the capacities of the boilers on line."""

    fixed_kg_s: float = 0.0
    covers_trip: bool = False
    """N+1: the others can carry the demand without the largest."""
    headroom_pct: float = 0.0
    """Of demand, for holding the header's pressure."""

    @classmethod
    def of(cls, plant: Plant, headroom_pct: float | None = None) -> "Reserve":
        if headroom_pct is None:
            headroom_pct = plant.pressure.headroom_pct if plant.pressure else 0.0
        return cls(plant.rules.reserve_kg_s, plant.rules.cover_trip, headroom_pct)

    def headroom_kg_s(self, demand_kg_s: float) -> float:
        return self.headroom_pct / 100 * demand_kg_s

    def for_trip_kg_s(self, sizes_kg_s: Collection[float]) -> float:
        return max(sizes_kg_s, default=0.0) if self.covers_trip else 0.0

    def required_kg_s(self, demand_kg_s: float = 0.0, sizes_kg_s: Collection[float] = ()) -> float:
        """Without a demand there is no headroom in it, and without sizes no N+1."""
        return max(self.fixed_kg_s, self.headroom_kg_s(demand_kg_s), self.for_trip_kg_s(sizes_kg_s))

    def most_demand_kg_s(self, sizes_kg_s: Collection[float]) -> float:
        """The most that these boilers can carry and still keep the reserve."""
        capacity_kg_s = sum(sizes_kg_s)
        return min(
            capacity_kg_s - self.required_kg_s(0.0, sizes_kg_s),
            capacity_kg_s * (1 / (1 + self.headroom_pct / 100)),
        )

    def lacking_kg_s(self, demand_kg_s: Array, sizes_kg_s: Array) -> Array:
        """For many steps at once, with a row of sizes for each."""
        by_demand_kg_s = np.maximum(self.fixed_kg_s, self.headroom_pct / 100 * demand_kg_s)
        required_kg_s = np.maximum(by_demand_kg_s, self.covers_trip * sizes_kg_s.max(axis=1))
        return np.asarray(np.maximum(0.0, demand_kg_s + required_kg_s - sizes_kg_s.sum(axis=1)))
