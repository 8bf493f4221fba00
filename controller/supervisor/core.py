"""The decision core: a snapshot, the time and the newest plan go in, and commands come out."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from controller.plant.schema import Plant
from controller.schedule.problem import Plan, Problem, Step
from controller.series.series import Series
from controller.supervisor.alarms import PLANT_ALARMS, Facts
from controller.supervisor.annunciator import CALLED_TO_START, CALLED_TO_STOP, Annunciator, Event
from controller.supervisor.decision import Decision, Inputs
from controller.supervisor.guard import INSTANT_S, Command
from controller.supervisor.header import Header, balance
from controller.supervisor.memory import NEVER_S, Memory, StationMemory
from controller.supervisor.outlook import Outlook
from controller.supervisor.overrides import Action, Override, until_s, with_booked_outages
from controller.supervisor.planning import Planning
from controller.supervisor.sequence import Sequencer
from controller.supervisor.station import Station
from controller.supervisor.strategy import OPTIMAL, Commitment, Strategy
from controller.supervisor.timetable import SHORT_BY, Timetable
from controller.tracking.lineup import Role
from controller.tracking.mpc import Status
from controller.tracking.tracker import Tracker

_RECONNECTING_S = 10.0  # The longest that a start waits for a silent boiler to answer again.
_BETWEEN_WAITS_S = 60.0  # Or a link that stays bad could put starts off for ever.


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
        overrides: Sequence[Override] = (),
        origin_s: float | None = None,
        scan_s: float | None = None,
        settled: bool = False,
        strategy: Strategy = OPTIMAL,
    ) -> None:
        self._plant = plant = with_booked_outages(plant, overrides)
        self._strategy, self._overrides = strategy, overrides
        self._memory = memory = memory.copy() if memory else Memory()
        if origin_s is None:
            origin_s = forecast.start_s if forecast else 0.0
        self._tracker = Tracker(plant, strategy.scheme)
        planning = Planning(plant, strategy, self._tracker, origin_s, memory)
        self._outlook = Outlook(
            plant, forecast, memory.outlook, strategy.plans_what_tracking_delivers
        )
        self._annunciator = Annunciator(memory.alarms)
        self._header = Header(plant, memory, strategy.pi_master)
        self._scan_s = scan_s = scan_s or plant.tracking.scan_s
        watchdogs_s = (boiler.link.watchdog.timeout_s for boiler in plant.boilers)
        self._let_go_after_s = max(min(watchdogs_s), 3 * scan_s)
        self._stations = [
            Station(
                plant,
                boiler,
                memory.stations.get(boiler.name, StationMemory()),
                planning.outages_of(boiler),
                overrides,
                settled,
                scan_s,
            )
            for boiler in plant.boilers
        ]
        self._tracker.drift_kg_s = np.array([station.drift_kg_s for station in self._stations])
        plans = strategy.commitment is not Commitment.STAGING
        self._timetable = Timetable(
            plant, self._stations, planning, self._outlook, overrides, memory, plans
        )
        self._burning: list[Role] = []
        self._tracking = Status.IN_TUBE

    @property
    def memory(self) -> Memory:
        """A copy, from which another core can carry on."""
        stations: dict[str, StationMemory] = {}
        for station, drift_kg_s in zip(self._stations, self._tracker.drift_kg_s, strict=True):
            station.drift_kg_s = float(drift_kg_s)
            stations[station.boiler.name] = station
        return replace(
            self._memory,
            stations=stations,
            pressure=self._header.control or self._memory.pressure,
            outlook=self._outlook,
            alarms=list(self._annunciator.alarms.values()),
        ).copy()

    @property
    def stations(self) -> Sequence[Station]:
        """To be looked at between scans, and never changed."""
        return self._stations

    @property
    def plan(self) -> Plan | None:
        """The plan in force. There is none while boilers are staged on measured load."""
        return self._timetable.plan

    def basis(self, ahead_s: float = 0.0) -> str:
        """Where the demand that is planned for comes from."""
        return self._outlook.basis(self._memory.time_s, ahead_s)

    def step(self, inputs: Inputs) -> Decision:
        memory, timetable, now_s = self._memory, self._timetable, inputs.time_s
        inputs = self._read_header(inputs)
        decision = Decision(commanding=inputs.commanding, pressure_bar=self._header.pressure_bar)
        tracking_due, failing = self._tracking_is_due(now_s), "scheduler" in inputs.troubles
        coming = timetable.take(inputs.plan, now_s, failing)
        if memory.commanding and now_s - memory.time_s > self._let_go_after_s:
            memory.commanding = False  # Local control has had the boilers, and may have moved them.
            decision.events.append(Event("warning", "scans had stopped; taking over again"))

        upset = self._read_boilers(inputs, tracking_due, decision)
        demand_kg_s = self._read_demand(now_s, tracking_due, decision)
        if tracking_due and self._outlook.surprised() and timetable.plans:
            decision.events.append(Event("info", "demand is not as expected; planning again"))
            upset = True
        memory.plan_outdated |= upset

        decision.planned = timetable.step(now_s, demand_kg_s, failing)
        target_kg_s = self._header.target_kg_s(demand_kg_s, self._stations, memory.commanding)
        wishes = self._wishes(inputs, target_kg_s, tracking_due, decision.planned, coming)
        upset |= self._command(wishes, inputs, decision)
        self._header.note_commands(self._stations, now_s - memory.time_s)

        decision.request = timetable.request(now_s, demand_kg_s, upset, failing)
        decision.events += self._alarms(inputs, decision, min(demand_kg_s, target_kg_s))
        if any(event.alarm == "pressure_low" and event.raises for event in decision.events):
            timetable.ask_again()
        memory.time_s, memory.commanding = now_s, inputs.commanding
        return decision

    def opening(self, inputs: Inputs, demand_kg_s: float, solve: Callable[[Problem], Plan]) -> Step:
        """The boilers that this strategy would have on line already."""
        self._outlook.prediction = inputs.prediction
        return self._timetable.opening(inputs.time_s, demand_kg_s, solve)

    def look_ahead(
        self, inputs: Inputs, demand_kg_s: float, start_s: float, steps: int, as_found: bool
    ) -> Problem:
        """The problem of a plan for any time, which the core itself will not follow."""
        self._outlook.prediction = inputs.prediction
        return self._timetable.problem(inputs.time_s, demand_kg_s, start_s, steps, as_found)

    def _read_header(self, inputs: Inputs) -> Inputs:
        """The same inputs, but not commanding if an order or a lost pressure forbids it."""
        now_s, samples = inputs.time_s, self._outlook.samples
        self._outlook.prediction = inputs.prediction
        last_kg_s = samples[-1].measured_kg_s if samples else None
        self._header.read(inputs.snapshot, self._stations, last_kg_s, now_s)
        advising = now_s < until_s(self._overrides, Action.ADVISE)
        hands_back = advising or self._header.pressure_lost
        return inputs._replace(commanding=False) if hands_back else inputs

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
        absent = [station for station in self._stations if not station.available]
        upset = False
        for station in self._stations:
            name, mode_before = station.boiler.name, station.watch.mode
            readings, may_cut_out = inputs.snapshot[name], self._header.may_cut_out
            upset |= station.read(readings, inputs.time_s, inputs.commanding, match, may_cut_out)
            if (mode := station.watch.mode) is not mode_before and mode is not None:
                decision.events.append(Event("info", mode.label, name))
        upset &= self._strategy.answers_at_once
        returned = self._memory.time_s != NEVER_S and any(s.available for s in absent)
        self._memory.plan_lacks_a_boiler |= upset and returned
        return upset

    def _read_demand(self, now_s: float, tracking_due: bool, decision: Decision) -> float:
        decision.measured_kg_s = measured_kg_s = self._header.measure_demand(self._stations, now_s)
        if tracking_due and measured_kg_s is not None:
            self._outlook.record(now_s, measured_kg_s)
        self._timetable.note_demand(now_s, measured_kg_s)
        known_kg_s = self._outlook.estimate_kg_s(now_s) if measured_kg_s is None else measured_kg_s
        decision.demand_kg_s = balance(known_kg_s, self._stations)
        return decision.demand_kg_s

    def _wishes(
        self,
        inputs: Inputs,
        demand_kg_s: float,
        tracking_due: bool,
        planned: Step | None,
        coming: Step | None,
    ) -> list[Command]:
        """Set-points change in each tracking step, and at once when a boiler comes or goes."""
        sequencer = Sequencer(
            self._plant, self._stations, inputs.time_s, planned, coming, self._strategy.hands_over
        )
        if self._starts_may_be_needless(sequencer, inputs.time_s):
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

    def _starts_may_be_needless(self, sequencer: Sequencer, now_s: float) -> bool:
        """A start is costly, and a boiler that seems lost may only have missed a read."""
        memory = self._memory
        in_doubt = sequencer.calls_a_start and not all(s.watch.answers for s in self._stations)
        if in_doubt and now_s >= memory.starts_wait_until_s + _BETWEEN_WAITS_S:
            memory.starts_wait_until_s = now_s + _RECONNECTING_S
        if now_s + self._scan_s <= memory.starts_wait_until_s + INSTANT_S:
            return True
        return memory.plan_lacks_a_boiler and not self._timetable.staging

    def _command(self, wishes: list[Command], inputs: Inputs, decision: Decision) -> bool:
        """Whether high pressure has stopped a boiler."""
        control, now_s = self._header.control, inputs.time_s
        stopping: list[Station] = []
        if control:
            control.coming_kg_s = self._timetable.coming_kg_s(now_s, decision.demand_kg_s)
            stopping = control.to_stop(self._stations, now_s) if inputs.commanding else []
        for station, wish in zip(self._stations, wishes, strict=True):
            if station.watch.answers:
                name, was_run = station.boiler.name, station.guard.run
                if control and control.high and station.in_hand:
                    may_start = control.wants_a_start(self._stations)
                    command = station.relieve(wish, station in stopping, may_start)
                else:
                    command = station.command(wish)
                decision.commands[name] = command
                if command.run != was_run and inputs.commanding:
                    text = CALLED_TO_START if command.run else CALLED_TO_STOP
                    cause = "high pressure" if station in stopping else None
                    decision.events.append(Event("info", text, name, cause=cause))
        return bool(stopping)

    def _alarms(self, inputs: Inputs, decision: Decision, wanted_kg_s: float) -> list[Event]:
        missing_kg_s = wanted_kg_s - sum(station.supply_kg_s for station in self._stations)
        noticeable_kg_s = SHORT_BY * max(wanted_kg_s, 0.1 * self._plant.capacity_kg_s)
        control = self._header.control
        facts = Facts(
            demand_is_read=decision.measured_kg_s is not None,
            meter_fails=self._header.meter_fails,
            pressure_lost=self._header.pressure_lost,
            pressure_high=self._header.pressure_high,
            pressure_low=control is not None and control.low,
            below_low_fire=control is not None and control.cycles(self._stations),
            short_of_steam=inputs.commanding and missing_kg_s > noticeable_kg_s,
            plan_is_short=self._timetable.falls_short(inputs.time_s, decision.demand_kg_s),
            forecast_is_over=self._outlook.forecast_fails(inputs.time_s),
            staging=self._timetable.staging and self._timetable.plans,
            tracking=self._tracking,
            troubles=inputs.troubles,
        )
        holding: dict[tuple[str, str | None], object] = {
            (row.key, None): found for row in PLANT_ALARMS if (found := row.condition(facts))
        }
        for station in self._stations:
            holding |= {(key, station.boiler.name): found for key, found in station.holding.items()}
        return self._annunciator.update(holding, inputs.time_s)
