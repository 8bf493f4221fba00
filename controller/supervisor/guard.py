"""The one guard that every command passes. It knows limits, and nothing of costs or plans."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from controller.plant.schema import Span
from controller.supervisor.watch import Watch
from controller.tracking.mpc import Interval
from drivers.points import Mode

INSTANT_S = 1e-3
_AT_MINIMUM = 0.002  # Of a boiler's full load.


class Command(NamedTuple):
    """Named as the command points are."""

    run: bool
    steam_setpoint_kg_s: float


class Guard:
    """Holds one boiler's command, and changes it only as far as the boiler's limits allow."""

    def __init__(self, watch: Watch, step_s: float, outages: Sequence[Span]) -> None:
        self.watch = watch
        self.outages = outages
        self.command = Command(False, watch.boiler.steam_min_kg_s)
        self.run_changed_s = self.matched_s = -math.inf
        self._step_s = step_s
        self._range = Interval(watch.boiler.steam_min_kg_s, watch.boiler.steam_max_kg_s)
        self._superseded: deque[tuple[float, float]] = deque()

    def match(self, now_s: float) -> None:
        """Command what the boiler is doing, so that it has nothing to change when it obeys."""
        mode, steam_kg_s = self.watch.mode, self.watch.steam_kg_s
        setpoint_kg_s = self._range.low
        if mode is Mode.ON and steam_kg_s is not None:
            setpoint_kg_s = self._range.clip(steam_kg_s)
        if self.reach(now_s).clip(setpoint_kg_s) != setpoint_kg_s:
            self._superseded.clear()  # The boiler has moved on without us.
        self.command = Command(mode is not None and mode.fired, setpoint_kg_s)
        self.run_changed_s, self.matched_s = -math.inf, now_s

    def approve(self, wish: Command, now_s: float) -> Command:
        """The command nearest to the wish that breaks no limit."""
        run, setpoint_kg_s = self.command
        if wish.run != run and (self.may_start(now_s) if wish.run else self.may_stop(now_s)):
            run, self.run_changed_s = wish.run, now_s
        if wish.steam_setpoint_kg_s != setpoint_kg_s and math.isfinite(wish.steam_setpoint_kg_s):
            approved_kg_s = self.reach(now_s).clip(wish.steam_setpoint_kg_s)
            if approved_kg_s != setpoint_kg_s:
                self._superseded.append((now_s, setpoint_kg_s))
                setpoint_kg_s = approved_kg_s
        self.command = Command(run, setpoint_kg_s)
        return self.command

    def reach(self, now_s: float) -> Interval:
        """The set-points within one step limit of each that has stood in the last `step_s`."""
        while self._superseded and self._superseded[0][0] <= now_s - self._step_s + INSTANT_S:
            self._superseded.popleft()
        recent = [self.command.steam_setpoint_kg_s, *(value for _, value in self._superseded)]
        step_kg_s = self.watch.boiler.steam_step_kg_s
        return Interval(
            self._range.clip(max(recent) - step_kg_s), self._range.clip(min(recent) + step_kg_s)
        )

    def may_start(self, now_s: float) -> bool:
        rested = self._has_lasted(self.watch.boiler.min_off_min, now_s)
        return self.watch.mode is Mode.OFF and rested and not self.out_within(0.0, now_s)

    def may_stop(self, now_s: float) -> bool:
        """Only an outage cuts a start or an on-time short, and nothing stops a loaded boiler."""
        if self.watch.mode is Mode.ON:
            served = self._has_lasted(self.watch.boiler.min_on_min, now_s)
            load_kg_s = self.command.steam_setpoint_kg_s - self._range.low
            unloaded = load_kg_s <= _AT_MINIMUM * self._range.high
            return unloaded and (served or self.out_within(0.0, now_s))
        return self.watch.mode is not Mode.STARTING or self.out_within(0.0, now_s)

    def out_within(self, duration_s: float, now_s: float) -> bool:
        return any(span.overlaps(now_s, now_s + duration_s + INSTANT_S) for span in self.outages)

    def _has_lasted(self, minutes: float, now_s: float) -> bool:
        return now_s - self.watch.since_s >= minutes * 60 - INSTANT_S
