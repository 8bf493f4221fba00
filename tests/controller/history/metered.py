"""The core and the history's writer on the simulator in virtual time, and the simulator's truth."""

import json
import math
from contextlib import closing

from controller.control.cycle import Cycle
from controller.control.inputs import Setup
from controller.history import database
from controller.history.export import newest_plant
from controller.history.records import SEGMENT_S, AlarmChange, Scan, Segment
from controller.history.store import Store
from controller.history.stored_memory import memory_from_json
from controller.plant.fuel import Fuel
from controller.plant.table import Span
from controller.reports.report import Question, make_report
from controller.study.bill import Bill
from tests.controller.control.rig import Rig
from tests.controller.history.recording import change


class Metered(Rig):
    """It scans at the plant file's period. Use it in a `with`, whose end is a clean stop."""

    def __init__(self, folder, *arguments, **options):
        super().__init__(*arguments, **options)
        self.folder, self.store = folder, Store(folder)
        self.bill = Bill(self.plant.boilers, self.house, self.cycle.setup.tariff)
        self._segment_s = -math.inf

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        with closing(self.store):
            self.store.commit()

    def run(self, minutes=0.0, seconds=0.0):
        """It ends with a scan, so that the accounts and the truth end together."""
        scan_s = self.plant.tracking.scan_s
        if self._segment_s == -math.inf:
            self._record()
        for _ in range(round((60 * minutes + seconds) / scan_s)):
            self.house.advance_to(self.house.time_s + scan_s)
            self.bill.follow_the_prices()
            self._record()

    def kill(self, down_s):
        """As `kill -9`: the next service has only what the spool and the file hold."""
        self.store.close()
        self.house.advance_to(self.house.time_s + down_s)
        self.bill.follow_the_prices()
        self.store = Store(self.folder)
        (stored,) = self.store.connection.execute("SELECT memory FROM state").fetchone()
        last = memory_from_json(stored)
        memory = last.after_a_restart(self.house.time_s)._replace(alarms=last.alarms)
        self.cycle = Cycle(Setup(self.plant, self.forecast, market=self.market), memory)
        self.plan = self.day_plan = None
        self._segment_s = -math.inf

    def edit(self, plant):
        super().edit(plant)
        self._begin_segment()

    def truth(self, name):
        totals = self[name].totals
        return {
            "steam_t": totals.steam_kg / 1000,
            "gas_kg": totals.fuel[Fuel.GAS],
            "oil_kg": totals.fuel[Fuel.OIL],
            "electricity_kwh": totals.fuel[Fuel.ELECTRICITY] / 3600,
            "cost": self.bill.costs[[*self.house.boilers].index(name)],
            "on_h": totals.on_s / 3600,
            "starts": totals.starts,
        }

    def _begin_segment(self):
        self._segment_s = now_s = self.house.time_s
        self.store.write([Segment(now_s, self.plant, None, self.cycle.memory, (), self.market)])

    def _record(self):
        now_s = self.house.time_s
        if now_s >= self._segment_s + SEGMENT_S:
            self._begin_segment()
        decision = self.scan()
        alarms = [AlarmChange(now_s, notice) for notice in decision.notices if notice.alarm]
        self.store.write([*alarms, Scan(self.inputs, decision, self.cycle.memory)])
        for kept in self._rows, self.requests, self.header_bar:  # A month of them would be large.
            kept.clear()


def reported(state, start_s=-math.inf, end_s=math.inf, **more):
    """As `report --json` gives it."""
    with database.reading(state) as connection:
        question = Question(Span(start_s, end_s), **more)
        report = make_report(connection, newest_plant(connection), question)
    return json.loads(report.model_dump_json())


def as_version_5(state):
    """What the release before the accounts would have left of the same scans."""
    for table in ("accounts", "account_terms", "accounted"):
        change(state, f"DROP TABLE {table}")
    change(state, "PRAGMA user_version = 5")
