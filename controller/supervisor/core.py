"""The decision core: a snapshot, the time and the newest plan go in, and commands come out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from controller.plant.schema import Plant
from controller.schedule.problem import Plan, Problem, Step
from controller.series.series import Series
from controller.supervisor.alarms import PLANT_ALARMS, Facts
from controller.supervisor.annunciator import Annunciator, Event
from controller.supervisor.guard import INSTANT_S, Command
from controller.supervisor.memory import NEVER_S, Memory, StationMemory
from controller.supervisor.outlook import Outlook
from controller.supervisor.planning import Planning
from controller.supervisor.sequence import Sequencer
from controller.supervisor.staging import Staging
from controller.supervisor.station import Station
from controller.supervisor.strategy import OPTIMAL, Commitment, Strategy
from controller.supervisor.watch import flow, live_values
from controller.tracking.lineup import Role
from controller.tracking.mpc import Status
from controller.tracking.tracker import Tracker
from drivers.points import HEADER, Snapshot

_RETRY_S = 60.0
_SHORT_BY = 0.03  # Of demand.
_NO_DEMAND = 0.02  # Of capacity.


class Inputs(NamedTuple):
    """All that one scan's decision depends on, besides the core's memory."""

    time_s: float
    snapshot: Snapshot
    plan: Plan | None = None
    troubles: Mapping[str, str] = {}
    """What the service has found wrong around the core: causes, by the key of their alarm."""
    commanding: bool = True
    """If not, the commands are advice. Each tracking step then sets out from the plant as it is."""


@dataclass
class Decision:
    commands: dict[str, Command] = field(default_factory=dict)
    """For each boiler that answers."""
    planned: Step | None = None
    """The step of the schedule that is in force."""
    request: Problem | None = None
    events: list[Event] = field(default_factory=list)


class Core:
    """Schedule steps lie on a grid through the forecast's first row, or else on round times.

    `settled` says that the boilers have been in their first modes beyond any minimum time.
    `scan_s` is the time between calls, where that is not the plant file's.
    """

    def __init__(
        self,
        plant: Plant,
        forecast: Series | None,
        memory: Memory | None = None,
        *,
        origin_s: float | None = None,
        scan_s: float | None = None,
        settled: bool = False,
        strategy: Strategy = OPTIMAL,
    ) -> None:
        self._plant, self._strategy = plant, strategy
        self._memory = memory = memory.copy() if memory else Memory()
        if origin_s is None:
            origin_s = forecast.start_s if forecast else 0.0
        self._tracker = Tracker(plant, strategy.scheme)
        self._planning = Planning(plant, strategy, self._tracker, origin_s, memory)
        self._outlook = Outlook(
            plant, forecast, memory.outlook, strategy.plans_what_tracking_delivers
        )
        self._annunciator = Annunciator(memory.alarms)
        self._stations = [
            Station(
                boiler,
                memory.stations.get(boiler.name, StationMemory()),
                plant.tracking.step_s,
                self._planning.outages_of(boiler),
                settled,
                scan_s or plant.tracking.scan_s,
            )
            for boiler in plant.boilers
        ]
        self._tracker.drift_kg_s = np.array([station.drift_kg_s for station in self._stations])
        self._plans = strategy.commitment is not Commitment.STAGING
        self._staging = None if self._plans else Staging(plant)
        self._plan: Plan | None = None
        self._burning: list[Role] = []
        self._tracking = Status.IN_TUBE

    @property
    def memory(self) -> Memory:
        """A copy, from which another core can carry on."""
        stations: dict[str, StationMemory] = {}
        for station, drift_kg_s in zip(self._stations, self._tracker.drift_kg_s, strict=True):
            station.drift_kg_s = float(drift_kg_s)
            stations[station.boiler.name] = station
        alarms = list(self._annunciator.alarms.values())
        return replace(self._memory, stations=stations, outlook=self._outlook, alarms=alarms).copy()

    def step(self, inputs: Inputs) -> Decision:
        decision, memory, now_s = Decision(), self._memory, inputs.time_s
        tracking_due = self._tracking_is_due(now_s)
        absent = [station for station in self._stations if not station.available]
        upset = self._read_boilers(inputs, tracking_due, decision)
        returned = upset and memory.time_s != NEVER_S and any(s.available for s in absent)
        metered_kg_s = self._read_demand(inputs, tracking_due)
        demand_kg_s = self._demand_kg_s(metered_kg_s, now_s)
        if tracking_due and self._outlook.surprised() and self._plans:
            decision.events.append(Event("info", "demand is not as expected; planning again"))
            upset = True

        decision.planned = self._planned(inputs, demand_kg_s, upset, returned)
        wishes = self._wishes(inputs, demand_kg_s, tracking_due, decision.planned)
        self._command(wishes, inputs, decision)
        decision.request = self._request(inputs, demand_kg_s, upset)
        decision.events += self._alarms(inputs, metered_kg_s, demand_kg_s)
        memory.time_s, memory.commanding = now_s, inputs.commanding
        return decision

    def opening(self, now_s: float, demand_kg_s: float, solve: Callable[[Problem], Plan]) -> Step:
        """The boilers that this strategy would have on line already."""
        if self._staging:
            return self._staging.opening(now_s, demand_kg_s, self._stations)
        first_kg_s, *later_kg_s = self._outlook.plan_for(
            now_s, now_s, self._planning.horizon_steps, demand_kg_s
        )
        demands_kg_s = (max(first_kg_s, demand_kg_s), *later_kg_s)
        return solve(self._planning.problem(now_s, demands_kg_s, None)).steps[0]

    def _tracking_is_due(self, now_s: float) -> bool:
        """A step is put off by a scan or two where a boiler would else have to sit it out."""
        if now_s < self._memory.next_tracking_s - INSTANT_S:
            return False
        if self._plant.tracking.step_s <= 4 * self._plant.tracking.scan_s:
            return True
        waits_s = (station.guard.window_ends_s - now_s for station in self._stations)
        return not any(INSTANT_S < wait_s <= 2 * self._plant.tracking.scan_s for wait_s in waits_s)

    def _read_boilers(self, inputs: Inputs, tracking_due: bool, decision: Decision) -> bool:
        """Whether anything has happened that the plan did not foresee."""
        match = not self._memory.commanding if inputs.commanding else tracking_due
        upset = False
        for station in self._stations:
            name, mode_before = station.boiler.name, station.watch.mode
            upset |= station.read(inputs.snapshot[name], inputs.time_s, inputs.commanding, match)
            if (mode := station.watch.mode) is not mode_before and mode is not None:
                decision.events.append(Event("info", mode.label, name))
        return upset and self._strategy.answers_at_once

    def _read_demand(self, inputs: Inputs, tracking_due: bool) -> float | None:
        capacity_kg_s, now_s = self._plant.capacity_kg_s, inputs.time_s
        values = live_values(inputs.snapshot[HEADER], self._memory.header, now_s)
        samples = self._outlook.samples
        idle = bool(samples) and samples[-1].measured_kg_s < _NO_DEMAND * capacity_kg_s
        metered_kg_s = flow(values.get("demand_kg_s"), capacity_kg_s, idle)
        if tracking_due and metered_kg_s is not None:
            self._outlook.record(now_s, metered_kg_s)
        return metered_kg_s

    def _demand_kg_s(self, metered_kg_s: float | None, now_s: float) -> float:
        """The meter's demand, or else the best estimate, or else what the boilers give now."""
        demand_kg_s = self._outlook.estimate_kg_s(now_s) if metered_kg_s is None else metered_kg_s
        watches = [station.watch for station in self._stations]
        supply_kg_s = sum(watch.output_kg_s for watch in watches)
        if demand_kg_s is None:
            return supply_kg_s
        # A boiler that has never been heard is taken to give the steam that no other explains.
        unheard = [watch for watch in watches if watch.unaccounted]
        for watch in unheard:
            share_kg_s = max(0.0, demand_kg_s - supply_kg_s) / len(unheard)
            watch.steam_kg_s = min(share_kg_s, watch.boiler.steam_max_kg_s)
        return demand_kg_s

    def _planned(
        self, inputs: Inputs, demand_kg_s: float, upset: bool, returned: bool
    ) -> Step | None:
        """Which boilers should run now: by the newest plan that has begun, or else by staging."""
        memory, newest, now_s = self._memory, inputs.plan, inputs.time_s
        failing = "scheduler" in inputs.troubles
        if newest and newest is not self._plan and newest.start_s <= now_s + INSTANT_S:
            self._plan, memory.plan_outdated = newest, memory.plan_outdated and failing
            memory.plan_lacks_a_boiler = False
        memory.plan_outdated |= upset
        memory.plan_lacks_a_boiler |= returned
        step = self._plan.step_at(now_s + INSTANT_S) if self._plan else None
        if self._plans and (not failing or (step and not memory.plan_outdated)):
            self._staging = None
            return step
        self._staging = self._staging or Staging(self._plant, self._stations)
        return self._staging.step(now_s, demand_kg_s, self._stations)

    def _wishes(
        self, inputs: Inputs, demand_kg_s: float, tracking_due: bool, planned: Step | None
    ) -> list[Command]:
        """Set-points change in each tracking step, and at once when a boiler comes or goes."""
        coming = inputs.plan.steps[0] if inputs.plan and inputs.plan is not self._plan else None
        sequencer = Sequencer(
            self._plant, self._stations, inputs.time_s, planned, coming, self._strategy.hands_over
        )
        if self._memory.plan_lacks_a_boiler and not self._staging:
            sequencer.call_no_new_start()
        if tracking_due:
            self._memory.next_tracking_s = inputs.time_s + self._plant.tracking.step_s
            if inputs.commanding:  # The model knows only the loads that we have set.
                meters = [station.watch.values.get("gas_kg_s") for station in self._stations]
                self._tracker.observe(np.array(meters, dtype=float))
            demand_kg_s = sequencer.stop_the_relieved(demand_kg_s, self._tracker.ceiling_kg_s)
        sequencer.make_room_for_starts(self._tracker.spare_gas_kg_s)
        burning = [min(role, Role.HELD) for role in sequencer.roles]
        setpoints_kg_s = [station.guard.setpoint_kg_s for station in self._stations]
        if tracking_due or (burning != self._burning and self._strategy.answers_at_once):
            loads_kg_s, self._tracking = self._tracker.allocate(demand_kg_s, sequencer.lineup())
            setpoints_kg_s = loads_kg_s.tolist()
        self._burning = burning
        return list(map(Command, sequencer.runs, setpoints_kg_s))

    def _command(self, wishes: list[Command], inputs: Inputs, decision: Decision) -> None:
        for station, wish in zip(self._stations, wishes, strict=True):
            if station.watch.answers:
                name, was_run = station.boiler.name, station.guard.run
                decision.commands[name] = command = station.command(wish)
                if command.run != was_run and inputs.commanding:
                    text = "called to start" if command.run else "called to stop"
                    decision.events.append(Event("info", text, name))

    def _request(self, inputs: Inputs, demand_kg_s: float, upset: bool) -> Problem | None:
        if not self._plans:
            return None
        now_s = inputs.time_s
        retry = "scheduler" in inputs.troubles and now_s - self._memory.asked_s >= _RETRY_S
        if (start_s := self._planning.due(now_s, upset or retry)) is None:
            return None
        self._memory.asked_s = now_s
        steps_kg_s = self._outlook.plan_for(
            now_s, start_s, self._planning.horizon_steps, demand_kg_s
        )
        return self._planning.problem(start_s, steps_kg_s, self._stations)

    def _alarms(
        self, inputs: Inputs, metered_kg_s: float | None, demand_kg_s: float
    ) -> list[Event]:
        missing_kg_s = demand_kg_s - sum(station.supply_kg_s for station in self._stations)
        noticeable_kg_s = _SHORT_BY * max(demand_kg_s, 0.1 * self._plant.capacity_kg_s)
        steps = self._plan.steps if self._plan and not self._staging else ()
        facts = Facts(
            demand_is_read=metered_kg_s is not None,
            short_of_steam=inputs.commanding and missing_kg_s > noticeable_kg_s,
            plan_is_short=any(s.shortfall_kg_s > _SHORT_BY * s.demand_kg_s for s in steps),
            forecast_is_over=self._outlook.forecast_fails(inputs.time_s),
            staging=bool(self._staging) and self._plans,
            tracking=self._tracking,
            troubles=inputs.troubles,
        )
        holding: dict[tuple[str, str | None], object] = {
            (row.key, None): found for row in PLANT_ALARMS if (found := row.condition(facts))
        }
        for station in self._stations:
            holding |= {(key, station.boiler.name): found for key, found in station.holding.items()}
        return self._annunciator.update(holding, inputs.time_s)
