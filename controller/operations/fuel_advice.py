"""When to change a dual-fuel burner's fuel. We advise that, and never command it.

The demand is shared among the usable boilers, the cheapest first and within each fuel's supply,
once as they are fired and once with the change. So a burner that stands idle on a dear fuel is
judged by what it would take off the others.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from controller.control.estimate.signals import lagged
from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.operations.schema import FuelAdvice
from controller.operations.units import units_of
from controller.plant.boiler import Boiler
from controller.plant.cost import full_load_cost_per_t
from controller.plant.fuel import Fuel
from drivers.points import Mode

_EVERY_S = 60.0
_SMOOTHED_OVER_S = 600.0
_GIVEN_AFTER_S, _WITHDRAWN_AFTER_S = 300.0, 900.0
_CLEARLY, _STILL = 0.05, 0.025
"""By how much a burner's steam must be cheaper: for advice to be given, and to stand."""
_NOTICEABLE = 0.01  # Of the demand.
_TO_SPARE = 1.15  # No saving is advised that would leave steam short at so many times the demand.


class _Served(NamedTuple):
    steam_kg_s: float
    cost_per_h: float


class FuelAdviser:
    def __init__(self) -> None:
        self._standing: dict[str, FuelAdvice] = {}
        self._differs_since_s: dict[str, float] = {}
        """For each burner: since when advice has been due but not given, or the reverse."""
        self._weighed_s, self._demand_kg_s = -math.inf, 0.0

    @property
    def advice(self) -> tuple[FuelAdvice, ...]:
        return tuple(self._standing.values())

    def note(self, state: PlantState) -> list[FuelAdvice]:
        """The result is the advice that is new."""
        duals, now_s = (
            {b.name: b.spec for b in state.boilers if len(b.spec.fuels) > 1},
            state.time_s,
        )
        for name, advice in list(self._standing.items()):
            if name not in duals or duals[name].fuel is advice.fuel:
                del self._standing[name]
                self._differs_since_s.pop(name, None)
        if not duals or state.demand.source == "unknown" or 0 <= now_s - self._weighed_s < _EVERY_S:
            return []
        elapsed_s, self._weighed_s = now_s - self._weighed_s, now_s
        if 0 < elapsed_s < _SMOOTHED_OVER_S:
            self._demand_kg_s = lagged(
                self._demand_kg_s, state.demand.kg_s, elapsed_s, _SMOOTHED_OVER_S
            )
        else:  # At first, after a gap, or after a step of the clock.
            self._demand_kg_s, self._differs_since_s = state.demand.kg_s, {}
        due = {advice.boiler: advice for advice in self._due(state)}
        return [new for name in duals if (new := self._settle(name, due.get(name), now_s))]

    def _settle(self, name: str, due: FuelAdvice | None, now_s: float) -> FuelAdvice | None:
        """Advice comes and goes only once that has been right for a while."""
        stands = name in self._standing
        if bool(due) != stands:
            lasted_s = now_s - self._differs_since_s.setdefault(name, now_s)
            if lasted_s < (_WITHDRAWN_AFTER_S if stands else _GIVEN_AFTER_S):
                return None
        self._differs_since_s.pop(name, None)
        if due:
            self._standing[name] = due
        else:
            self._standing.pop(name, None)
        return None if stands else due

    def _due(self, state: PlantState) -> Iterator[FuelAdvice]:
        """Each counts on the changes before it, as they may share a supply."""
        usable = [b for b in state.boilers if b.mode is Mode.ON or _could_run(b)]
        specs = {boiler.name: boiler.spec for boiler in usable}
        for boiler in sorted(usable, key=lambda boiler: boiler.name not in self._standing):
            for fuel in set(boiler.spec.fuels) - {boiler.spec.fuel}:
                changed = specs | {boiler.name: boiler.spec.fired_on(fuel)}
                if boiler.report.answers and (advice := self._weigh(state, boiler, specs, changed)):
                    specs = changed
                    yield advice

    def _weigh(
        self,
        state: PlantState,
        boiler: BoilerState,
        specs: Mapping[str, Boiler],
        changed: Mapping[str, Boiler],
    ) -> FuelAdvice | None:
        name, demand_kg_s, sides = boiler.name, self._demand_kg_s, (specs, changed)
        before, after = (_served(state, side, demand_kg_s) for side in sides)
        more_kg_s = after.steam_kg_s - before.steam_kg_s
        saves_per_h = before.cost_per_h - after.cost_per_h
        if more_kg_s > _NOTICEABLE * demand_kg_s:
            return _advice(state, boiler.spec, changed[name].fuel, saves_per_h, more_kg_s)
        now_per_t, then_per_t = (full_load_cost_per_t(state.prices, side[name]) for side in sides)
        cheaper = then_per_t < (1 - (_STILL if name in self._standing else _CLEARLY)) * now_per_t
        could, would = (_served(state, side, _TO_SPARE * demand_kg_s) for side in sides)
        if cheaper and round(saves_per_h) > 0 and would.steam_kg_s >= could.steam_kg_s - 1e-6:
            return _advice(state, boiler.spec, changed[name].fuel, saves_per_h, 0.0)
        return None


def _could_run(boiler: BoilerState) -> bool:
    """One that is under local control can be started by whoever changes its fuel."""
    return boiler.report.answers and not (boiler.mode is Mode.LOCKED_OUT or boiler.must_be_off)


def _served(state: PlantState, specs: Mapping[str, Boiler], demand_kg_s: float) -> _Served:
    """Each boiler at its cost at full load. Those on line make their minimum in any case."""
    plant, prices = state.setup.plant, state.prices
    left_per_s = {fuel: plant.supply_per_s(fuel) for fuel in Fuel}
    left_per_s[Fuel.ELECTRICITY] = state.header.power_kw
    on_line = {boiler.name for boiler in state.boilers if boiler.mode is Mode.ON}
    ranked = sorted(specs.values(), key=lambda spec: full_load_cost_per_t(prices, spec))
    floors = [(spec, spec.steam_min_kg_s * (spec.name in on_line)) for spec in ranked]
    steam_kg_s = cost_per_h = 0.0
    for spec, room_kg_s in (*floors, *((s, s.steam_max_kg_s - kg_s) for s, kg_s in floors)):
        per_kg = spec.full_fire_per_s / spec.steam_max_kg_s
        kg_s = min(room_kg_s, demand_kg_s - steam_kg_s, left_per_s[spec.fuel] / per_kg)
        left_per_s[spec.fuel] -= kg_s * per_kg
        steam_kg_s += kg_s
        cost_per_h += 3.6 * kg_s * full_load_cost_per_t(prices, spec)
    return _Served(steam_kg_s, cost_per_h)


def _advice(
    state: PlantState, spec: Boiler, fuel: Fuel, saves_per_h: float, more_kg_s: float
) -> FuelAdvice:
    units = units_of(state.setup.plant)
    money = f"about {float(f'{abs(saves_per_h):.2g}'):,.0f} {units.currency} an hour"
    why = f"At the present demand that saves {money}."
    if more_kg_s:
        why = (
            f"The supply of {spec.fuel} limits the steam. That gives {units.steam.text(more_kg_s)} "
            f"more, for {money} {'less' if saves_per_h > 0 else 'more'}."
        )
    return FuelAdvice(
        boiler=spec.name,
        fuel=fuel,
        cause="supply" if more_kg_s else "cost",
        saves_per_h=saves_per_h,
        more_steam_kg_s=more_kg_s,
        text=f"Change {spec.name} from {spec.fuel} to {fuel}. {why}",
    )
