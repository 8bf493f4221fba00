"""The one guard that every command passes. It knows limits, and nothing of costs or plans."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from controller.plant.boiler import Boiler
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.supervisor.memory import NEVER_S, GuardMemory
from controller.supervisor.watch import Watch
from controller.tracking.mpc import Interval
from drivers.points import Mode

INSTANT_S = 1e-3
ANSWER_WITHIN_S = 120.0
"""To a call to start or stop, or to a new set-point."""
# Parts of a boiler's full load.
FOLLOWS_WITHIN = 0.05
_NEGLIGIBLE = 0.002


class Command(NamedTuple):
    """A firing rate too is counted as the steam that it makes, until it is written."""

    run: bool
    steam_setpoint_kg_s: float


def writes(plant: Plant, commands: Mapping[str, Command]) -> Iterator[tuple[str, dict[str, float]]]:
    """Each command as values of its boiler's points."""
    for boiler in plant.boilers:
        if (command := commands.get(boiler.name)) and plant.pressure:
            firing_pct = boiler.firing_pct(command.steam_setpoint_kg_s)
            yield boiler.name, {"run": command.run, "firing_setpoint_pct": firing_pct}
        elif command:
            yield boiler.name, command._asdict()


def unloading_s(boiler: Boiler, step_s: float) -> float:
    """The longest time from full load to a stop, with a step's wait for the first move."""
    moves = math.ceil((boiler.steam_max_kg_s - boiler.steam_min_kg_s) / boiler.steam_step_kg_s)
    return (moves + 1) * step_s


class Guard(GuardMemory):
    """Holds one boiler's command, and changes it only as far as the boiler's limits allow."""

    def __init__(
        self,
        watch: Watch,
        memory: GuardMemory,
        step_s: float,
        outages: Sequence[Span],
        scan_s: float = 0.0,
    ) -> None:
        super().__init__(**vars(memory))
        self.outages = outages
        self.held_on_until_s = self.held_off_until_s = NEVER_S
        self._watch, self._step_s, self._scan_s = watch, step_s, scan_s
        self._range = Interval(watch.boiler.steam_min_kg_s, watch.boiler.steam_max_kg_s)

    @property
    def command(self) -> Command:
        return Command(self.run, self.setpoint_kg_s)

    @property
    def window_ends_s(self) -> float:
        """When the newest real move of the set-point stops counting against the step limit."""
        moves_s = (until_s for until_s, kg_s in self.superseded if not self._is_at(kg_s))
        return max(moves_s, default=NEVER_S) + self._step_s

    @property
    def is_held(self) -> bool:
        """Whether the boiler holds our command, and does as it says."""
        watch = self._watch
        held_kg_s = watch.values.get("steam_setpoint_kg_s", math.inf)
        astray_kg_s = abs(watch.output_kg_s - self.setpoint_kg_s)
        follows = watch.mode is Mode.ON and astray_kg_s <= FOLLOWS_WITHIN * self._range.high
        return self.run and follows and self._is_at(held_kg_s)

    def note_delivery(self, now_s: float, prompt_s: float) -> None:
        """A change counts from when it reaches the boiler, so a late one delays the next.

        One that shows within `prompt_s` is taken to have arrived when it was given.
        """
        if self.delivered or not self.superseded:
            return
        held_kg_s = self._watch.values.get("steam_setpoint_kg_s", self.setpoint_kg_s)
        self.delivered = self._watch.answers and self._is_at(held_kg_s)
        until_s, earlier_kg_s = self.superseded[-1]
        self.superseded[-1] = max(until_s, now_s - prompt_s * self.delivered), earlier_kg_s

    def match(self, now_s: float) -> None:
        """Command what the boiler is doing, so that it has nothing to change when it obeys.

        A call that may still be on its way stands: the mode that was read before it is no news.
        """
        watch, setpoint_kg_s = self._watch, self._range.low
        if watch.mode is Mode.ON and watch.steam_kg_s is not None:
            # The set-point that it holds says the same as its meter, without the noise.
            held_kg_s = watch.values.get("steam_setpoint_kg_s", math.inf)
            follows = abs(held_kg_s - watch.steam_kg_s) <= FOLLOWS_WITHIN * self._range.high / 2
            setpoint_kg_s = self._range.clip(held_kg_s if follows else watch.steam_kg_s)
        # Whoever had it before may have just used up its step. Pressure cannot wait that out.
        if self.matched_s == NEVER_S and not watch.takes_firing:
            self.frozen_until_s = now_s + self._step_s
        if abs(setpoint_kg_s - self.setpoint_kg_s) > watch.boiler.steam_step_kg_s + 1e-6:
            self.superseded.clear()  # The boiler has moved on without us.
        self.setpoint_kg_s, self.matched_s = setpoint_kg_s, now_s
        if not (self.awaited and now_s - self.run_changed_s <= ANSWER_WITHIN_S):
            self.run = watch.mode is not None and watch.mode.fired
            self.run_changed_s, self.awaited = NEVER_S, False

    def approve(self, wish: Command, now_s: float) -> Command:
        """The command nearest to the wish that breaks no limit."""
        if wish.run != self.run and (self.may_start(now_s) if wish.run else self.may_stop(now_s)):
            self._call(wish.run, now_s)
        wish_kg_s = wish.steam_setpoint_kg_s
        if wish_kg_s != self.setpoint_kg_s and math.isfinite(wish_kg_s):
            approved_kg_s = self.reach(now_s).clip(wish_kg_s)
            if approved_kg_s != self.setpoint_kg_s:
                self.superseded.append((now_s, self.setpoint_kg_s))
                self.setpoint_kg_s, self.delivered = approved_kg_s, False
        return self.command

    def relieve(self, stop: bool, now_s: float) -> None:
        """High pressure overrides step limits, minimum on-times and holds, but only downward."""
        if stop and self.run:
            self._call(False, now_s)
        if self.setpoint_kg_s != self._range.low:
            self.superseded, self.delivered = [(now_s, self._range.low)], False
            self.setpoint_kg_s = self._range.low

    def reach(self, now_s: float) -> Interval:
        """The set-points within one step limit of each that has stood in the last `step_s`.

        After an edit has moved the range away, only those nearest to it.
        """
        if now_s < self.frozen_until_s - INSTANT_S:
            return Interval(self.setpoint_kg_s, self.setpoint_kg_s)
        while self.superseded and self.superseded[0][0] <= now_s - self._step_s + INSTANT_S:
            del self.superseded[0]
        recent = [self.setpoint_kg_s, *(value for _, value in self.superseded)]
        step_kg_s = self._watch.boiler.steam_step_kg_s
        steps = Interval(
            min(max(recent) - step_kg_s, self.setpoint_kg_s),
            max(min(recent) + step_kg_s, self.setpoint_kg_s),
        )
        return Interval(steps.clip(self._range.low), steps.clip(self._range.high))

    def may_start(self, now_s: float) -> bool:
        rested = self._has_lasted(self._watch.boiler.min_off_min, now_s)
        return self._watch.mode is Mode.OFF and rested and not self._must_be_off(now_s)

    def may_stop(self, now_s: float) -> bool:
        """Only an outage or a failure cuts a time short, and nothing stops a loaded boiler."""
        if self._watch.mode is Mode.ON:
            served = self._has_lasted(self._watch.boiler.min_on_min, now_s)
            unloaded = self.setpoint_kg_s <= self._range.low or self._is_at(self._range.low)
            return unloaded and (served or self.is_out(now_s))
        starting = self._watch.mode is Mode.STARTING or self.awaited
        return not starting or self._must_be_off(now_s)

    def is_out(self, now_s: float) -> bool:
        """Whether an outage has begun, or begins before the next scan."""
        return self.out_within(max(0.0, self._scan_s - 2 * INSTANT_S), now_s)

    def out_within(self, duration_s: float, now_s: float) -> bool:
        return any(span.overlaps(now_s, now_s + duration_s + INSTANT_S) for span in self.outages)

    def _call(self, run: bool, now_s: float) -> None:
        self.run, self.run_changed_s, self.awaited = run, now_s, True

    def _is_at(self, steam_kg_s: float) -> bool:
        return abs(self.setpoint_kg_s - steam_kg_s) <= _NEGLIGIBLE * self._range.high

    def _must_be_off(self, now_s: float) -> bool:
        kept_off = now_s < max(self.barred_until_s, self.held_off_until_s)
        return kept_off or self.is_out(now_s)

    def _has_lasted(self, minutes: float, now_s: float) -> bool:
        since_s = max(self._watch.since_s, self.run_changed_s)
        return now_s - since_s >= minutes * 60 - INSTANT_S
