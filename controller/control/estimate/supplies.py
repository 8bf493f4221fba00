"""Sharing out the cap on power, and the supply of oil, so that no commands can pass them.

Each boiler on such a fuel gets an allowance, and the allowances add up to no more than the supply.
Those that are firing come first, in the order in which they were called, so a start never takes
steam from another boiler. Gas is not shared out, as the tracking MPC holds its limit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from controller.control.estimate.signals import lagged
from controller.control.state.boiler import Allowance, BoilerRecord, BoilerState
from controller.control.times import NEVER_S, UnixTime
from controller.plant.fuel import Fuel
from controller.plant.life_cycle import Phase
from controller.plant.schema import Plant
from drivers.points import Mode

_MARGIN = 0.01  # Of a boiler's draw, for its meter's noise and for what is not yet learnt.
_NOTCH = 0.02  # Of the cap. The other load counts in whole notches, so that noise changes no plan.
_PEAK_HELD_S = 600.0
_LEARNING_S = 60.0
_STEADY_WITHIN = 0.02  # Of full load.
_LEAST_LOAD = 0.1
_MOST_EXCESS = 0.25  # Beyond it the meter is the likelier fault.


class OtherLoad(NamedTuple):
    """The rest of the site's power. It counts at once as it rises, and falls only after a time."""

    counted_kw: float = 0.0
    peak_kw: float = 0.0
    since_s: UnixTime = NEVER_S
    """Since when `peak_kw` has been the highest reading."""

    def leaves_kw(self, plant: Plant) -> float:
        """Of the cap, to the boilers."""
        return max(0.0, plant.supply_per_s(Fuel.ELECTRICITY) - self.counted_kw)


def other_load(plant: Plant, read_kw: float | None, last: OtherLoad, now_s: float) -> OtherLoad:
    """While it is not read, it is taken to be the most that the plant file gives."""
    power = plant.electricity
    if power is None or power.other_load_max_kw is None:
        return OtherLoad()
    kw, notch_kw = power.other_load_max_kw if read_kw is None else read_kw, _NOTCH * power.max_kw
    kw = notch_kw * math.ceil(kw / notch_kw)
    if now_s - last.since_s < _PEAK_HELD_S:
        return OtherLoad(max(last.counted_kw, kw), max(last.peak_kw, kw), last.since_s)
    return OtherLoad(max(last.peak_kw, kw), kw, now_s)


def with_excess(boiler: BoilerState, record: BoilerRecord, elapsed_s: float) -> BoilerRecord:
    """Learns, at a steady set-point, how much more a boiler draws than its fuel curve says."""
    spec, command = boiler.spec, boiler.command
    metered_per_s, full_kg_s = boiler.report.values.get(spec.fuel.meter), spec.steam_max_kg_s
    moves_kg_s = (abs(kg_s - command.setpoint_kg_s) for _, kg_s in command.superseded)
    steady = command.delivered and max(moves_kg_s, default=0.0) <= _STEADY_WITHIN * full_kg_s
    follows = boiler.phase is Phase.ON_LINE and not boiler.style.holds_header
    if (
        not (metered_per_s and steady and follows)
        or command.setpoint_kg_s < _LEAST_LOAD * full_kg_s
    ):
        return record
    seen = metered_per_s / spec.fuel_curve.fuel_per_s(command.setpoint_kg_s) - 1
    excess = lagged(record.excess, min(seen, _MOST_EXCESS), elapsed_s, _LEARNING_S)
    counted = record.counted_excess
    if not counted - _MARGIN <= excess <= counted + _MARGIN / 2:
        # Plans assume it exactly, so it must not carry the solvers' rounding errors.
        counted = round(max(0.0, excess + _MARGIN / 4), 4)
    return record._replace(excess=excess, counted_excess=counted)


def shared_out(
    plant: Plant, boilers: Sequence[BoilerState], power_kw: float
) -> tuple[BoilerState, ...]:
    """`power_kw` is what the cap leaves to the boilers."""
    allowed: dict[str, float] = {}
    for fuel, supply_per_s in (
        (Fuel.ELECTRICITY, power_kw),
        (Fuel.OIL, plant.supply_per_s(Fuel.OIL)),
    ):
        if math.isfinite(supply_per_s):
            allowed |= _allowances([b for b in boilers if b.spec.fuel is fuel], supply_per_s)
    return tuple(_within(b, allowed[b.name]) if b.name in allowed else b for b in boilers)


def _allowances(boilers: Sequence[BoilerState], left_per_s: float) -> dict[str, float]:
    """First what each must have to carry on as it is, and then as much more as it could use."""
    queue, allowed = sorted(boilers, key=_turn), {}
    for boiler in queue:
        need_per_s = _need_per_s(boiler)
        fed = need_per_s <= left_per_s or not boiler.controllable
        allowed[boiler.name] = need_per_s if fed else 0.0
        left_per_s -= allowed[boiler.name]
    for boiler in queue:
        had_per_s = allowed[boiler.name]
        more_per_s = min(max(0.0, left_per_s), max(0.0, _most_per_s(boiler) - had_per_s))
        if had_per_s + more_per_s >= _least_per_s(boiler):
            allowed[boiler.name] += more_per_s
            # One that cannot start now is told what it could have, but keeps it from no other.
            starts = boiler.counted_on and not boiler.must_be_off
            left_per_s -= more_per_s if starts or _is_firing(boiler) else 0.0
    return allowed


def _turn(boiler: BoilerState) -> tuple[bool, bool, float, float]:
    spec, firing = boiler.spec, _is_firing(boiler)
    called_s = boiler.command.run_changed_s if firing else 0.0
    return boiler.controllable, not firing, called_s, spec.full_fire_per_s / spec.steam_max_kg_s


def _is_firing(boiler: BoilerState) -> bool:
    return boiler.command.run or boiler.mode is None or boiler.mode.fired


def _need_per_s(boiler: BoilerState) -> float:
    """One that we cannot move may draw all that it can, once its watchdog has run out."""
    spec = boiler.spec
    if not _is_firing(boiler):
        # To be kept warm, one that has cooled is heated as in a start.
        warming_per_s = spec.starting_per_s if boiler.cold else spec.standby_per_s
        return _drawn(boiler, warming_per_s) if boiler.mode is Mode.STANDBY else 0.0
    if boiler.controllable:
        return _least_per_s(boiler)
    if not boiler.counted_on:
        return _most_per_s(boiler)
    held_per_s = _drawn(boiler, spec.fuel_curve.fuel_per_s(boiler.command.setpoint_kg_s))
    return max(_least_per_s(boiler), held_per_s)


def _least_per_s(boiler: BoilerState) -> float:
    """With less it cannot run. One that holds the header's pressure itself needs its rating."""
    spec = boiler.spec
    on_line_per_s = spec.full_fire_per_s if boiler.style.holds_header else spec.low_fire_per_s
    starting_per_s = 0.0 if boiler.mode is Mode.ON else spec.starting_per_s
    return _drawn(boiler, max(on_line_per_s, starting_per_s))


def _most_per_s(boiler: BoilerState) -> float:
    return max(_least_per_s(boiler), _drawn(boiler, boiler.spec.full_fire_per_s))


def _drawn(boiler: BoilerState, per_s: float) -> float:
    return per_s * (1 + boiler.record.counted_excess + _MARGIN)


def _within(boiler: BoilerState, allowed_per_s: float) -> BoilerState:
    spec, balance = boiler.spec, boiler.balance
    if allowed_per_s >= _most_per_s(boiler):
        return boiler
    fed = allowed_per_s >= _least_per_s(boiler)
    most_kg_s = spec.steam_min_kg_s
    if fed and boiler.style.modulated:
        most_kg_s = spec.in_range(spec.fuel_curve.steam_kg_s(allowed_per_s / _drawn(boiler, 1.0)))
    ceiling_kg_s = min(balance.ceiling_kg_s, most_kg_s * balance.per_fire) if fed else 0.0
    return boiler._replace(
        allowance=Allowance(most_kg_s, fed),
        balance=balance._replace(
            ceiling_kg_s=ceiling_kg_s, firm_kg_s=min(balance.firm_kg_s, ceiling_kg_s)
        ),
    )
