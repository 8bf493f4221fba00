"""The one place where the console and the plant's other systems meet the service.

Call it on the scan's event loop. The scan only leaves each result here; all else is done on demand.
"""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import structlog

from controller.control.annunciator import AlarmState
from controller.control.notices import Notice
from controller.history.recall import Recalled
from controller.history.records import Act, Record, Scan
from controller.operations import status
from controller.operations.alarm_list import AlarmList
from controller.operations.fuel_advice import FuelAdviser
from controller.operations.move_log import MoveLog
from controller.operations.ordering import Ordering
from controller.operations.orders import NotReadyError
from controller.operations.prices.book import PriceBook
from controller.operations.savings import Savings
from controller.operations.schema import AlarmStatus, Status
from controller.operations.servicing import Servicing
from controller.operations.settings.settings import Settings
from controller.operations.units import units_of
from controller.operations.verdict import judge
from controller.plant.schema import Plant
from drivers.clock import Clock, wall_s
from drivers.tasks import alongside

_SAVE_SAVINGS_EVERY_S = 600.0
_LOG_A_FAULT_EVERY_S = 600.0
_OVERDUE_SCANS = 3
_OVERDUE_S = 3.0

log = structlog.get_logger()


class Operations:
    def __init__(
        self,
        clock: Clock,
        state: Path | None = None,
        record: Callable[[Record], None] | None = None,
        advise_only: bool = False,
        vet: Callable[[Plant], None] | None = None,
    ) -> None:
        """`vet` raises `InputError` for a plant that is valid, but not for this service."""
        self.clock, self.advise_only = clock, advise_only
        self.alarm_listeners: list[Callable[[AlarmStatus], None]] = []
        """Told within the scan of each alarm that is raised or cleared, so they must only queue.

        The first scan also tells them of those that stand, in case a kill has lost the message.
        """
        self.scan_listeners: list[Callable[[], None]] = []
        self.scans = 0
        self.scan_took_s = 0.0
        self._record = record
        self.orders = Ordering(clock, state, advise_only, lambda: self.last_scan, self._note_act)
        self.prices = PriceBook(state)
        self.settings = Settings(
            clock, state, vet, self.orders, lambda: self.last_scan, self._note_act
        )
        self.servicing = Servicing(lambda: self.last_scan, self.note_action)
        self._savings = Savings(state)
        self._alarms = AlarmList(round(1000 * Clock().now_s()), state)
        self._moves, self._fuel_adviser = MoveLog(), FuelAdviser()
        self._untold: list[AlarmStatus] = []
        self._last_scan: Scan | None = None
        self._scanned_at_s = 0.0
        self._status: Status | None = None
        self._quiet_until_s: dict[str, float] = {}
        self._alarms_changed = asyncio.Event()

    # The service's side.

    @asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        try:
            async with (
                alongside(self._keep_saving_alarms()),
                self.orders.open(),
                alongside(self._keep_saving_savings()),
                alongside(self.prices.keep_saving()),
                alongside(self.settings.keep_saving()),
            ):
                yield
        finally:
            self._alarms.save()
            self._savings.save()
            self.prices.save()

    def resume(self, plant: Plant, past: Recalled | None) -> tuple[AlarmState, ...]:
        """Carry on from the last service. The result is the standing alarms, for the core."""
        now_s = self.clock.now_s()
        if past:
            self.orders.note_a_restart(past.memory.estimate.time_s)
            self._moves.resume(past)
            for time_s, notice in list(self._alarms.missed(past)):
                self._untold += [a for a in self._alarms.note(notice, plant, time_s) if a.cleared]
            for change in self._alarms.unrecorded(past):
                self._keep(change)
            last = f"{plant.local_time(past.last_scan_s):%Y-%m-%d %H:%M:%S}"
            text = f"The service runs again. Its last scan was at {last}."
            self.note_action(None, "restarted", None, text)
        standing = [alarm for alarm in self._alarms() if not alarm.cleared]
        self._untold += standing
        return tuple(AlarmState.after_a_restart(a.key, a.boiler, now_s) for a in standing)

    def note_a_clock_step(self, by_s: float) -> None:
        plant, now_s = self.last_scan.plant, self.clock.now_s()
        old, new = (f"{plant.local_time(s):%Y-%m-%d %H:%M:%S}" for s in (now_s - by_s, now_s))
        self.note_action(None, "clock set", None, f"Plant time went from {old} to {new}")
        self.orders.follow_a_clock_step(by_s)
        self._savings.follow_a_clock_step(by_s)
        self._moves.follow_a_clock_step(by_s)

    def note(self, scan: Scan, took_s: float) -> list[Notice]:
        """The result is those of its notices that are news."""
        self._last_scan, self._scanned_at_s, self._status = scan, wall_s(), None
        self.scans, self.scan_took_s = self.scans + 1, took_s
        with self._sparing_the_scan("the saving could not be counted"):
            self._savings.note(scan)
        with self._sparing_the_scan("a start or stop could not be explained"):
            self._note_moves(scan)
        with self._sparing_the_scan("the choice of fuel could not be weighed"):
            for advice in self._fuel_adviser.note(scan.state):
                self.note_action(None, "fuel advice", advice.boiler, advice.text)
        news = self._note_alarms(scan)
        for scan_listener in self.scan_listeners:
            scan_listener()
        return news

    def _note_moves(self, scan: Scan) -> None:
        for act in self._moves.observe(scan.state):
            self._note_act(act)
        for act in self._moves.note_calls(status.calls(scan), scan.state):
            self._note_act(act)

    def _note_alarms(self, scan: Scan) -> list[Notice]:
        news = [new for notice in scan.decision.notices if (new := self._alarms.news(notice))]
        changed, self._untold = self._untold, []
        for notice in news:
            changed += self._alarms.note(notice, scan.plant, scan.inputs.time_s)
        for alarm in changed:
            self._alarms_changed.set()
            for listener in self.alarm_listeners:
                with self._sparing_the_scan("an alarm could not be passed on"):
                    listener(alarm)
        return news

    @contextmanager
    def _sparing_the_scan(self, fault: str) -> Iterator[None]:
        """The scan has yet to write its commands, and no bookkeeping is worth losing them."""
        try:
            yield
        except Exception:
            if wall_s() >= self._quiet_until_s.get(fault, -math.inf):
                self._quiet_until_s[fault] = wall_s() + _LOG_A_FAULT_EVERY_S
                log.exception(fault)

    # What there is to see.

    @property
    def last_scan(self) -> Scan:
        if self._last_scan is None:
            raise NotReadyError("The service is still connecting to the plant.")
        return self._last_scan

    @property
    def scan_age_s(self) -> float | None:
        """In wall time."""
        return None if self._last_scan is None else wall_s() - self._scanned_at_s

    @property
    def scanning(self) -> bool:
        """Whether the last scan is recent enough for its values to count as live."""
        if (age_s := self.scan_age_s) is None:
            return False
        period_s = self.last_scan.plant.tracking.scan_s / self.clock.speed
        return age_s <= max(_OVERDUE_S, _OVERDUE_SCANS * period_s)

    @property
    def status(self) -> Status:
        """The same object until the next scan or change."""
        self._status = self._status or self._build_status(self.last_scan)
        return self._status

    def acknowledge(self, alarm_id: int, user: str) -> None:
        if alarm := self._alarms.acknowledge(alarm_id, user):
            self._alarms_changed.set()
            self.note_action(user, "acknowledged", alarm.boiler, alarm.text)

    def note_action(
        self, user: str | None, action: str, boiler: str | None, text: str, note: str = ""
    ) -> None:
        self._note_act(Act(self.clock.now_s(), user, action, boiler, text, note))

    def _note_act(self, act: Act) -> None:
        self._status = None
        about = {"boiler": act.boiler} if act.boiler else {}
        log.info(act.action, user=act.user, what=act.text, **about)
        self._keep(act)

    def _keep(self, record: Record) -> None:
        if self._record:
            self._record(record)

    def _build_status(self, scan: Scan) -> Status:
        plant, header, alarms = scan.plant, status.header(scan), self._alarms()
        verdict, gauges = judge(scan, header, alarms)
        opens_s = scan.state.production.opens_s
        return Status(
            time=plant.local_time(scan.inputs.time_s),
            scan=self.scans,
            plant=plant.site.name,
            timezone=plant.site.timezone,
            speed=self.clock.speed,
            units=units_of(plant),
            verdict=verdict,
            control=status.control(scan, self.advise_only),
            header=header,
            boilers=tuple(status.boiler_status(scan, boiler) for boiler in scan.state.boilers),
            plan=status.plan(scan),
            done=self._moves.done(plant),
            saving=self._savings.saving(plant),
            alarms=alarms,
            orders=self.orders.statuses(plant),
            gauges=gauges,
            closed_until=None if opens_s is None else plant.local_time(opens_s),
            fuels=status.fuels(scan.state, self._fuel_adviser.advice),
        )

    async def _keep_saving_alarms(self) -> None:
        while await self._alarms_changed.wait():
            self._alarms_changed.clear()
            await asyncio.to_thread(self._alarms.save)

    async def _keep_saving_savings(self) -> None:
        while True:
            await asyncio.sleep(_SAVE_SAVINGS_EVERY_S)
            await asyncio.to_thread(self._savings.save)
