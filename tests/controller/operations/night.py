"""Operations with a real state folder and history, through restarts, in virtual time."""

from contextlib import closing

from controller.control.cycle import Cycle
from controller.control.inputs import Setup
from controller.history import database
from controller.history.events import events
from controller.history.recall import recall
from controller.history.records import AlarmChange, Rows, Scan
from controller.history.stored_memory import memory_as_json, memory_from_json
from controller.operations.operations import Operations
from drivers.clock import Clock
from tests.controller.control.rig import Rig
from tests.support import series


class Night(Rig):
    """`told` has what the webhook would be told. `unwritten` records are lost by a kill."""

    def __init__(self, state, plant, demand, on):
        super().__init__(plant, series(demand), on, settled=True)
        self.state, self.unwritten, self.told = state, [], []
        self._begin()

    @property
    def status(self):
        return self.operations.status

    def alarm(self, key):
        return next((a for a in self.status.alarms if a.key == key and not a.cleared), None)

    def log(self, *whats, alarm=None):
        """Oldest first."""
        self.write_history()
        every = reversed(events(self.state, None, 1000))
        return [e for e in every if e.what in whats or (alarm and e.alarm == alarm)]

    def scan(self):
        self.operations.clock.start_s = now_s = self.house.time_s
        self.orders = self.operations.orders.standing(now_s)
        decision = super().scan()
        news = self.operations.note(Scan(self.inputs, decision, self.cycle.memory), 0.01)
        self.unwritten += [AlarmChange(now_s, notice) for notice in news if notice.alarm]
        return decision

    def write_history(self):
        with closing(database.open_for_writing(self.state)) as connection, connection:
            Rows(connection).write(self.unwritten)
        self.unwritten.clear()

    def write_list(self):
        self.operations._alarms.save()

    def restart(self, down_s=4.0):
        self.write_history()
        self.write_list()
        self.kill(down_s)

    def kill(self, down_s=4.0, memory=None):
        """`memory` is the last that was stored, if that is not the newest."""
        memory = memory_from_json(memory_as_json(memory or self.cycle.memory))
        self.unwritten.clear()
        self.write_history()
        self.house.advance_to(self.house.time_s + down_s)
        self._begin()
        alarms = self.operations.resume(self.plant, recall(self.state, memory))
        memory = memory.after_a_restart(self.house.time_s)._replace(alarms=alarms)
        self.cycle, self.plan = Cycle(Setup(self.plant, self.forecast), memory), None

    def _begin(self):
        clock = Clock(self.house.time_s, 0)
        self.operations = Operations(clock, self.state, self.unwritten.append)
        self.operations.alarm_listeners.append(self.told.append)
