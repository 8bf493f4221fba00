"""Choosing low or high fire for the boilers that have only those.

Where modulating boilers can make up the difference, such a boiler stays at one fire. Where they
cannot, it switches on the header's pressure, within a dead band, as its own switch would.
"""

from collections.abc import Sequence
from typing import NamedTuple

from controller.control.state.boiler import BoilerState
from controller.control.state.pressure import HeaderPressure
from controller.tracking.mpc import Interval

_DEAD_BAND = 0.007  # Of the set-point, either way.
_ROOM = 0.15  # Of the change: what the others must have left, for one that the pressure can spare.


class Stage(NamedTuple):
    boiler: BoilerState
    high: bool
    """As it is now."""
    prefers_high: bool
    leaving: bool

    @property
    def step_kg_s(self) -> float:
        return self.boiler.spec.steam_max_kg_s - self.boiler.spec.steam_min_kg_s


def to_switch(
    stages: Sequence[Stage], others: Interval, rest_kg_s: float, pressure: HeaderPressure
) -> Stage | None:
    """One at a time. `rest_kg_s` is what they leave to the others, who can give `others`."""
    setpoint_bar, bar = pressure.band.setpoint_bar, pressure.observer.estimate_bar
    error = 0.0 if bar is None else 1 - bar / setpoint_bar
    by_turn = sorted(stages, key=lambda s: (s.leaving, not s.prefers_high, s.step_kg_s))
    lacking_kg_s, surplus_kg_s = rest_kg_s - others.high, others.low - rest_kg_s
    for stage in by_turn:
        if not stage.high and lacking_kg_s > (0.0 if error > _DEAD_BAND else stage.step_kg_s):
            return stage
    for stage in reversed(by_turn):
        if stage.high and surplus_kg_s > (0.0 if -error > _DEAD_BAND else stage.step_kg_s):
            return stage
    for stage in by_turn:
        room_kg_s = -(lacking_kg_s if stage.high else surplus_kg_s)
        if stage.high != stage.prefers_high and room_kg_s > (1 + _ROOM) * stage.step_kg_s:
            return stage
    return None
