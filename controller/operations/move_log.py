"""The record of starts and stops: those that we call, and those that boilers make without us.

A trip is left to its alarm, and advice is no move until someone follows it. A change between off
and standby has a row too.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from controller.control.guard.parting import without_watchdog
from controller.control.state.boiler import BoilerState
from controller.control.state.command import ANSWER_WITHIN_S
from controller.control.state.plant import PlantState
from controller.control.times import NEVER_S
from controller.history.recall import Recalled
from controller.history.records import Act
from controller.history.sample import mode_is_inferred
from controller.operations.reasons import HANDED_BACK
from controller.operations.schema import Move
from controller.plant.schema import Plant
from drivers.points import Mode

_KEPT = 20
_UNCALLED = "Not called by the supervisor."
"""The history tells such a move from a called one by this beginning."""
_BY_CONTACT = " Its mode is inferred from its running contact."
_NOTABLE_GAP_S = 30.0


class _Seen(NamedTuple):
    fired: bool
    time_s: float
    restarted: bool = False
    """Whether an earlier service saw it."""
    called_s: float | None = None
    """When it was called to do the opposite, until it is seen to."""
    mode: Mode | None = None
    """None where an earlier service saw it."""


class MoveLog:
    def __init__(self) -> None:
        self._called: deque[Act] = deque(maxlen=_KEPT)
        self._seen: dict[str, _Seen] = {}
        self._began_s: float | None = None
        self._commanded_s = NEVER_S

    def done(self, plant: Plant) -> tuple[Move, ...]:
        """The last that were called, newest first."""
        return tuple(
            Move(
                time=plant.local_time(act.time_s),
                boiler=str(act.boiler),
                kind="start" if act.action == "start" else "stop",
                reason=act.text,
            )
            for act in reversed(self._called)
        )

    def resume(self, past: Recalled) -> None:
        self._called.extend(act for act in past.moves if not act.text.startswith(_UNCALLED))
        estimate, commands = past.memory.estimate, past.memory.guard.commands
        for name, (report, record, _) in estimate.boilers.items():
            if report.mode is None or record.heard_s == NEVER_S:
                continue
            fired, command = report.mode.fired, commands.get(name)
            awaited = command and command.awaited and command.run != fired
            called_s = command.run_changed_s if command and awaited else None
            heard_s = past.last_scan_s if report.answers else record.heard_s
            self._seen[name] = _Seen(fired, heard_s, True, called_s)
        # A kill may have come between a move's record and that of the memory.
        for act in past.moves:
            seen = self._seen.get(name := str(act.boiler))
            if seen and act.time_s > estimate.time_s and seen.fired != (act.action == "start"):
                self._seen[name] = seen._replace(called_s=act.time_s)

    def follow_a_clock_step(self, by_s: float) -> None:
        self._began_s = self._began_s and self._began_s + by_s
        self._commanded_s += by_s
        self._seen = {
            name: seen._replace(
                time_s=seen.time_s + by_s, called_s=seen.called_s and seen.called_s + by_s
            )
            for name, seen in self._seen.items()
        }

    def observe(self, state: PlantState) -> Iterator[Act]:
        """What the boilers have done without a call, and the calls that have come to nothing."""
        self._began_s = self._began_s or state.time_s
        self._commanded_s = state.time_s if state.commanding else self._commanded_s
        last = {b.name: self._seen[b.name] for b in state.boilers if b.name in self._seen}
        self._seen = dict(last)
        for boiler in state.boilers:
            if boiler.mode is None or not boiler.report.answers:
                continue
            name, fired, now_s = boiler.name, boiler.mode.fired, state.time_s
            was, self._seen[name] = last.get(name), _Seen(fired, now_s, mode=boiler.mode)
            if was is None or boiler.mode is Mode.LOCKED_OUT:
                continue
            if {was.mode, boiler.mode} == {Mode.OFF, Mode.STANDBY}:
                yield _standby_changed(state, boiler)
            if was.called_s is None and fired != was.fired:
                text = f"{_UNCALLED} {self._circumstances(state, boiler, was)}"
                text += _BY_CONTACT * mode_is_inferred(state, boiler)
                yield Act(now_s, None, "start" if fired else "stop", name, text)
            elif was.called_s is not None and fired == was.fired:
                stands = boiler.commanded and (boiler.command.run != fired or boiler.barred)
                if stands or now_s - was.called_s <= ANSWER_WITHIN_S:
                    self._seen[name] = self._seen[name]._replace(called_s=was.called_s)
                else:
                    yield _lapsed(state, name, was)

    def note_calls(self, calls: Iterable[Move], state: PlantState) -> Iterator[Act]:
        """A call that is made again is still one move, and one that takes another back is none."""
        now_s = state.time_s
        for call in calls:
            seen = self._seen[call.boiler]
            withdraws = seen.fired == (call.kind == "start")
            self._seen[call.boiler] = seen._replace(called_s=None if withdraws else now_s)
            if withdraws and seen.called_s is not None:
                yield _lapsed(state, call.boiler, seen, call.reason)
            elif not withdraws and seen.called_s is None:
                self._called.append(act := Act(now_s, None, call.kind, call.boiler, call.reason))
                yield act

    def _circumstances(self, state: PlantState, boiler: BoilerState, was: _Seen) -> str:
        did = "stopped" if was.fired else "started"
        gap_s = max(_NOTABLE_GAP_S, 3 * state.setup.scan_s)
        if was.restarted or state.time_s - was.time_s > gap_s:
            first, last = (clock_time(state, time_s) for time_s in (was.time_s, state.time_s))
            why = "it could not be read"
            if was.restarted:
                at_once = state.time_s - (self._began_s or 0.0) <= gap_s
                why = "the service was down" if at_once else f"the service was down or {why}"
            return f"It {did} between {first} and {last}, while {why}."
        if not boiler.report.remote:
            return f"It {did} under local control."
        if not state.was_commanding:
            return self._without_us(state, boiler, did)
        if not was.fired:
            return "It started by itself, or on site."
        if boiler.barred:
            return "It dropped out." if boiler.record.dropped_out else "Its start failed."
        pressure = state.header.pressure
        if pressure and pressure.near_high:
            return "It stopped at high pressure, most likely on its own cut-out."
        return "It stopped by itself, or on site."

    def _without_us(self, state: PlantState, boiler: BoilerState, did: str) -> str:
        just_now = state.time_s - self._commanded_s <= ANSWER_WITHIN_S
        if did == "started" and just_now and boiler.name in without_watchdog(state.setup.plant):
            return HANDED_BACK
        pressure = state.header.pressure
        if pressure and pressure.observer.lost:
            return f"It {did} under local control, while the header's pressure was unknown."
        return f"It {did} on site, while the supervisor only advised."


def _standby_changed(state: PlantState, boiler: BoilerState) -> Act:
    if boiler.mode is Mode.STANDBY:
        text = "It is heated from cold, and kept warm." if boiler.cold else "It is kept warm."
        return Act(state.time_s, None, "standby", boiler.name, text)
    text = "It is left to cool."
    if boiler.spec.cold_after_min is not None and not boiler.cold:
        text += f" A start after about {clock_time(state, boiler.record.warm_until_s)} is cold."
    return Act(state.time_s, None, "standby ended", boiler.name, text)


def _lapsed(state: PlantState, name: str, seen: _Seen, why: str = "") -> Act:
    assert seen.called_s is not None
    move, mode = ("stop", "on") if seen.fired else ("start", "off")
    text = f"It was called to {move} at {clock_time(state, seen.called_s)}, but is {mode}. {why}"
    return Act(state.time_s, None, "call lapsed", name, text.strip())


def clock_time(state: PlantState, time_s: float) -> str:
    """With its date, unless that is today's."""
    then, now = map(state.setup.plant.local_time, (time_s, state.time_s))
    return f"{then:%H:%M:%S}" if then.date() == now.date() else f"{then:%Y-%m-%d %H:%M:%S}"
