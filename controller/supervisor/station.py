"""One boiler in the supervisor's charge: its readings, its guard, and how far it is trusted."""

from collections.abc import Mapping, Sequence

from controller.control.estimate.signals import BoilerSignals
from controller.control.estimate.state import BoilerBalance
from controller.plant.boiler import Boiler
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.schedule.problem import Premise
from controller.supervisor.alarms import BOILER_ALARMS, ROWS, Reaction
from controller.supervisor.guard import ANSWER_WITHIN_S, FOLLOWS_WITHIN, Command, Guard, unloading_s
from controller.supervisor.memory import NEVER_S, StationMemory
from controller.supervisor.overrides import Action, Override, until_s
from controller.supervisor.watch import JOINING_S, Watch
from drivers.points import Mode, Reading
from drivers.units import DAY_S

_SLOW_START = 0.1  # Of the start-up time, beyond it.
_GIVE_UP_AFTER_S = 600.0  # Beyond twice the start-up time.
_BARRED_S = 3600.0
# For so long plans ignore a link's trouble: a firing boiler's watchdog, and a few polls otherwise.
_RIDE_THROUGH_FIRING_S, _RIDE_THROUGH_OFF_S = 90.0, 10.0
_A_FEW_POLLS_S = 60.0
_NOTHING = 0.01  # Of full load.
_LINK_TROUBLES = ("silent", "refuses")
_FOLLOWING = [row for row in BOILER_ALARMS if row.reaction is Reaction.FOLLOW]
_TAKEN_OUT = (Reaction.FOLLOW, Reaction.WORK_AROUND, Reaction.REPLACE)
_BY_READINGS = [row for row in BOILER_ALARMS if row.reaction in _TAKEN_OUT]
_BY_BALANCE = [row for row in BOILER_ALARMS if row.reaction not in _TAKEN_OUT]


class Station(StationMemory):
    watch: Watch
    guard: Guard
    balance: BoilerBalance
    __eq__, __hash__ = object.__eq__, object.__hash__  # Two boilers can be in the same state.
    commanded: bool = False
    """Whether our commands are written to the plant."""

    def __init__(
        self,
        plant: Plant,
        boiler: Boiler,
        memory: StationMemory,
        outages: Sequence[Span],
        overrides: Sequence[Override],
        settled: bool,
        scan_s: float,
    ) -> None:
        super().__init__(**vars(memory))
        self.boiler, self._scan_s = boiler, scan_s
        self.balance = memory.balance or BoilerBalance(0, False, 0, 1, boiler.steam_max_kg_s, 0)
        self._unloading_s = unloading_s(boiler, plant.tracking.step_s)
        self.watch = Watch(boiler, plant.points(boiler.name), memory.watch, settled)
        self.guard = Guard(self.watch, memory.guard, plant.tracking.step_s, outages, scan_s)
        self.guard.held_on_until_s = until_s(overrides, Action.HOLD_ON, boiler.name)
        self.guard.held_off_until_s = until_s(overrides, Action.HOLD_OFF, boiler.name)
        hold = [Span(NEVER_S, s) for s in [self.guard.held_off_until_s] if s != NEVER_S]
        self._absences = (*outages, *hold)
        self._always_runs = boiler.name in plant.rules.must_run
        self.holding: dict[str, object] = {}
        self._react()

    def read(
        self,
        readings: Mapping[str, Reading],
        now_s: float,
        commanded: bool,
        match: bool,
        may_cut_out: bool,
    ) -> None:
        """Take in a scan's readings.

        `match` asks that the commands be made to match the boiler in any case. `may_cut_out` says
        that a stop of its own is more likely its pressure cut-out than a fault.
        """
        watch, guard = self.watch, self.guard
        mode_before, followed, lost = watch.mode, self._follows, not self.reachable
        assumed_kg_s, silent_s = watch.output_kg_s, 0.0 if watch.answers else now_s - self.heard_s
        watch.read(readings, now_s)
        moved = abs(watch.output_kg_s - assumed_kg_s) > self._tolerance_kg_s
        self._was_misjudged = watch.answers and silent_s > _RIDE_THROUGH_OFF_S and moved
        self.heard_s = now_s if watch.answers else self.heard_s
        self._count(mode_before, now_s)
        self.read_s, self.commanded = now_s, commanded
        if commanded:
            guard.note_delivery(now_s, prompt_s=1.5 * self._scan_s)
        changed = watch.mode is not mode_before
        unasked = changed and watch.mode is not None and watch.mode.fired != guard.run
        follows = any(row.condition(self) for row in _FOLLOWING)
        if guard.awaited:
            self._note_answer(commanded and not match, link_is_back=followed and not follows)
        ours = commanded and not (match or follows or followed)
        cut_out = may_cut_out and mode_before is Mode.ON
        if ours and unasked and watch.mode is Mode.OFF and not cut_out:
            self._bar(dropped_out=mode_before is Mode.ON)
        elif ours and self._start_has_failed:
            self._bar(dropped_out=False)
        elif watch.answers and (not watch.remote or watch.mode is Mode.ON):
            guard.barred_until_s = NEVER_S  # Someone on site has seen to it.
        # Matched anew after each lost poll, a boiler on a poor link could never be moved.
        still_ours = lost and now_s - self.available_s <= _A_FEW_POLLS_S and guard.is_held
        if watch.answers and (unasked or follows or match or (followed and not still_ours)):
            guard.match(now_s)
        self._note_deviation(ours)
        self.holding = {row.key: found for row in _BY_READINGS if (found := row.condition(self))}
        self.conditions = tuple(self.holding)
        self._react()
        if self.available:
            self.available_s = now_s
        if unasked and (commanded or mode_before is not None):
            self.surprised_s = now_s

    @property
    def signals(self) -> BoilerSignals:
        watch = self.watch
        return BoilerSignals(
            self.boiler,
            on_line=watch.mode in (None, Mode.ON),
            on_line_s=self.read_s - watch.since_s,
            starting=watch.mode is Mode.STARTING or self.guard.run,
            answers=watch.answers,
            reachable=self.reachable,
            controllable=self.in_hand,
            fire_kg_s=self.fired_kg_s if watch.takes_firing else self._set_kg_s,
            steam_kg_s=watch.values.get("steam_kg_s"),
            by_gas_kg_s=watch.by_gas_kg_s,
            gauge_bar=watch.values.get("pressure_bar"),
        )

    def take(self, balance: BoilerBalance) -> bool:
        """Its part of this scan's balance. The result says that its past fire was misjudged."""
        before, self.balance = self.balance, balance
        self.holding |= {row.key: found for row in _BY_BALANCE if (found := row.condition(self))}
        if balance.stopped:
            self.watch.steam_kg_s = 0.0
        return balance.stopped != before.stopped or self._was_misjudged

    @property
    def premise(self) -> Premise:
        free, firm_kg_s = self.counted_on, self.firm_kg_s
        most_kg_s = self.balance.ceiling_kg_s if free else firm_kg_s
        within_kg_s = 0.0 if free else self._tolerance_kg_s
        return Premise(
            free, firm_kg_s > 0, most_kg_s, within_kg_s, self.surprised_s, self._absences
        )

    def command(self, wish: Command) -> Command:
        """The guard's answer to the wish or, for a boiler that is not in hand, to a safer one."""
        if self.ignores_its_setpoint:
            # Near enough to cause no bump when it follows again, and far enough to show it.
            steam_kg_s, away_kg_s = self.watch.output_kg_s, 2 * self._tolerance_kg_s
            near_kg_s = min(
                max(self.guard.setpoint_kg_s, steam_kg_s - away_kg_s), steam_kg_s + away_kg_s
            )
            wish = Command(self.guard.run, near_kg_s)
        elif not self.in_hand:
            wish = self.guard.command
        return self.guard.approve(wish, self.read_s)

    def relieve(self, wish: Command, stop: bool, may_start: bool) -> Command:
        """At high pressure: low fire, and a stop that is wished for or forced."""
        self.guard.relieve(stop, self.read_s)
        run = wish.run and not stop and (self.guard.run or may_start)
        return self.command(Command(run, self.guard.setpoint_kg_s))

    @property
    def supply_kg_s(self) -> float:
        """Its steam. For a boiler that obeys, the set-point says that better than any meter."""
        obeys = self.in_hand and self.guard.run and self.watch.mode is Mode.ON
        return self.guard.setpoint_kg_s if obeys else self.watch.output_kg_s

    @property
    def fired_kg_s(self) -> float:
        """The steam that its fire has been making."""
        if self.watch.fire_is_read or self.watch.cycling or not self.commanded:
            return self.watch.output_kg_s
        return self.supply_kg_s

    @property
    def making_kg_s(self) -> float:
        """The steam that it really makes at its present command."""
        moved = self.in_hand and self.watch.takes_firing
        return self.supply_kg_s * self.balance.per_fire if moved else self.balance.making_kg_s

    @property
    def firm_kg_s(self) -> float:
        """The most that it can be counted on for, as it is now."""
        kg_s = self.balance.firm_kg_s
        return kg_s if kg_s > _NOTHING * self.boiler.steam_max_kg_s else 0.0

    @property
    def counted_on(self) -> bool:
        """Whether it is available, or was until a link's trouble that may still pass."""
        if self.available or self.reachable:
            return self.available
        firing = self.guard.run or self.watch.mode is Mode.ON
        ride_s = _RIDE_THROUGH_FIRING_S if firing else _RIDE_THROUGH_OFF_S
        sound = not (self.retiring or self.balance.stopped)
        only_its_link = all(key in _LINK_TROUBLES for key in self.conditions)
        return sound and only_its_link and self.read_s - self.available_s <= ride_s

    @property
    def steams_beyond_reach(self) -> bool:
        return not self.reachable and self.watch.mode is Mode.ON and self.firm_kg_s > 0

    @property
    def has_just_joined(self) -> bool:
        return self.watch.mode is Mode.ON and self.read_s - self.watch.since_s <= JOINING_S

    @property
    def drains(self) -> bool:
        """Whether it must be unloaded now, to be off by its outage."""
        return bool(self.guard.outages) and self.guard.out_within(self._unloading_s, self.read_s)

    @property
    def held_off(self) -> bool:
        return self.read_s < self.guard.held_off_until_s

    @property
    def must_run(self) -> bool:
        return not self.held_off and (self._always_runs or self.read_s < self.guard.held_on_until_s)

    # What the alarm table asks.

    @property
    def lockout(self) -> str:
        if self.watch.mode is not Mode.LOCKED_OUT:
            return ""
        code = self.watch.values.get("fault_code")
        return "fault code unknown" if code is None else f"fault code {code:g}"

    @property
    def bad_meters(self) -> list[str]:
        doubted = ["steam_kg_s disagrees with its fire"] * self.balance.meter_doubted
        return self.watch.bad_meters or doubted

    @property
    def barred(self) -> bool:
        return self.read_s < self.guard.barred_until_s

    @property
    def call_unanswered(self) -> bool:
        mode, guard = self.watch.mode, self.guard
        waited = guard.awaited and self.read_s - guard.run_changed_s > ANSWER_WITHIN_S
        return waited and mode is not None and mode.fired != guard.run

    @property
    def start_is_slow(self) -> bool:
        startup_s = 60 * self.boiler.startup_min
        return self._starting_s > startup_s + max(ANSWER_WITHIN_S, _SLOW_START * startup_s)

    @property
    def ignores_its_setpoint(self) -> bool:
        since_s = self.astray_since_s
        return since_s is not None and self.read_s - since_s >= ANSWER_WITHIN_S

    @property
    def _starting_s(self) -> float:
        return self.read_s - self.watch.since_s if self.watch.mode is Mode.STARTING else 0.0

    @property
    def _start_has_failed(self) -> bool:
        hopeless = self._starting_s > 2 * 60 * self.boiler.startup_min + _GIVE_UP_AFTER_S
        return self.guard.run and not self.barred and (hopeless or self.call_unanswered)

    @property
    def _tolerance_kg_s(self) -> float:
        return FOLLOWS_WITHIN * self.boiler.steam_max_kg_s

    @property
    def _set_kg_s(self) -> float:
        return self.supply_kg_s if self.commanded else self.watch.output_kg_s

    def _react(self) -> None:
        reactions = [ROWS[key].reaction for key in self.conditions]
        self._follows = Reaction.FOLLOW in reactions
        self.in_hand = not self._follows and Reaction.WORK_AROUND not in reactions
        """Whether it does as it is told."""
        self.available = self.in_hand and Reaction.REPLACE not in reactions and not self.retiring
        """Whether it can be started, stopped and loaded as a plan likes."""
        self.reachable = not any(key in _LINK_TROUBLES for key in self.conditions)

    def _note_answer(self, written: bool, link_is_back: bool) -> None:
        """A call is awaited until the mode follows it, or the boiler turns out not to be ours."""
        watch, guard = self.watch, self.guard
        answered = watch.mode is not None and watch.mode.fired == guard.run
        not_ours = not watch.remote or watch.mode is Mode.LOCKED_OUT
        if not written or (watch.answers and (answered or not_ours)):
            guard.awaited = False
        elif link_is_back and self.read_s - guard.run_changed_s <= ANSWER_WITHIN_S:
            guard.run_changed_s = self.read_s  # It may only now have heard the call.

    def _count(self, mode_before: Mode | None, now_s: float) -> None:
        mode = self.watch.mode
        if mode_before is Mode.ON and self.read_s != NEVER_S:
            self.on_s += now_s - self.read_s
        if mode is not None and mode.fired and mode_before is not None and not mode_before.fired:
            self.starts_s = [*self.starts_s, now_s]
        if self.starts_s and self.starts_s[0] <= now_s - DAY_S:
            self.starts_s = self.starts_s[1:]

    def _bar(self, dropped_out: bool) -> None:
        self.guard.barred_until_s, self.dropped_out = self.read_s + _BARRED_S, dropped_out

    def _note_deviation(self, ours: bool) -> None:
        """Where gas agrees with the set-point, it is the steam meter that is astray."""
        watch = self.watch
        # The one that it holds, as ours may still be on its way.
        setpoint_kg_s = watch.values.get("steam_setpoint_kg_s", self.guard.setpoint_kg_s)
        steam_kg_s, by_gas_kg_s = watch.load_kg_s, watch.by_gas_kg_s
        loaded = ours and self.guard.run and watch.mode is Mode.ON
        telling = not watch.takes_firing or (watch.fire_is_read and not watch.cycling)
        if steam_kg_s is None or not (loaded and telling):
            steam_kg_s = setpoint_kg_s
        if abs(steam_kg_s - setpoint_kg_s) <= self._tolerance_kg_s:
            self.astray_since_s = None
            return
        if by_gas_kg_s is None:
            by_gas_kg_s = steam_kg_s
        if abs(by_gas_kg_s - setpoint_kg_s) < abs(by_gas_kg_s - steam_kg_s):
            self.astray_since_s = None
        elif self.astray_since_s is None:
            self.astray_since_s = self.read_s
