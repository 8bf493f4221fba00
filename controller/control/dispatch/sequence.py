"""Carrying out a commitment's starts and stops without a bump in the steam."""

from collections.abc import Callable, Iterator

import numpy as np

from controller.control.dispatch.two_stage import with_fires_chosen
from controller.control.limits import is_out, may_change_call, must_unload, reach
from controller.control.state.boiler import BoilerState
from controller.control.state.commitment import Commitment
from controller.control.state.plant import GUESS_SETTLES_S, PlantState
from controller.plant.fuel import Fuel
from controller.plant.life_cycle import Phase
from controller.plant.models import Array
from controller.tracking.dispatch_limits import DispatchLimits, Envelope, Role
from drivers.points import Mode

# A stop may leave this much uncovered, or meter noise could put it off for ever.
_TOLERANCE_OF_DEMAND = 0.005
_TOLERANCE_OF_CAPACITY = 0.001
_WITH_MARGIN = 1.05


class Sequencer:
    """One scan's work on `runs`, `roles` and `loads_kg_s`, which have an entry for each boiler."""

    _UNWANTED = Role.LEAVING

    def __init__(self, state: PlantState, commitment: Commitment) -> None:
        self._state, self._commitment, self._boilers = state, commitment, state.boilers
        self.roles = list(map(self._role, state.boilers, commitment.wanted))
        self.runs = list(map(self._run, state.boilers, commitment.wanted))
        self.loads_kg_s = [boiler.supply_kg_s for boiler in state.boilers]
        for index, boiler in enumerate(state.boilers):
            if self.roles[index] is Role.DRAINING and is_out(state, boiler):
                self._stop_if_allowed(index)

    def make_room_for_starts(self, spare_gas_kg_s: Callable[[DispatchLimits], float]) -> None:
        """A start waits until the gas supply can feed it. Meanwhile the others give up that gas."""
        for index, boiler in enumerate(self._boilers):
            called = self.runs[index] and not boiler.command.run
            if called and boiler.controllable and may_change_call(self._state, boiler):
                self.roles[index] = Role.STARTING
                if boiler.spec.fuel is Fuel.GAS:
                    self.runs[index] = self._starting_gas_kg_s() <= spare_gas_kg_s(self.limits())

    def switch_fires(self, total_kg_s: float, envelope: Envelope) -> bool:
        """Choose low or high fire for the boilers that have only those. True if one changes."""
        before, step = self.loads_kg_s, self._commitment.step
        self.loads_kg_s = with_fires_chosen(self._state, self.roles, step, total_kg_s, envelope)
        return self.loads_kg_s != before

    def hand_over(self, demand_kg_s: float, ceilings_kg_s: Array) -> float:
        """Stop each leaving boiler whose last load the others can take in this very step.

        Where only their rate limits are in the way, they must rise before it stops. The result is
        the total to aim for: the demand or, for that while, somewhat more.
        """
        if not (leaving := [i for i in self._leaving() if not self._commitment.kept[i]]):
            return demand_kg_s
        limits = self.limits()
        ceilings_kg_s = np.minimum(ceilings_kg_s, limits.ceilings_kg_s)
        movable = np.isin(self.roles, (Role.FREE, Role.LEAVING))
        unlimited = movable & [not boiler.style.modulated for boiler in self._boilers]
        now_kg_s = np.minimum(np.where(unlimited, np.inf, limits.highest_kg_s), ceilings_kg_s)
        later_kg_s = np.where(movable, ceilings_kg_s, now_kg_s)
        now_kg_s[[self._has_to_relight(boiler) for boiler in self._boilers]] = 0.0
        for index in leaving:
            if self._awaits_proof():
                break
            boiler = self._boilers[index]
            needed_kg_s = self._needed_kg_s(demand_kg_s, boiler)
            lacking_kg_s = needed_kg_s - (now_kg_s.sum() - now_kg_s[index])
            enough_later = later_kg_s.sum() - later_kg_s[index] >= needed_kg_s
            if lacking_kg_s <= 0 and self._stop_if_allowed(index):
                now_kg_s[index] = later_kg_s[index] = 0.0
            elif lacking_kg_s <= 0 and unlimited.sum() > unlimited[index]:
                # Those take its load only as it gives that up, and the pressure begins to fall.
                self.roles[index], now_kg_s[index] = Role.DRAINING, boiler.spec.steam_min_kg_s
            elif enough_later and may_change_call(self._state, boiler):
                self.roles[index] = Role.DRAINING
                supply_kg_s = float(self.limits().steam_kg_s.sum())
                return max(demand_kg_s, supply_kg_s + self._rise_kg_s(lacking_kg_s))
        return demand_kg_s

    def limits(self) -> DispatchLimits:
        """Tracking takes a boiler that it cannot modulate at the load that it has."""
        step, boilers = self._commitment.step, self._boilers
        roles = [
            role if boiler.style.modulated else min(role, Role.HELD)
            for boiler, role in zip(boilers, self.roles, strict=True)
        ]
        rows = list(map(self._loads, boilers, roles, self.loads_kg_s))
        steam_kg_s, lowest_kg_s, highest_kg_s = np.array(rows).T
        # A fouled burner still takes full fire, but it cannot hold a steam set-point beyond it.
        ceilings = [
            b.balance.ceiling_kg_s if b.style.meters_out_steam else b.allowance.most_kg_s
            for b in boilers
        ]
        in_standby = (b.spec for b in boilers if b.mode is Mode.STANDBY)
        return DispatchLimits(
            np.array(roles),
            steam_kg_s,
            lowest_kg_s,
            highest_kg_s,
            np.array(step.steam_kg_s) if step else None,
            np.array(ceilings),
            sum(spec.standby_per_s for spec in in_standby if spec.fuel is Fuel.GAS),
        )

    def _starting_gas_kg_s(self) -> float:
        roles = zip(self._boilers, self.roles, strict=True)
        starting = (boiler.spec for boiler, role in roles if role is Role.STARTING)
        return sum(spec.starting_per_s for spec in starting if spec.fuel is Fuel.GAS)

    def _rise_kg_s(self, lacking_kg_s: float) -> float:
        """A pressure loop's total creeps as it settles, and would renew a small lack for ever."""
        plant = self._state.setup.plant
        creep_kg_s = _TOLERANCE_OF_CAPACITY * plant.capacity_kg_s if plant.pressure else 0.0
        return _WITH_MARGIN * lacking_kg_s + creep_kg_s

    def _leaving(self) -> Iterator[int]:
        return (index for index, role in enumerate(self.roles) if role >= Role.LEAVING)

    def _has_to_relight(self, boiler: BoilerState) -> bool:
        """The header would sag during its purge, unless that has pressure to spare."""
        pressure = self._state.header.pressure
        spare = pressure is None or pressure.near_high
        return boiler.style.cycles and boiler.report.cycling and not spare

    def _awaits_proof(self) -> bool:
        """Where the demand is a guess, one stop must have proved right before the next."""
        state, since_s = self._state, self._state.time_s - 2 * GUESS_SETTLES_S
        if not state.header.rests_on_a_guess(self._boilers):
            return False
        stopped = (b.command for b, runs in zip(self._boilers, self.runs, strict=True) if not runs)
        return any(command.run or command.run_changed_s > since_s for command in stopped)

    def _role(self, boiler: BoilerState, wanted: bool) -> Role:
        state, phase, command = self._state, boiler.phase, boiler.command
        if phase in (Phase.CALLED, Phase.STARTING, Phase.ABORTING):
            return Role.STARTING
        if not boiler.controllable:
            return Role.HELD if boiler.report.output_kg_s > 0 else Role.OFF
        if phase is Phase.STOPPING:  # Its report may lag the stop; after a step, we believe it.
            lags = state.time_s < command.run_changed_s + state.setup.plant.tracking.step_s
            return Role.OFF if lags else Role.HELD
        if phase is not Phase.ON_LINE or boiler.must_shed:
            return Role.OFF
        just_matched = boiler.commanded and state.time_s == command.matched_s
        if just_matched or state.time_s == boiler.report.since_s:
            return Role.HELD
        if must_unload(state, boiler):
            return Role.DRAINING
        return Role.FREE if wanted else self._UNWANTED

    def _run(self, boiler: BoilerState, wanted: bool) -> bool:
        if boiler.mode is Mode.ON:
            return boiler.command.run
        return wanted and not is_out(self._state, boiler)

    def _loads(
        self, boiler: BoilerState, role: Role, steam_kg_s: float
    ) -> tuple[float, float, float]:
        """A boiler's steam now, and the least and the most that it can be set to."""
        if role < Role.HELD:
            return 0.0, 0.0, 0.0
        if role is Role.HELD:
            return steam_kg_s, steam_kg_s, steam_kg_s
        return steam_kg_s, *reach(self._state, boiler)

    def _needed_kg_s(self, demand_kg_s: float, leaving: BoilerState) -> float:
        if self._state.production.shut_down:
            return 0.0
        # A plan may shed load by choice, where a shortfall is cheap. For want of this boiler its
        # shortfall is no choice, and the boiler steams for as long as it may.
        plant, step = self._state.setup.plant, self._commitment.step
        out_soon = leaving.restrictions.out_within(2 * plant.schedule.step_s, self._state.time_s)
        missed = leaving.record.retiring or leaving.held_off or out_soon
        if step and step.shortfall_kg_s > 0 and not missed:
            demand_kg_s = min(demand_kg_s, step.demand_kg_s - step.shortfall_kg_s)
        return demand_kg_s - max(
            _TOLERANCE_OF_DEMAND * demand_kg_s, _TOLERANCE_OF_CAPACITY * plant.capacity_kg_s
        )

    def _stop_if_allowed(self, index: int) -> bool:
        allowed = may_change_call(self._state, self._boilers[index])
        if allowed:
            self.runs[index], self.roles[index] = False, Role.OFF
        return allowed
