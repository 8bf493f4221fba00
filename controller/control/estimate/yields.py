"""Learning how much of the steam that it should make a fire really makes.

Fouling and a wrong fuel curve both show as a yield other than one, and both lower the ceiling.
"""

from typing import NamedTuple

from controller.control.estimate.signals import lagged

_LEARNING_S = 180.0  # At full load.
_SETTLING_S = 60.0
_STEADY_WITHIN = 0.03  # Of full load.
_LEAST_LOAD = 0.2  # Below it, meters and the standing loss say little of full fire.
_RANGE = (0.1, 1.5)
_DEADBAND = 0.015
_NOTICED, _FORGOTTEN = 0.94, 0.96


class Yield(NamedTuple):
    learnt: float = 1.0
    counted: float = 1.0
    """What plans go by. It follows `learnt` in steps, so that noise changes no plan."""
    low: bool = False
    fire_kg_s: float = 0.0
    made_kg_s: float = 0.0
    """Both are filtered, to tell whether they are steady."""

    def after(
        self, fire_kg_s: float, made_kg_s: float, telling: bool, full_kg_s: float, elapsed_s: float
    ) -> "Yield":
        """It learns only from a scan that is `telling`, and in which both flows are steady."""
        settled = (
            lagged(self.fire_kg_s, fire_kg_s, elapsed_s, _SETTLING_S),
            lagged(self.made_kg_s, made_kg_s, elapsed_s, _SETTLING_S),
        )
        moved_kg_s = max(abs(fire_kg_s - settled[0]), abs(made_kg_s - settled[1]))
        steady = moved_kg_s <= _STEADY_WITHIN * full_kg_s
        if not (telling and steady) or fire_kg_s <= _LEAST_LOAD * full_kg_s:
            return Yield(self.learnt, self.counted, self.low, *settled)
        seen = min(max(made_kg_s / fire_kg_s, _RANGE[0]), _RANGE[1])
        learnt = lagged(self.learnt, seen, elapsed_s * fire_kg_s / full_kg_s, _LEARNING_S)
        counted = self.counted
        if abs(learnt - counted) > _DEADBAND:
            counted = 1.0 if abs(learnt - 1) <= _DEADBAND else learnt
        low = learnt < (_FORGOTTEN if self.low else _NOTICED)
        return Yield(learnt, counted, low, *settled)
