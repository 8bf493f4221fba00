"""The decision core: a snapshot, the time and the newest plan go in, and commands come out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from controller.plant.schema import Plant
from controller.schedule.problem import Plan, Problem, Step
from controller.series.series import Series
from controller.supervisor.guard import INSTANT_S, Command, Guard
from controller.supervisor.outlook import Outlook
from controller.supervisor.planning import Planning
from controller.supervisor.sequence import Sequencer
from controller.supervisor.staging import Staging
from controller.supervisor.strategy import OPTIMAL, Commitment, Strategy
from controller.supervisor.watch import Pulse, Watch, flow
from controller.tracking.lineup import Role
from controller.tracking.mpc import Status
from controller.tracking.tracker import Tracker
from drivers.points import HEADER, Mode, Snapshot


class Event(NamedTuple):
    """Something that people should know of, once."""

    level: Literal["info", "warning"]
    text: str
    boiler: str | None = None

    def details(self, plant: Plant, now_s: float) -> dict[str, str]:
        plant_time = plant.local_time(now_s).isoformat(timespec="seconds")
        return ({"boiler": self.boiler} if self.boiler else {}) | {"plant_time": plant_time}


@dataclass
class Decision:
    commands: dict[str, Command] = field(default_factory=dict)
    """For each boiler that answers."""
    planned: Step | None = None
    """The step of the schedule that is in force."""
    request: Problem | None = None
    events: list[Event] = field(default_factory=list)


_TRACKING_EVENTS = {
    Status.IN_TUBE: Event("info", "tracking is back within the gas limits"),
    Status.RELAXED: Event("warning", "gas cannot be kept within the header's limits for now"),
    Status.FAILED: Event("warning", "the tracking solver failed; sharing demand out directly"),
}


class Core:
    """`settled` says that the boilers have been in their first modes beyond any minimum time.

    Schedule steps lie on a grid through `origin_s`.
    """

    def __init__(
        self,
        plant: Plant,
        forecast: Series | None,
        origin_s: float = 0.0,
        settled: bool = False,
        strategy: Strategy = OPTIMAL,
    ) -> None:
        self._plant, self._strategy = plant, strategy
        self._tracker = Tracker(plant, strategy.scheme)
        self._outlook = Outlook(plant, forecast, strategy.plans_what_tracking_delivers)
        self._planning = Planning(plant, strategy, self._tracker, origin_s)
        self._staging = Staging(plant) if strategy.commitment is Commitment.STAGING else None
        self._guards = [
            Guard(Watch(boiler, settled), plant.tracking.step_s, self._planning.outages_of(boiler))
            for boiler in plant.boilers
        ]
        self._header = Pulse()
        self._plan: Plan | None = None
        self._next_tracking_s = -math.inf
        self._on_line: list[bool] = []
        self._conditions: dict[str, Event] = {
            "meter": _meter_event(True),
            "tracking": _TRACKING_EVENTS[Status.IN_TUBE],
        }

    def step(self, now_s: float, snapshot: Snapshot, plan: Plan | None) -> Decision:
        decision = Decision()
        upsets = [self._read_boiler(guard, snapshot, now_s, decision) for guard in self._guards]
        tracking_due = now_s >= self._next_tracking_s - INSTANT_S
        demand_kg_s = self._read_demand(snapshot, now_s, tracking_due, decision)
        decision.planned = self._planned(now_s, demand_kg_s, plan)
        sequencer = Sequencer(
            self._plant,
            self._guards,
            now_s,
            decision.planned,
            coming=plan.steps[0] if plan and plan is not self._plan else None,
            hands_over=self._strategy.hands_over,
        )
        if tracking_due:
            self._next_tracking_s = now_s + self._plant.tracking.step_s
            self._tracker.observe(np.array([g.watch.gas_kg_s for g in self._guards], dtype=float))
            sequencer.stop_the_relieved(demand_kg_s, self._tracker.ceiling_kg_s)
        setpoints_kg_s = self._share_out(demand_kg_s, sequencer, tracking_due, decision)
        for guard, run, setpoint_kg_s in zip(
            self._guards, sequencer.runs, setpoints_kg_s, strict=True
        ):
            self._command(guard, Command(run, setpoint_kg_s), now_s, decision)
        if not self._staging:
            upset = any(upsets) and self._strategy.answers_at_once
            self._ask_for_a_plan(now_s, demand_kg_s, upset, tracking_due, decision)
        return decision

    def opening(self, now_s: float, demand_kg_s: float, solve: Callable[[Problem], Plan]) -> Step:
        """The boilers that this strategy would have on line already."""
        if self._staging:
            return self._staging.opening(now_s, demand_kg_s, self._guards)
        first_kg_s, *later_kg_s = self._outlook.plan_for(
            now_s, now_s, self._planning.horizon_steps, demand_kg_s
        )
        demands_kg_s = (max(first_kg_s, demand_kg_s), *later_kg_s)
        return solve(self._planning.problem(now_s, demands_kg_s, None)).steps[0]

    def _planned(self, now_s: float, demand_kg_s: float, newest: Plan | None) -> Step | None:
        """Which boilers should run now. A plan that begins later leaves the last one in force."""
        if self._staging:
            return self._staging.step(now_s, demand_kg_s, self._guards)
        if newest and newest.start_s <= now_s + INSTANT_S:
            self._plan = newest
        return self._plan.step_at(now_s + INSTANT_S) if self._plan else None

    def _ask_for_a_plan(
        self, now_s: float, demand_kg_s: float, upset: bool, tracking_due: bool, decision: Decision
    ) -> None:
        surprised = tracking_due and self._outlook.surprised()
        if surprised:
            decision.events.append(Event("info", "demand is not as expected; planning again"))
        if (start_s := self._planning.due(now_s, surprised or upset)) is not None:
            steps_kg_s = self._outlook.plan_for(
                now_s, start_s, self._planning.horizon_steps, demand_kg_s
            )
            decision.request = self._planning.problem(start_s, steps_kg_s, self._guards)

    def _read_boiler(
        self, guard: Guard, snapshot: Snapshot, now_s: float, decision: Decision
    ) -> bool:
        """Take in a boiler's readings, and say whether they upset the plan."""
        watch, name = guard.watch, guard.watch.boiler.name
        mode_before, in_hand_before = watch.mode, watch.in_hand
        watch.read(snapshot[name], now_s)
        changed = watch.mode is not mode_before
        unasked = changed and watch.mode is not None and watch.mode.fired != guard.command.run
        if watch.answers and (unasked or not (watch.in_hand and in_hand_before)):
            guard.match(now_s)
        self._report(f"boiler {name}", _boiler_event(watch), decision)
        return unasked or watch.in_hand != in_hand_before or (changed and not watch.in_hand)

    def _read_demand(
        self, snapshot: Snapshot, now_s: float, tracking_due: bool, decision: Decision
    ) -> float:
        """The meter's demand, or else the best estimate, or else what the boilers give now."""
        values = self._header.values(snapshot[HEADER], now_s)
        demand_kg_s = flow(values.get("demand_kg_s"), self._plant.capacity_kg_s)
        self._report("meter", _meter_event(demand_kg_s is not None), decision)
        self._report("forecast", _forecast_event(self._outlook.has_forecast(now_s)), decision)
        if demand_kg_s is None:
            demand_kg_s = self._outlook.estimate_kg_s(now_s)
        elif tracking_due:
            self._outlook.record(now_s, demand_kg_s)
        watches = [guard.watch for guard in self._guards]
        supply_kg_s = sum(watch.output_kg_s for watch in watches)
        if demand_kg_s is None:
            return supply_kg_s
        # A boiler that has never been heard is taken to give the steam that no other explains.
        unheard = [watch for watch in watches if watch.unaccounted]
        for watch in unheard:
            share_kg_s = max(0.0, demand_kg_s - supply_kg_s) / len(unheard)
            watch.steam_kg_s = min(share_kg_s, watch.boiler.steam_max_kg_s)
        return demand_kg_s

    def _share_out(
        self, demand_kg_s: float, sequencer: Sequencer, tracking_due: bool, decision: Decision
    ) -> list[float]:
        """New set-points in each tracking step, and at once when a boiler joins or drops out."""
        on_line = [role >= Role.HELD for role in sequencer.roles]
        setpoints_kg_s = [guard.command.steam_setpoint_kg_s for guard in self._guards]
        if tracking_due or (on_line != self._on_line and self._strategy.answers_at_once):
            allocation = self._tracker.allocate(demand_kg_s, sequencer.lineup())
            self._report("tracking", _TRACKING_EVENTS[allocation.status], decision)
            setpoints_kg_s = allocation.steam_kg_s.tolist()
        self._on_line = on_line
        return setpoints_kg_s

    def _command(self, guard: Guard, wish: Command, now_s: float, decision: Decision) -> None:
        watch, was_run = guard.watch, guard.command.run
        if not watch.answers:
            return
        command = guard.approve(wish if watch.in_hand else guard.command, now_s)
        decision.commands[watch.boiler.name] = command
        if command.run != was_run:
            text = "called to start" if command.run else "called to stop"
            decision.events.append(Event("info", text, watch.boiler.name))

    def _report(self, subject: str, event: Event, decision: Decision) -> None:
        if self._conditions.get(subject) != event:
            self._conditions[subject] = event
            decision.events.append(event)


def _meter_event(good: bool) -> Event:
    if good:
        return Event("info", "the demand meter is back")
    return Event("warning", "no reading of demand; going by the forecast or the last value")


def _forecast_event(covered: bool) -> Event:
    if covered:
        return Event("info", "planning on the forecast")
    return Event("info", "no forecast for now; planning on measured demand plus the reserve")


def _boiler_event(watch: Watch) -> Event:
    name = watch.boiler.name
    if not watch.answers or watch.mode is None:
        return Event("warning", "no good readings; taken to carry on as it was", name)
    if watch.mode is Mode.LOCKED_OUT:
        return Event("warning", "locked out; it needs a reset on site", name)
    if not watch.remote:
        return Event("warning", f"{watch.mode.label}, under local control", name)
    return Event("info", watch.mode.label, name)
