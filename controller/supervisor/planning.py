"""When to ask for a plan, and the problem to ask: the plant as it is, with room to hand over."""

import math
from collections.abc import Sequence
from dataclasses import replace

from controller.plant.boiler import Boiler
from controller.plant.schema import Plant
from controller.schedule.problem import Dwell, Problem, Unit
from controller.supervisor import wear
from controller.supervisor.guard import INSTANT_S, unloading_s
from controller.supervisor.memory import Memory
from controller.supervisor.station import Station
from controller.supervisor.strategy import Strategy
from controller.tracking.mpc import Interval
from controller.tracking.tracker import Tracker
from drivers.points import Mode

_LEAD_S = 30.0  # A step's plan is asked for this early, to be there when the step begins.
_SLACK = 0.05  # A wait that runs this part of a step over is left to the guard.
_LARGE_PLANT, _LARGE_GAP = 20, 1e-3  # There the last tenth of a percent takes most of the time.


class Planning:
    """Steps lie on a grid through `origin_s`. A plan asked for in between begins at once."""

    def __init__(
        self, plant: Plant, strategy: Strategy, tracker: Tracker, origin_s: float, memory: Memory
    ) -> None:
        self._strategy = strategy
        self._plant, self._tracker, self._origin_s = plant, tracker, origin_s
        self._step_s = plant.schedule.step_s
        self._memory = memory
        self._dwells = [self._dwell(boiler) for boiler in plant.boilers]
        # A shorter horizon would stop a boiler without seeing that it cannot be back in time.
        longest_return = max(dwell.off + dwell.starting for dwell in self._dwells)
        self.horizon_steps = max(plant.schedule.horizon_steps, longest_return + 2)

    def due(self, now_s: float, urgent: bool) -> float | None:
        """The start of the plan to ask for now, if any."""
        lead_s = min(_LEAD_S, self._step_s / 2)
        regular = now_s + lead_s >= self._memory.next_plan_s - INSTANT_S
        if not (urgent or regular):
            return None
        start_s = self._grid_s(now_s + (0.0 if urgent else lead_s) + INSTANT_S)
        self._memory.next_plan_s = max(self._memory.next_plan_s, start_s + self._step_s)
        return start_s if now_s - start_s <= _SLACK * self._step_s else now_s

    def problem(
        self, start_s: float, demand_kg_s: tuple[float, ...], stations: Sequence[Station] | None
    ) -> Problem:
        """Without stations, the plan chooses which boilers are on at first."""
        count, pressure, strategy = len(demand_kg_s), self._plant.pressure, self._strategy
        kept = wear.kept(self._plant, stations or (), start_s, min(demand_kg_s))
        units = []
        for index, boiler in enumerate(self._plant.boilers):
            station = stations[index] if stations else None
            unit = self._unit(index, start_s, count, station)
            unit = replace(
                unit,
                must_run_steps=count if boiler.name in self._plant.rules.must_run else 0,
                on_h=self._plant.rules.hours_before.get(boiler.name, 0.0),
            )
            if station:
                unit = self._with_wear(unit, station, start_s, station in kept)
                unit = self._with_holds(unit, station, start_s)
            units.append(unit)
        end_s = 3600 * self._plant.schedule.end_value_h if strategy.values_the_end else 0.0
        return Problem(
            self._plant,
            start_s,
            demand_kg_s,
            self._with_turns(units),
            gas_margin_kg_s=self._tracker.header_margin_kg_s
            if strategy.plans_what_tracking_delivers
            else 0.0,
            gap=_LARGE_GAP if len(units) >= _LARGE_PLANT else Problem.gap,
            last_step_weight=max(1.0, end_s / self._step_s),
            headroom_pct=pressure.headroom_pct if pressure else 0.0,
            keeps_one_on_line=pressure is not None,
        )

    def range_kg_s(self, index: int, station: Station | None) -> Interval:
        """The steam that a plan may ask of a boiler."""
        boiler, tracker = self._plant.boilers[index], self._tracker
        low_kg_s, high_kg_s = boiler.steam_min_kg_s, boiler.steam_max_kg_s
        if self._strategy.plans_what_tracking_delivers:
            low_kg_s, high_kg_s = tracker.floor_kg_s.item(index), tracker.ceiling_kg_s.item(index)
        if station:
            high_kg_s = min(high_kg_s * station.balance.per_fire, station.balance.ceiling_kg_s)
            low_kg_s = min(low_kg_s * station.balance.per_fire, high_kg_s)
        return Interval(low_kg_s, high_kg_s)

    def _with_holds(self, unit: Unit, station: Station, start_s: float) -> Unit:
        guard, steps = station.guard, self._plant.schedule.steps
        if held := steps(guard.held_off_until_s - start_s):
            if unit.mode is Mode.ON:
                return replace(unit, must_run_steps=0, held_off_steps=held * station.counted_on)
            out = tuple(out or t < held for t, out in enumerate(unit.out))
            return replace(unit, out=out)
        held = steps(guard.held_on_until_s - start_s)
        return replace(unit, must_run_steps=max(unit.must_run_steps, held))

    def _with_wear(self, unit: Unit, station: Station, start_s: float, kept: bool) -> Unit:
        spent_steps = self._plant.schedule.steps(wear.next_start_s(self._plant, station) - start_s)
        return replace(
            unit,
            starts_s=tuple(station.starts_s),
            kept_steps=max(0, spent_steps - unit.dwell.off) if kept else 0,
            on_h=wear.on_h(self._plant, station),
        )

    def _with_turns(self, units: Sequence[Unit]) -> tuple[Unit, ...]:
        turns = {i: wear.turn(self._plant, u.on_h) for i, u in enumerate(units) if u.shares_hours}
        least = min(turns.values(), default=0)
        return tuple(
            replace(unit, turns_ahead=turns.get(i, least) - least) for i, unit in enumerate(units)
        )

    def _grid_s(self, time_s: float) -> float:
        return self._origin_s + self._step_s * math.floor((time_s - self._origin_s) / self._step_s)

    def _dwell(self, boiler: Boiler) -> Dwell:
        """A hand-over puts off the stop until after unloading, and the off-time with it."""
        schedule = self._plant.schedule
        dwell = Dwell.of(boiler, schedule)
        off_s = boiler.min_off_min * 60 + unloading_s(boiler, self._plant.tracking.step_s)
        return dwell._replace(off=schedule.steps(off_s)) if self._strategy.hands_over else dwell

    def _unit(self, index: int, start_s: float, count: int, station: Station | None) -> Unit:
        dwell = self._dwells[index]
        if station and not station.counted_on:
            steam_kg_s = 0.0 if station.in_hand else station.firm_kg_s
            if steam_kg_s > 0:
                return Unit(dwell, steam_kg_s, steam_kg_s, (False,) * count, Mode.ON, count)
            return Unit(dwell, 0.0, 0.0, (True,) * count, Mode.OFF)
        boiler = self._plant.boilers[index]
        outages = self._plant.outages_of(boiler)
        # With a hand-over it is out a step early, so that its replacement is on line in time.
        ahead_s = self._step_s * (2 if self._strategy.hands_over else 1)
        times_s = (start_s + step * self._step_s for step in range(count))
        out = tuple(any(span.overlaps(t, t + ahead_s) for span in outages) for t in times_s)
        mode, hold_steps = self._state(station, start_s) if station else (None, 0)
        return Unit(dwell, *self.range_kg_s(index, station), out, mode, hold_steps)

    def _state(self, station: Station, start_s: float) -> tuple[Mode, int]:
        """The mode that a boiler is in or has been called to, and the steps it must still last."""
        boiler, guard = station.boiler, station.guard
        mode, since_s = station.watch.mode, station.watch.since_s
        if mode is None or mode.fired != guard.run:
            mode, since_s = Mode.STARTING if guard.run else Mode.OFF, guard.run_changed_s
        minutes = {
            Mode.OFF: boiler.min_off_min,
            Mode.STARTING: boiler.startup_min,
            Mode.ON: boiler.min_on_min,
        }[mode]
        left_s = since_s + minutes * 60 - start_s
        return mode, self._plant.schedule.steps(left_s - _SLACK * self._step_s)
