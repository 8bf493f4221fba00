"""The service's cycle: read, decide and guard, record, and only then write."""

import math
from collections.abc import Callable, Mapping
from copy import copy
from functools import partial

import structlog

from controller.control.cycle import Cycle, Decision
from controller.control.estimate.readings import STALE_S
from controller.control.inputs import Inputs, Setup
from controller.control.memory import Memory
from controller.control.state.plant import PlantState
from controller.forecast.learner import Learner
from controller.history.recall import recall
from controller.history.records import SEGMENT_S, AlarmChange, Edit, Record, Scan, Segment
from controller.history.writer import History
from controller.operations.operations import Operations
from controller.schedule.process import SolverProcess
from controller.service.day_plans import DayPlans
from controller.service.edits import changes, retiring
from controller.service.files import Files
from controller.service.hand_back import HandBack
from controller.service.notify import Notifier
from controller.service.outputs import outputs
from controller.service.plan_queue import PlanQueue
from controller.service.system_clock import SystemClock
from drivers.clock import wall_s
from drivers.fieldbus import Fieldbus
from drivers.pace import SlowLinks
from drivers.points import Snapshot
from drivers.tasks import alongside

_CONNECTING_S = 5.0

log = structlog.get_logger()


class Service:
    """When it ends the heartbeats stop, and the boilers that have no watchdog are enabled.

    `files` gives the newest at each call. `troubles` gives causes by alarm key, or blanks.
    Plant time follows `system_clock`, where there is one.
    """

    def __init__(
        self,
        files: Callable[[], Files],
        scheduler: SolverProcess,
        operations: Operations,
        learner: Learner,
        history: History | None,
        troubles: Callable[[], Mapping[str, str]],
        system_clock: SystemClock | None = None,
    ) -> None:
        self._newest_files, self._history, self._troubles = files, history, troubles
        self._operations, self._learner, self._clock = operations, learner, operations.clock
        operations.orders.previews.learner = learner
        # The links' timers and the scan's pace run on a clock that is never stepped.
        self._system_clock, self._steady = system_clock, copy(self._clock)
        self._plans, self._notifier = PlanQueue(scheduler), Notifier()
        self._day_plans, self._slow_links = DayPlans(), SlowLinks()
        self._hand_back = HandBack(partial(operations.note_action, None))
        self._files = files()
        self._wanted = operations.settings.over(self._files.plant)
        self._plant, now_s = self._wanted, self._clock.now_s()
        past = recall(history.folder, history.memory) if history and history.memory else None
        memory = past.memory.after_a_restart(now_s) if past else Memory()
        alarms = operations.resume(self._plant, past)
        self._follow_the_price_file(now_s)
        self._begin_segment(memory._replace(alarms=alarms))

    async def run(self, until_s: float = math.inf) -> None:
        async with (
            alongside(self._plans.run()),
            alongside(self._day_plans.run()),
            self._operations.open(),
        ):
            try:
                while self._clock.now_s() < until_s:
                    await self._scan_while_the_links_stand(until_s)
            finally:
                self._notifier.send("STOPPING=1")
                await self._hand_back.at_a_stop(self._as_of_now)

    async def _scan_while_the_links_stand(self, until_s: float) -> None:
        links = self._plant.links
        async with Fieldbus(links, self._steady) as bus:
            await bus.connect(_CONNECTING_S, at_most_s=STALE_S / 2)
            while self._plant.links == links and self._clock.now_s() < until_s:
                began_s = self._steady.now_s()
                await self._scan(bus)
                await self._steady.sleep_until(began_s + self._plant.tracking.scan_s)
                self._follow_the_system_clock()
                self._between_scans()

    async def _scan(self, bus: Fieldbus) -> None:
        began_s, scan_s = wall_s(), self._plant.tracking.scan_s
        snapshot = await bus.read(wait_s=scan_s / 4)
        self._slow_links.note(bus.scans_s, scan_s)
        inputs = self._inputs(snapshot)
        decision = self._cycle.step(inputs)
        if decision.request:
            self._plans.request(decision.request)
        if decision.day_request:
            self._day_plans.request(decision.day_request)
        self._note(inputs, decision, wall_s() - began_s)
        # Last, as each command is followed by the heartbeat that vouches for this whole cycle.
        self._write(bus, decision, snapshot, scan_s / self._clock.speed)
        self._notifier.send("READY=1\nWATCHDOG=1")

    def _write(
        self, bus: Fieldbus, decision: Decision, snapshot: Snapshot, next_in_s: float
    ) -> None:
        state, parting = decision.state, set[str]()
        if not self._operations.advise_only:
            parting = self._hand_back.after_a_scan(bus, state, snapshot, next_in_s)
        if state.commanding:
            for name, values in outputs(self._plant, decision.commands).items():
                bus.command(name, values, next_in_s)
        else:
            for boiler in self._plant.boilers:
                if boiler.name not in parting:
                    bus.release(boiler.name)

    def _as_of_now(self, state: PlantState) -> PlantState:
        """The last scan's state, with the orders and the removals that have come since."""
        now_s, wanted = self._clock.now_s(), self._newest_files().plant.links
        boilers = tuple(
            b._replace(record=b.record._replace(retiring=b.name not in wanted))
            for b in state.boilers
        )
        orders = self._operations.orders.standing(now_s)
        return state._replace(time_s=now_s, boilers=boilers).under(orders)

    def _inputs(self, snapshot: Snapshot) -> Inputs:
        now_s, commanding = self._clock.now_s(), not self._operations.advise_only
        found = {
            **self._troubles(),
            **self._operations.orders.troubles,
            **self._operations.prices.troubles,
            **self._operations.settings.troubles,
            "scheduler": self._plans.failure,
            "day_plan": self._day_plans.failure,
            "slow_link": self._slow_links.cause,
            "clock": self._system_clock.trouble if self._system_clock else "",
        }
        if stepped_s := self._clock.start_s - self._steady.start_s:
            snapshot = _restamped(snapshot, stepped_s)
        troubles = {key: cause for key, cause in found.items() if cause}
        prediction, orders = (
            self._learner.prediction(now_s),
            self._operations.orders.standing(now_s),
        )
        plan, day_plan = self._plans.plan, self._day_plans.plan
        return Inputs(now_s, snapshot, plan, troubles, commanding, prediction, orders, day_plan)

    def _note(self, inputs: Inputs, decision: Decision, took_s: float) -> None:
        scan = Scan(inputs, decision, self._cycle.memory)
        self._learner.observe(inputs.time_s, decision.state.demand.measured_kg_s)
        for notice in self._operations.note(scan, took_s):
            getattr(log, notice.level)(notice.text, **notice.details(self._plant, inputs.time_s))
            if notice.alarm:
                self._record(AlarmChange(inputs.time_s, notice))
        self._record(scan)  # After its events, so that the stored memory is never ahead of them.

    def _follow_the_system_clock(self) -> None:
        if self._system_clock and (by_s := self._system_clock.follow()):
            self._operations.note_a_clock_step(by_s)
            self._plans.forget()
            self._begin_segment(self._cycle.memory.after_a_clock_step(by_s))

    def _between_scans(self) -> None:
        """Take up edits, settings, prices and services, retire boilers, and keep segments short."""
        now_s, newest = self._clock.now_s(), self._newest_files()
        edited = newest is not self._files
        if edited:
            log.info("the files were read again")
            for kind, change in changes(self._files, newest):
                self._note_an_edit(now_s, kind, change)
            self._files = newest
            self._follow_the_price_file(now_s)
        wanted = self._operations.settings.over(newest.plant)
        repriced = self._operations.prices.revision != self._prices_revision
        edited, self._wanted = edited or repriced or wanted is not self._wanted, wanted
        if edited or len(self._plant.boilers) > len(wanted.boilers):
            leaving = retiring(wanted, self._plant, self._cycle.memory)
            plant = wanted.model_copy(update={"boilers": (*wanted.boilers, *leaving)})
            if edited or plant != self._plant:
                self._plant = plant
                self._begin_segment(self._cycle.memory.after_an_edit([b.name for b in leaving]))
        for name in self._operations.servicing.take():
            self._begin_segment(self._cycle.memory.after_a_service(name))
        if now_s > self._segment_ends_s or (self._history and self._history.wants_segment):
            self._begin_segment(self._cycle.memory)

    def _follow_the_price_file(self, now_s: float) -> None:
        plant, market = self._files.plant, self._files.market
        for change in self._operations.prices.follow_file(market, plant, now_s):
            self._note_an_edit(now_s, "prices", change)

    def _note_an_edit(self, now_s: float, kind: str, change: str) -> None:
        log.info("edit", file=kind, change=change)
        self._record(Edit(now_s, kind, change))

    def _begin_segment(self, memory: Memory) -> None:
        """With a new cycle, so that its solver sets out from where that of a replay will."""
        now_s, forecast = self._clock.now_s(), self._files.forecast
        prices, orders = self._operations.prices, self._operations.orders.standing(now_s)
        market, self._prices_revision = prices.market(now_s), prices.revision
        self._cycle = Cycle(Setup(self._plant, forecast, market=market), memory)
        self._plans.serve(self._plant)
        self._learner.plant = self._plant
        self._segment_ends_s = now_s + SEGMENT_S
        self._record(Segment(now_s, self._plant, forecast, memory, orders, market))

    def _record(self, record: Record) -> None:
        if self._history:
            self._history.record(record)


def _restamped(snapshot: Snapshot, by_s: float) -> Snapshot:
    return {
        device: {name: read._replace(time_s=read.time_s + by_s) for name, read in readings.items()}
        for device, readings in snapshot.items()
    }
