"""The backstop: calling boilers on low pressure, with no need of a plan, a forecast or a meter.

Flows here are firing, counted as the steam that it should make. The pressure observer finds the
draw in the same terms, so a fouled burner, or a dead boiler that is still counted, cancels out.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from controller.control.limits import must_unload
from controller.control.state.balance import SAGGING
from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.control.times import INSTANT_S
from controller.plant.boiler import Boiler
from controller.plant.fuel import Fuel
from controller.plant.life_cycle import Phase
from controller.tracking.dispatch_limits import Envelope

_PATIENCE_S = 20.0
_AT_ITS_CEILING = 0.97
_REFILL_S = 900.0
_DEEPEST = 0.25  # Of the set-point. Further down, consumers get less rather than the header fall.


class Sag(NamedTuple):
    """A header below its band, with every boiler that we command at its ceiling."""

    missing_bar: float
    setpoint_bar: float
    storage_kg_bar: float
    draw_kg_s: float
    """What the consumers would take at full pressure."""
    capacity_kg_s: float
    """Of the boilers on line."""
    steam_max_kg_s: float
    spare_gas_kg_s: float


class Spare(NamedTuple):
    """A boiler that is starting, or that could be started."""

    boiler: Boiler
    ready_in_s: float
    ceiling_kg_s: float


def calls(
    state: PlantState, envelope: Envelope, short_since_s: float | None
) -> tuple[set[str], float | None]:
    """The names of the boilers that low pressure calls for, and since when it has been short."""
    if (sag := _sag(state, envelope)) is None:
        return set(), None
    if short_since_s is None:
        return set(), state.time_s
    if state.time_s - short_since_s < _PATIENCE_S - INSTANT_S:
        return set(), short_since_s
    return {boiler.name for boiler in needed(sag, _spares(state))}, short_since_s


def needed(sag: Sag, spares: Iterable[Spare]) -> list[Boiler]:
    """The quickest first, until they can carry the draw and refill the header in 15 minutes.

    A spare that would come after the header has recovered is not needed, nor is one that the gas
    supply could feed only at the others' expense.
    """
    hole_kg = sag.storage_kg_bar * sag.missing_bar
    deepest_kg = max(hole_kg, sag.storage_kg_bar * _DEEPEST * sag.setpoint_bar)
    capacity_kg_s, gas_kg_s, ahead_s, called = sag.capacity_kg_s, sag.spare_gas_kg_s, 0.0, []
    for boiler, ready_in_s, ceiling_kg_s in sorted(spares, key=lambda s: (s[1], -s[2])):
        to_spare_kg_s = capacity_kg_s - sag.draw_kg_s
        refilled_by_then = hole_kg <= to_spare_kg_s * max(_REFILL_S, ready_in_s - ahead_s)
        if refilled_by_then or capacity_kg_s >= sag.steam_max_kg_s:
            break
        on_gas = boiler.fuel is Fuel.GAS  # Any other supply is in its ceiling.
        if on_gas and gas_kg_s < max(boiler.starting_per_s, boiler.low_fire_per_s):
            continue
        hole_kg = min(hole_kg - to_spare_kg_s * (ready_in_s - ahead_s), deepest_kg)
        fed = min(1.0, gas_kg_s / boiler.full_fire_per_s) if on_gas else 1.0
        capacity_kg_s += fed * ceiling_kg_s
        gas_kg_s, ahead_s = gas_kg_s - on_gas * fed * boiler.full_fire_per_s, ready_in_s
        called.append(boiler)
    return called


def _sag(state: PlantState, envelope: Envelope) -> Sag | None:
    """None unless the pressure is below its band, and the boilers on line can do no more."""
    pressure, limits = state.header.pressure, state.setup.plant.header
    if pressure is None or pressure.reading_bar is None or not pressure.sags:
        return None
    capacity_kg_s, gas_kg_s = 0.0, sum(map(_gas_kg_s, state.boilers))
    gas_is_spent = gas_kg_s >= _AT_ITS_CEILING * limits.gas_max_kg_s
    for boiler, ceiling_kg_s in zip(state.boilers, envelope.ceilings_kg_s, strict=True):
        staying = boiler.controllable and boiler.command.run and not must_unload(state, boiler)
        supply_kg_s = boiler.supply_kg_s
        ceiling_kg_s = min(ceiling_kg_s, boiler.allowance.most_kg_s)
        if staying and boiler.style.point is None and boiler.phase is Phase.ON_LINE:
            # We cannot hurry its own controller, which is trusted until the pressure is low.
            supply_kg_s, staying = supply_kg_s if pressure.low else ceiling_kg_s, False
        if not supply_kg_s:
            continue
        starved = gas_is_spent and boiler.spec.fuel is Fuel.GAS
        if staying and not starved and supply_kg_s < _AT_ITS_CEILING * ceiling_kg_s:
            return None
        capacity_kg_s += supply_kg_s
    setpoint_bar = pressure.band.setpoint_bar
    draw_kg_s = max(0.0, pressure.observer.drawn_kg_s) * pressure.unseen
    return Sag(
        (1 - SAGGING) * setpoint_bar - pressure.reading_bar,
        setpoint_bar,
        pressure.storage_kg_bar(state.boilers),
        max(draw_kg_s, state.demand.kg_s) if pressure.empty else draw_kg_s,
        capacity_kg_s,
        limits.steam_max_kg_s,
        limits.gas_max_kg_s - gas_kg_s,
    )


def _gas_kg_s(boiler: BoilerState) -> float:
    """On line, by its fuel curve or by its meter, whichever is more."""
    if boiler.spec.fuel is not Fuel.GAS or not boiler.supply_kg_s:
        return 0.0
    by_curve_kg_s = boiler.spec.fuel_curve.fuel_per_s(boiler.supply_kg_s)
    return max(by_curve_kg_s, boiler.report.values.get(Fuel.GAS.meter, 0.0))


def _spares(state: PlantState) -> Iterator[Spare]:
    now_s, step_s = state.time_s, state.setup.plant.schedule.step_s
    for boiler in state.boilers:
        usable = boiler.counted_on and not (boiler.held_off or boiler.unfed)
        if not usable or boiler.phase is Phase.ON_LINE:
            continue
        spec, ready_in_s = boiler.spec, boiler.to_steam_s
        if not boiler.restrictions.out_within(ready_in_s + step_s, now_s):
            yield Spare(spec, ready_in_s, boiler.balance.ceiling_kg_s)
