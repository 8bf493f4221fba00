"""Choosing low or high fire for the boilers that have only those.

Where modulating boilers can make up the difference, such a boiler stays at one fire. Where they
cannot, it switches on the header's pressure, within a dead band, as its own switch would.
"""

from collections.abc import Sequence
from typing import NamedTuple

from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.tracking.mpc import Interval

_DEAD_BAND = 0.007  # Of the set-point, either way.
_BURNER_S = 6.0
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

    @property
    def other_kg_s(self) -> float:
        """The load at the fire that it is not at."""
        return self.boiler.spec.steam_min_kg_s if self.high else self.boiler.spec.steam_max_kg_s


def to_switch(
    stages: Sequence[Stage], others: Interval, rest_kg_s: float, state: PlantState
) -> Stage | None:
    """One at a time. `rest_kg_s` is what they leave to the others, who can give `others`."""
    error, unsure_kg_s = _error_ahead(state)
    by_turn = sorted(stages, key=lambda s: (s.leaving, not s.prefers_high, s.step_kg_s))
    lacking_kg_s, surplus_kg_s = rest_kg_s - others.high, others.low - rest_kg_s
    for stage in by_turn:
        least_kg_s = -unsure_kg_s if error > _DEAD_BAND else stage.step_kg_s + unsure_kg_s
        if not stage.high and lacking_kg_s > least_kg_s:
            return stage
    for stage in reversed(by_turn):
        least_kg_s = -unsure_kg_s if -error > _DEAD_BAND else stage.step_kg_s + unsure_kg_s
        if stage.high and surplus_kg_s > least_kg_s:
            return stage
    for stage in by_turn:
        room_kg_s = min(-(lacking_kg_s if stage.high else surplus_kg_s), others.high - others.low)
        if stage.high != stage.prefers_high and room_kg_s > (1 + _ROOM) * stage.step_kg_s:
            return stage
    return None


def _error_ahead(state: PlantState) -> tuple[float, float]:
    """The part by which the header will be low when a switch could next act, and how far the draw
    may be misjudged. Each switch upsets the observer's estimate of that, but not a flow meter."""
    if (pressure := state.header.pressure) is None or pressure.observer.estimate_bar is None:
        return 0.0, 0.0
    balance, observed_kg_s = state.header.balance, pressure.observer.drawn_kg_s
    drawn_kg_s = observed_kg_s if balance.flow_kg_s is None else balance.firing_kg_s
    surplus_kg_s = sum(boiler.supply_kg_s for boiler in state.boilers) - drawn_kg_s
    ahead_s = state.setup.scan_s / 2 + _BURNER_S
    bar = pressure.observer.estimate_bar
    bar += ahead_s * surplus_kg_s / pressure.storage_kg_bar(state.boilers)
    return 1 - bar / pressure.band.setpoint_bar, abs(drawn_kg_s - observed_kg_s)
