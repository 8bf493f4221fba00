"""The decision core: a snapshot, the time and the newest plan go in, and commands come out."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from controller.plant.schema import Plant, Pressure
from controller.schedule.problem import Plan, Problem, Step
from controller.series import Series
from controller.supervisor.alarms import PLANT_ALARMS, Facts
from controller.supervisor.annunciator import (
    CALLED_TO_START,
    CALLED_TO_STOP,
    HIGH_PRESSURE,
    LOW_PRESSURE,
    Annunciator,
    Event,
)
from controller.supervisor.decision import Decision, Inputs
from controller.supervisor.guard import INSTANT_S, Command
from controller.supervisor.header import Header
from controller.supervisor.memory import Memory, StationMemory
from controller.supervisor.outlook import Outlook
from controller.supervisor.overrides import Action, Override, until_s, with_booked_outages
from controller.supervisor.planning import Planning
from controller.supervisor.sag import Backstop
from controller.supervisor.sequence import Intent, Sequencer
from controller.supervisor.station import Station
from controller.supervisor.strategy import OPTIMAL, Strategy
from controller.supervisor.timetable import SHORT_BY, Timetable
from controller.tracking.lineup import Role
from controller.tracking.tracker import Tracker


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
        if memory.tracker:
            self._tracker.resume(memory.tracker)
        planning = Planning(plant, strategy, self._tracker, origin_s, memory)
        self._outlook = Outlook(
            plant, forecast, memory.outlook, strategy.plans_what_tracking_delivers
        )
        self._annunciator = Annunciator(memory.alarms)
        self._header = Header(plant, memory, strategy.pi_master)
        scan_s = scan_s or plant.tracking.scan_s
        watchdogs_s = (boiler.link.watchdog.timeout_s for boiler in plant.boilers)
        self._let_go_after_s = max(min(watchdogs_s), 3 * scan_s)
        self._stations = [
            Station(
                plant,
                boiler,
                memory.stations.get(boiler.name, StationMemory()),
                plant.outages_of(boiler),
                overrides,
                settled,
                scan_s,
            )
            for boiler in plant.boilers
        ]
        self._tracker.drift_kg_s = np.array([station.drift_kg_s for station in self._stations])
        self._timetable = Timetable(
            plant, self._stations, planning, self._outlook, overrides, memory, strategy
        )
        self._backstop = None
        if (control := self._header.control) and strategy.has_backstop:
            self._backstop = Backstop(plant, control, self._stations, self._tracker, memory)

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
            tracker=self._tracker.memory,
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

    @property
    def plan_is_void(self) -> bool:
        return self._timetable.void

    @property
    def band(self) -> Pressure | None:
        """The set-point that is held now, with its limits."""
        return self._header.control.band if self._header.control else None

    def basis(self, ahead_s: float = 0.0) -> str:
        """Where the demand that is planned for comes from."""
        return self._outlook.basis(self._memory.time_s, ahead_s)

    def step(self, inputs: Inputs) -> Decision:
        memory, timetable, now_s = self._memory, self._timetable, inputs.time_s
        inputs = self._read_header(inputs)
        decision = Decision(commanding=inputs.commanding, pressure_bar=self._header.pressure_bar)
        tracking_due, failing = self._tracking_is_due(now_s), "scheduler" in inputs.troubles
        if memory.commanding and now_s - memory.time_s > self._let_go_after_s:
            memory.commanding = False  # Local control has had the boilers, and may have moved them.
            decision.events.append(Event("warning", "scans had stopped; taking over again"))

        self._read_boilers(inputs, tracking_due, decision)
        decision.demand_kg_s = demand_kg_s = self._estimate(now_s, tracking_due, decision)

        intent = timetable.intent(inputs.plan, now_s, demand_kg_s, failing)
        if self._backstop and inputs.commanding:
            intent = intent._replace(backstop=self._backstop.calls(demand_kg_s, now_s))
        decision.planned = intent.step
        target_kg_s = self._header.target_kg_s(demand_kg_s, self._stations, memory.commanding)
        wishes = self._wishes(inputs, target_kg_s, tracking_due, intent)
        self._command(wishes, intent, inputs, decision)
        self._header.note_commands(self._stations, now_s - memory.time_s)

        decision.request = timetable.request(now_s, demand_kg_s, failing)
        decision.events += self._alarms(inputs, decision, target_kg_s)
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

    def _read_boilers(self, inputs: Inputs, tracking_due: bool, decision: Decision) -> None:
        match = not self._memory.commanding if inputs.commanding else tracking_due
        for station in self._stations:
            name, mode_before = station.boiler.name, station.watch.mode
            readings, may_cut_out = inputs.snapshot[name], self._header.may_cut_out
            station.read(readings, inputs.time_s, inputs.commanding, match, may_cut_out)
            if (mode := station.watch.mode) is not mode_before and mode is not None:
                decision.events.append(Event("info", mode.label, name))

    def _estimate(self, now_s: float, tracking_due: bool, decision: Decision) -> float:
        """The steam balance, and from it the demand."""
        header, outlook = self._header, self._outlook
        header.reconcile(self._stations, outlook, now_s)
        wanted_kg_s = header.wanted_kg_s
        decision.measured_kg_s = None if header.guessed else wanted_kg_s
        decision.metered = wanted_kg_s is not None and wanted_kg_s == header.metered_kg_s
        if tracking_due and wanted_kg_s is not None:
            outlook.record(now_s, wanted_kg_s)
        self._timetable.note_demand(now_s, wanted_kg_s)
        if tracking_due and outlook.surprised() and self._timetable.plans:
            decision.events.append(Event("info", "demand is not as expected; planning again"))
            outlook.surprised_s = now_s
        return header.estimate_kg_s(outlook, now_s) if wanted_kg_s is None else wanted_kg_s

    def _wishes(
        self, inputs: Inputs, demand_kg_s: float, tracking_due: bool, intent: Intent
    ) -> list[Command]:
        """Set-points change in each tracking step, and at once when a boiler comes or goes."""
        memory, now_s = self._memory, inputs.time_s
        sequencer = Sequencer(self._plant, self._stations, now_s, intent, self._strategy.hands_over)
        if tracking_due:
            memory.next_tracking_s = now_s + self._plant.tracking.step_s
            if inputs.commanding:  # The model knows only the loads that we have set.
                meters = [station.watch.values.get("gas_kg_s") for station in self._stations]
                self._tracker.observe(np.array(meters, dtype=float))
            demand_kg_s = sequencer.stop_the_relieved(demand_kg_s, self._tracker.ceiling_kg_s)
        sequencer.make_room_for_starts(self._tracker.spare_gas_kg_s)
        burning = [int(min(role, Role.HELD)) for role in sequencer.roles]
        setpoints_kg_s = [station.guard.setpoint_kg_s for station in self._stations]
        if tracking_due or (burning != memory.burning and self._strategy.answers_at_once):
            loads_kg_s, memory.tracking = self._tracker.allocate(demand_kg_s, sequencer.lineup())
            setpoints_kg_s = loads_kg_s.tolist()
        memory.burning = burning
        return list(map(Command, sequencer.runs, setpoints_kg_s))

    def _command(
        self, wishes: list[Command], intent: Intent, inputs: Inputs, decision: Decision
    ) -> None:
        control, now_s = self._header.control, inputs.time_s
        stopping: list[Station] = []
        if control:
            control.coming_kg_s = self._timetable.coming_kg_s(now_s, decision.demand_kg_s)
            staying = [s for s, wish in zip(self._stations, wishes, strict=True) if wish.run]
            stopping = control.to_stop(staying, now_s) if inputs.commanding else []
        for index, (station, wish) in enumerate(zip(self._stations, wishes, strict=True)):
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
                    cause = HIGH_PRESSURE if station in stopping else None
                    if command.run and station in intent.backstop and not intent.plans(index):
                        cause = LOW_PRESSURE
                    if cause:
                        station.surprised_s = now_s
                    decision.events.append(Event("info", text, name, cause=cause))

    def _alarms(self, inputs: Inputs, decision: Decision, target_kg_s: float) -> list[Event]:
        control, balance = self._header.control, self._header.balance
        wanted_kg_s = decision.demand_kg_s
        if control and not control.low:  # Above its set-point, we let the header give its store.
            wanted_kg_s = min(wanted_kg_s, target_kg_s - balance.shortfall_of_fire_kg_s)
        missing_kg_s = wanted_kg_s - sum(station.making_kg_s for station in self._stations)
        noticeable_kg_s = SHORT_BY * max(wanted_kg_s, 0.1 * self._plant.capacity_kg_s)
        facts = Facts(
            demand_is_read=self._header.shown_kg_s is not None,
            meter_fault=self._header.meter_fault,
            flow_is_low=balance.flow_is_low,
            pressure_lost=self._header.pressure_lost,
            pressure_high=self._header.pressure_high,
            pressure_low=control is not None and control.low,
            below_low_fire=control is not None and control.cycles(self._stations),
            short_of_steam=inputs.commanding and missing_kg_s > noticeable_kg_s,
            steam_surplus=inputs.commanding and not control and -missing_kg_s > noticeable_kg_s,
            plan_is_short=self._timetable.falls_short(inputs.time_s, decision.demand_kg_s),
            forecast_is_over=self._outlook.forecast_fails(inputs.time_s),
            staging=self._timetable.staging and self._timetable.plans,
            tracking=self._memory.tracking,
            troubles=inputs.troubles,
        )
        holding: dict[tuple[str, str | None], object] = {
            (row.key, None): found for row in PLANT_ALARMS if (found := row.condition(facts))
        }
        for station in self._stations:
            holding |= {(key, station.boiler.name): found for key, found in station.holding.items()}
        return self._annunciator.update(holding, inputs.time_s)
