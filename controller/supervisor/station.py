"""One boiler in the supervisor's charge: its readings, its guard, and how far it is trusted."""

from collections.abc import Mapping, Sequence

from controller.plant.boiler import Boiler
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.supervisor.alarms import BOILER_ALARMS, ROWS, Reaction
from controller.supervisor.guard import FOLLOWS_WITHIN, Command, Guard
from controller.supervisor.memory import NEVER_S, StationMemory
from controller.supervisor.overrides import Action, Override, until_s
from controller.supervisor.watch import Watch
from drivers.points import Mode, Reading
from drivers.units import DAY_S

_ANSWER_WITHIN_S = 120.0  # To a call to start or stop, or to a new set-point.
_SLOW_START = 0.1  # Of the start-up time, beyond it.
_GIVE_UP_AFTER_S = 600.0  # Beyond twice the start-up time.
_BARRED_S = 3600.0
_FOLLOWING = [row for row in BOILER_ALARMS if row.reaction is Reaction.FOLLOW]


class Station(StationMemory):
    watch: Watch
    guard: Guard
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
        self.watch = Watch(boiler, plant.points(boiler.name), memory.watch, settled)
        self.guard = Guard(self.watch, memory.guard, plant.tracking.step_s, outages)
        self.guard.held_on_until_s = until_s(overrides, Action.HOLD_ON, boiler.name)
        self.guard.held_off_until_s = until_s(overrides, Action.HOLD_OFF, boiler.name)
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
    ) -> bool:
        """Take in a scan's readings, and say whether they upset the plan.

        `match` asks that the commands be made to match the boiler in any case. `may_cut_out` says
        that a stop of its own is more likely its pressure cut-out than a fault.
        """
        watch, guard = self.watch, self.guard
        mode_before, standing_before, followed = watch.mode, self._standing, self._follows
        watch.read(readings, now_s)
        self._count(mode_before, now_s)
        self.read_s, self.commanded = now_s, commanded
        if commanded:
            guard.note_delivery(now_s, prompt_s=1.5 * self._scan_s)
        changed = watch.mode is not mode_before
        unasked = changed and watch.mode is not None and watch.mode.fired != guard.run
        follows = any(row.condition(self) for row in _FOLLOWING)
        ours = commanded and not (match or follows or followed)
        cut_out = may_cut_out and mode_before is Mode.ON
        if ours and unasked and watch.mode is Mode.OFF and not cut_out:
            self._bar(dropped_out=mode_before is Mode.ON)
        elif ours and self._start_has_failed:
            self._bar(dropped_out=False)
        elif watch.answers and (not watch.remote or watch.mode is Mode.ON):
            guard.barred_until_s = NEVER_S  # Someone on site has seen to it.
        if watch.answers and (unasked or follows or followed or match):
            guard.match(now_s)
        self._note_deviation(ours)
        self.holding = {row.key: found for row in BOILER_ALARMS if (found := row.condition(self))}
        self.conditions = tuple(self.holding)
        self._react()
        return unasked or self._standing != standing_before or (changed and not self.in_hand)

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
    def barred(self) -> bool:
        return self.read_s < self.guard.barred_until_s

    @property
    def call_unanswered(self) -> bool:
        mode, guard = self.watch.mode, self.guard
        waited = (
            guard.run_changed_s != NEVER_S and self.read_s - guard.run_changed_s > _ANSWER_WITHIN_S
        )
        return waited and mode is not None and mode.fired != guard.run

    @property
    def start_is_slow(self) -> bool:
        startup_s = 60 * self.boiler.startup_min
        return self._starting_s > startup_s + max(_ANSWER_WITHIN_S, _SLOW_START * startup_s)

    @property
    def ignores_its_setpoint(self) -> bool:
        since_s = self.astray_since_s
        return since_s is not None and self.read_s - since_s >= _ANSWER_WITHIN_S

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
    def _standing(self) -> tuple[bool, bool]:
        return self.in_hand, self.available

    def _react(self) -> None:
        reactions = [ROWS[key].reaction for key in self.conditions]
        self._follows = Reaction.FOLLOW in reactions
        self.in_hand = not self._follows and Reaction.WORK_AROUND not in reactions
        """Whether it does as it is told."""
        self.available = self.in_hand and Reaction.REPLACE not in reactions and not self.retiring
        """Whether a plan may count on it."""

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
        watch, setpoint_kg_s = self.watch, self.guard.setpoint_kg_s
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
