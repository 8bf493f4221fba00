"""Choosing low or high fire for the boilers that have only those.

Where modulating boilers can make up the difference, such a boiler stays at one fire. Where they
cannot, it switches on the header's pressure, within a dead band, as its own switch would.
"""

from collections.abc import Sequence
from typing import NamedTuple

from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.schedule.problem import Step
from controller.tracking.dispatch_limits import Envelope, Role
from controller.tracking.mpc import Interval

_DEAD_BAND = 0.007  # Of the set-point, either way.
_BURNER_S = 6.0
_ROOM = 0.15  # Of the change: what the others must have left, for one that the pressure can spare.
_MOVABLE = (Role.FREE, Role.LEAVING)


class _Burner(NamedTuple):
    place: int
    step_kg_s: float
    """From low fire to high."""
    high: bool
    """As it is now."""
    prefers_high: bool
    leaving: bool


def with_fires_chosen(
    state: PlantState,
    roles: Sequence[Role],
    step: Step | None,
    total_kg_s: float,
    envelope: Envelope,
) -> list[float]:
    """Each boiler's load as it is, but for a burner that is to change its fire."""
    loads_kg_s, burners, others = [b.supply_kg_s for b in state.boilers], [], []
    for place, (boiler, role) in enumerate(zip(state.boilers, roles, strict=True)):
        two_stage = boiler.style.sets_fire and not boiler.style.modulated
        held_low = role in _MOVABLE and boiler.allowance.most_kg_s < boiler.spec.steam_max_kg_s
        if two_stage and (role is Role.DRAINING or held_low):
            loads_kg_s[place] = boiler.spec.steam_min_kg_s
        elif two_stage and role in _MOVABLE and not boiler.spec.has_one_output:
            burners.append(_burner(place, boiler, role, step))
        if role in _MOVABLE and not two_stage:
            others.append(place)
        elif role >= Role.HELD:
            total_kg_s -= loads_kg_s[place]
    if not burners:
        return loads_kg_s
    most_kg_s = (
        min(envelope.ceilings_kg_s[i], state.boilers[i].allowance.most_kg_s) for i in others
    )
    can_give = Interval(envelope.floors_kg_s[others].sum(), sum(most_kg_s))
    if burner := _to_switch(burners, can_give, total_kg_s, state):
        spec = state.boilers[burner.place].spec
        loads_kg_s[burner.place] = spec.steam_min_kg_s if burner.high else spec.steam_max_kg_s
    return loads_kg_s


def _burner(place: int, boiler: BoilerState, role: Role, step: Step | None) -> _Burner:
    """It prefers the fire that is nearer to its planned load, or else its present one."""
    spec, load_kg_s, leaving = boiler.spec, boiler.supply_kg_s, role is Role.LEAVING
    high, planned_high = (
        bool(boiler.style.written(spec, kg_s))
        for kg_s in (load_kg_s, step.steam_kg_s[place] if step else load_kg_s)
    )
    step_kg_s = spec.steam_max_kg_s - spec.steam_min_kg_s
    return _Burner(place, step_kg_s, high, planned_high and not leaving, leaving)


def _to_switch(
    burners: Sequence[_Burner], others: Interval, rest_kg_s: float, state: PlantState
) -> _Burner | None:
    """One at a time. `rest_kg_s` is what they leave to the others, who can give `others`."""
    error, unsure_kg_s = _error_ahead(state)
    by_turn = sorted(burners, key=lambda b: (b.leaving, not b.prefers_high, b.step_kg_s))
    lacking_kg_s, surplus_kg_s = rest_kg_s - others.high, others.low - rest_kg_s
    for burner in by_turn:
        least_kg_s = -unsure_kg_s if error > _DEAD_BAND else burner.step_kg_s + unsure_kg_s
        if not burner.high and lacking_kg_s > least_kg_s:
            return burner
    for burner in reversed(by_turn):
        least_kg_s = -unsure_kg_s if -error > _DEAD_BAND else burner.step_kg_s + unsure_kg_s
        if burner.high and surplus_kg_s > least_kg_s:
            return burner
    for burner in by_turn:
        room_kg_s = min(-(lacking_kg_s if burner.high else surplus_kg_s), others.high - others.low)
        if burner.high != burner.prefers_high and room_kg_s > (1 + _ROOM) * burner.step_kg_s:
            return burner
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
