"""Carrying out a plan's starts and stops on the plant as it now is, without a bump."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from controller.plant.models import Array
from controller.plant.schema import Plant
from controller.schedule.problem import Step
from controller.supervisor.station import Station
from controller.tracking.lineup import Lineup, Role
from drivers.points import Mode

# A stop may leave this much uncovered, or meter noise could put it off for ever.
_TOLERANCE_OF_DEMAND = 0.005
_TOLERANCE_OF_CAPACITY = 0.001
_WITH_MARGIN = 1.05


class Intent(NamedTuple):
    """Which boilers should run, by plan, by staging and by the backstop."""

    step: Step | None
    """With none for the moment, every boiler stays as it is."""
    coming: Step | None = None
    """One that is about to begin. A hand-over calls its starts at once, so that the new boiler is
    on line, and free to leave its minimum, by the time it is needed."""
    early: Collection[Station] = ()
    """They are to start in the next step, but are needed as soon as they have rested."""
    kept: Collection[Station] = ()
    """They are to go, but the demand that is coming still needs them."""
    backstop: Collection[Station] = ()

    def plans(self, index: int) -> bool:
        return any(step and step.modes[index].fired for step in (self.step, self.coming))


class Sequencer:
    """One scan's starts and stops."""

    def __init__(
        self,
        plant: Plant,
        stations: Sequence[Station],
        now_s: float,
        intent: Intent,
        hands_over: bool,
    ) -> None:
        step, coming, early, self._kept, backstop = intent
        called = [*early, *backstop]
        self._plant, self._stations, self._step, self._now_s = plant, stations, step, now_s
        self._hands_over = hands_over
        wanted = [mode.fired for mode in step.modes] if step else [s.guard.run for s in stations]
        if coming and hands_over:
            wanted = [fire or mode.fired for fire, mode in zip(wanted, coming.modes, strict=True)]
        wanted = [self._wanted(s, w or s in called) for s, w in zip(stations, wanted, strict=True)]
        self.roles = list(map(self._role, stations, wanted))
        self.runs = list(map(self._run, stations, wanted))
        for index, station in enumerate(stations):
            if self.roles[index] is Role.DRAINING and station.guard.is_out(now_s):
                self._stop_if_allowed(index)

    def make_room_for_starts(self, spare_gas_kg_s: Callable[[Lineup], float]) -> None:
        """A start waits until the gas line can feed it. Meanwhile the others give up that gas."""
        for index, station in enumerate(self._stations):
            called = self.runs[index] and not station.guard.run
            if called and station.in_hand and station.guard.may_start(self._now_s):
                self.roles[index] = Role.STARTING
                starting = zip(self._plant.boilers, self.roles, strict=True)
                needed_kg_s = sum(
                    b.gas_starting_kg_s for b, role in starting if role is Role.STARTING
                )
                self.runs[index] = needed_kg_s <= spare_gas_kg_s(self.lineup())

    def stop_the_relieved(self, demand_kg_s: float, ceilings_kg_s: Array) -> float:
        """Stop each leaving boiler whose last load the others can take in this very step.

        Where only their step limits are in the way, they must rise before it stops. The result is
        the total to aim for: the demand or, for that while, somewhat more.
        """
        leaving = [index for index, role in enumerate(self.roles) if role >= Role.LEAVING]
        if not leaving:
            return demand_kg_s
        lineup = self.lineup()
        if lineup.ceilings_kg_s is not None:
            ceilings_kg_s = np.minimum(ceilings_kg_s, lineup.ceilings_kg_s)
        now_kg_s = np.minimum(lineup.highest_kg_s, ceilings_kg_s)
        later_kg_s = np.where(
            np.isin(lineup.roles, (Role.FREE, Role.LEAVING)), ceilings_kg_s, now_kg_s
        )
        for index in leaving:
            if self._hands_over and self._stations[index] in self._kept:
                continue
            needed_kg_s = self._needed_kg_s(demand_kg_s, self._stations[index])
            lacking_kg_s = needed_kg_s - (now_kg_s.sum() - now_kg_s[index])
            if (lacking_kg_s <= 0 or not self._hands_over) and self._stop_if_allowed(index):
                now_kg_s[index] = later_kg_s[index] = 0.0
            elif later_kg_s.sum() - later_kg_s[index] >= needed_kg_s and self._may_stop(index):
                self.roles[index] = Role.DRAINING
                supply_kg_s = float(self.lineup().steam_kg_s.sum())
                return max(demand_kg_s, supply_kg_s + _WITH_MARGIN * lacking_kg_s)
        return demand_kg_s

    def lineup(self) -> Lineup:
        rows = list(map(self._loads, self._stations, self.roles))
        steam_kg_s, lowest_kg_s, highest_kg_s = np.array(rows).T
        planned_kg_s = np.array(self._step.steam_kg_s) if self._step else None
        # A fouled burner still takes full fire, but it cannot hold a steam set-point beyond it.
        ceilings_kg_s = [station.balance.ceiling_kg_s for station in self._stations]
        return Lineup(
            np.array(self.roles),
            steam_kg_s,
            lowest_kg_s,
            highest_kg_s,
            planned_kg_s,
            None if self._plant.pressure else np.array(ceilings_kg_s),
        )

    def _wanted(self, station: Station, planned: bool) -> bool:
        """Rules and operators' holds count at once, whatever the plan."""
        worth_it_s = 60 * station.boiler.startup_min + 2 * self._plant.schedule.step_s
        must_run = station.must_run and not station.guard.out_within(worth_it_s, self._now_s)
        return (planned or must_run) and station.available and not station.held_off

    def _role(self, station: Station, wanted: bool) -> Role:
        watch, guard, step_s = station.watch, station.guard, self._plant.tracking.step_s
        if watch.mode is Mode.STARTING or (watch.mode is Mode.OFF and guard.run):
            return Role.STARTING
        if not station.in_hand:
            return Role.HELD if watch.output_kg_s > 0 else Role.OFF
        if watch.mode is not Mode.ON:
            return Role.OFF
        if not guard.run:  # Its report may lag the stop; after a step, we believe it.
            return Role.OFF if self._now_s < guard.run_changed_s + step_s else Role.HELD
        if self._now_s == watch.since_s or (station.commanded and self._now_s == guard.matched_s):
            return Role.HELD
        if station.drains:
            return Role.DRAINING
        if wanted:
            return Role.FREE
        return Role.LEAVING if self._hands_over else Role.DRAINING

    def _run(self, station: Station, wanted: bool) -> bool:
        if station.watch.mode is Mode.ON:
            return station.guard.run
        return wanted and not station.guard.is_out(self._now_s)

    def _loads(self, station: Station, role: Role) -> tuple[float, float, float]:
        """A boiler's steam now, and the least and the most that it can be set to."""
        if role < Role.HELD:
            return 0.0, 0.0, 0.0
        steam_kg_s = station.supply_kg_s
        if role is Role.HELD:
            return steam_kg_s, steam_kg_s, steam_kg_s
        return steam_kg_s, *station.guard.reach(self._now_s)

    def _needed_kg_s(self, demand_kg_s: float, leaving: Station) -> float:
        # A plan may shed load by choice, where a shortfall is cheap. For want of this boiler its
        # shortfall is no choice, and the boiler steams for as long as it may.
        step, ahead_s = self._step, 2 * self._plant.schedule.step_s
        ordered = leaving.retiring or leaving.held_off
        missed = ordered or leaving.guard.out_within(ahead_s, self._now_s)
        if step and step.shortfall_kg_s > 0 and not missed:
            demand_kg_s = min(demand_kg_s, step.demand_kg_s - step.shortfall_kg_s)
        return demand_kg_s - max(
            _TOLERANCE_OF_DEMAND * demand_kg_s, _TOLERANCE_OF_CAPACITY * self._plant.capacity_kg_s
        )

    def _may_stop(self, index: int) -> bool:
        return self._stations[index].guard.may_stop(self._now_s)

    def _stop_if_allowed(self, index: int) -> bool:
        allowed = self._may_stop(index)
        if allowed:
            self.runs[index], self.roles[index] = False, Role.OFF
        return allowed
