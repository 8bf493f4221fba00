"""Operations beside the core and the simulated plant, in virtual time."""

from controller.history.records import Scan
from controller.operations.operations import Operations
from controller.operations.orders import Order
from drivers.clock import Clock
from tests.controller.control.rig import Rig

LIVE = 1e-4
"""A speed so slow that the last scan is never overdue."""


class Staffed(Rig):
    def __init__(self, plant, demand, on, state=None, advise_only=False, speed=0, **options):
        super().__init__(plant, demand, on, settled=True, **options)
        self.records, self.commanding = [], not advise_only
        self.operations = Operations(
            Clock(self.start_s, speed), state, self.records.append, advise_only
        )
        self.operations.settings.over(plant)

    @property
    def status(self):
        return self.operations.status

    def scan(self):
        self.operations.clock.start_s = now_s = self.house.time_s
        self.orders = self.operations.orders.standing(now_s)
        decision = super().scan()
        self.operations.note(Scan(self.inputs, decision, self.cycle.memory), 0.01)
        return decision

    def stall(self):
        """As if the last scan were a minute old, until the clock is set back to `LIVE`."""
        self.operations.clock.run_at(1.0)
        self.operations._scanned_at_s -= 60

    async def place(self, **keys):
        return await self.operations.orders.place(Order(**keys), "anna")

    async def preview(self, **keys):
        return await self.operations.orders.preview(Order(**keys), "anna")
