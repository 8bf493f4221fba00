"""A fuel meter that has failed at zero. Each reading is credible, as a burner may be out."""

import numpy as np

from controller.control.estimate.readings import ZERO_OFFSET
from controller.history.accounts.samples import BRIDGE_S, Samples, by_plant_file_per_s
from controller.history.rollup import Values
from drivers.points import Mode

_STEAMING = 0.1  # Of full load. Less may be a steam meter's offset, which would add up in time.
_MOST_STORED_S = 300.0  # Of full load: more than hot water gives before a burner relights.


class DeadMeters:
    """A meter counts as failed once its boiler has made more steam on no fuel than it can store."""

    def __init__(self) -> None:
        self._unfired_s: dict[str, float] = {}
        """The steam that each has made since its meter last showed fuel, as time at full load."""

    def estimated(self, samples: Samples, lengths_s: Values) -> Samples:
        """With the plant file's fuel in place of what such meters read."""
        specs, seen = samples.plant.boilers, samples.boilers
        load = seen.steam_kg_s / [spec.steam_max_kg_s for spec in specs]
        fire = seen.fuel_per_s / [spec.full_fire_per_s for spec in specs]
        moves = seen.fuel_metered & (fire > ZERO_OFFSET)
        still = seen.fuel_metered & ~moves
        unfired = still & (seen.mode == Mode.ON) & (load > _STEAMING)
        counted_s = np.where(lengths_s <= BRIDGE_S, lengths_s, 0.0)
        made_s = np.where(unfired, load * counted_s[:, None], 0.0)
        made_s = made_s.cumsum(axis=0) + [self._unfired_s.get(spec.name, 0.0) for spec in specs]
        made_s -= np.maximum.accumulate(made_s * moves)
        self._unfired_s = {spec.name: s for spec, s in zip(specs, made_s[-1], strict=True)}
        if not (dead := still & (made_s > _MOST_STORED_S)).any():
            return samples
        each = zip(specs, seen.mode.T, seen.steam_kg_s.T, strict=True)
        by_file = np.column_stack([by_plant_file_per_s(*boiler) for boiler in each])
        fuel = np.where(dead, by_file, seen.fuel_per_s)
        return samples._replace(
            boilers=seen._replace(fuel_per_s=fuel, fuel_metered=seen.fuel_metered & ~dead)
        )
