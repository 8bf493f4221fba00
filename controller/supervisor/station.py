"""One boiler in the supervisor's charge: its readings, its guard, and how far it is trusted."""

from collections.abc import Mapping, Sequence

from controller.plant.schema import Boiler, Span
from controller.supervisor.alarms import BOILER_ALARMS, ROWS, Reaction
from controller.supervisor.guard import FOLLOWS_WITHIN, Command, Guard
from controller.supervisor.memory import NEVER_S, StationMemory
from controller.supervisor.watch import Watch
from drivers.points import Mode, Reading

_ANSWER_WITHIN_S = 120.0  # To a call to start or stop, or to a new set-point.
_SLOW_START = 0.1  # Of the start-up time, beyond it.
_GIVE_UP_AFTER_S = 600.0  # Beyond twice the start-up time.
_BARRED_S = 3600.0
_FOLLOWING = [row for row in BOILER_ALARMS if row.reaction is Reaction.FOLLOW]


class Station(StationMemory):
    watch: Watch
    guard: Guard
    commanded: bool = False
    """Whether our commands are written to the plant."""

    def __init__(
        self,
        boiler: Boiler,
        memory: StationMemory,
        step_s: float,
        outages: Sequence[Span],
        settled: bool,
        scan_s: float,
    ) -> None:
        super().__init__(**vars(memory))
        self.boiler, self._scan_s = boiler, scan_s
        self.watch = Watch(boiler, memory.watch, settled)
        self.guard = Guard(self.watch, memory.guard, step_s, outages)
        self.holding: dict[str, object] = {}
        self._now_s = NEVER_S
        self._react()

    def read(
        self, readings: Mapping[str, Reading], now_s: float, commanded: bool, match: bool
    ) -> bool:
        """Take in a scan's readings, and say whether they upset the plan.

        `match` asks that the commands be made to match the boiler in any case.
        """
        watch, guard = self.watch, self.guard
        mode_before, standing_before, followed = watch.mode, self._standing, self._follows
        self._now_s, self.commanded = now_s, commanded
        watch.read(readings, now_s)
        if commanded:
            guard.note_delivery(now_s, prompt_s=1.5 * self._scan_s)
        changed = watch.mode is not mode_before
        unasked = changed and watch.mode is not None and watch.mode.fired != guard.run
        follows = any(row.condition(self) for row in _FOLLOWING)
        ours = commanded and not (match or follows or followed)
        if ours and unasked and watch.mode is Mode.OFF:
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
        return self.guard.approve(wish, self._now_s)

    @property
    def supply_kg_s(self) -> float:
        """Its steam. For a boiler that obeys, the set-point says that better than any meter."""
        obeys = self.in_hand and self.guard.run and self.watch.mode is Mode.ON
        return self.guard.setpoint_kg_s if obeys else self.watch.output_kg_s

    # What the alarm table asks.

    @property
    def lockout(self) -> str:
        if self.watch.mode is not Mode.LOCKED_OUT:
            return ""
        code = self.watch.values.get("fault_code")
        return "fault code unknown" if code is None else f"fault code {code:g}"

    @property
    def barred(self) -> bool:
        return self._now_s < self.guard.barred_until_s

    @property
    def call_unanswered(self) -> bool:
        mode, guard = self.watch.mode, self.guard
        waited = (
            guard.run_changed_s != NEVER_S and self._now_s - guard.run_changed_s > _ANSWER_WITHIN_S
        )
        return waited and mode is not None and mode.fired != guard.run

    @property
    def start_is_slow(self) -> bool:
        startup_s = 60 * self.boiler.startup_min
        return self._starting_s > startup_s + max(_ANSWER_WITHIN_S, _SLOW_START * startup_s)

    @property
    def ignores_its_setpoint(self) -> bool:
        since_s = self.astray_since_s
        return since_s is not None and self._now_s - since_s >= _ANSWER_WITHIN_S

    @property
    def _starting_s(self) -> float:
        return self._now_s - self.watch.since_s if self.watch.mode is Mode.STARTING else 0.0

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

    def _bar(self, dropped_out: bool) -> None:
        self.guard.barred_until_s, self.dropped_out = self._now_s + _BARRED_S, dropped_out

    def _note_deviation(self, ours: bool) -> None:
        """Where gas agrees with the set-point, it is the steam meter that is astray."""
        values, setpoint_kg_s = self.watch.values, self.guard.setpoint_kg_s
        steam_kg_s, gas_kg_s = values.get("steam_kg_s", setpoint_kg_s), values.get("gas_kg_s")
        loaded = ours and self.guard.run and self.watch.mode is Mode.ON
        if not loaded or abs(steam_kg_s - setpoint_kg_s) <= self._tolerance_kg_s:
            self.astray_since_s = None
            return
        by_gas_kg_s = steam_kg_s
        if gas_kg_s is not None:
            by_gas_kg_s = (gas_kg_s - self.boiler.gas_idle_kg_s) / self.boiler.gas_per_steam
        if abs(by_gas_kg_s - setpoint_kg_s) < abs(by_gas_kg_s - steam_kg_s):
            self.astray_since_s = None
        elif self.astray_since_s is None:
            self.astray_since_s = self._now_s
