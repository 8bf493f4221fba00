"""Our own simulator on real sockets, with faults that a test switches on and off."""

from contextlib import asynccontextmanager, contextmanager

from drivers.fieldbus import Fieldbus
from plantsim.faults import Fault, Kind
from plantsim.servers.serve import serve
from tests.plantsim.plant import HandClock, make_house


class Simulator:
    def __init__(self, links):
        self.links, self.house, self.clock = links, make_house(), HandClock()

    def bus(self, *names, **keys):
        keys = {"timeout_s": 5.0} | keys
        return Fieldbus({n: self.links[n].model_copy(update=keys) for n in names}, self.clock)

    def advance(self, duration_s):
        self.clock.time_s += duration_s
        self.house.advance_to(self.clock.time_s)

    def cut(self, device):
        self.house.inject(Fault(Kind.CUT, self.clock.time_s, device=device))

    @contextmanager
    def fault(self, kind, device, amount=0.0, point=""):
        """It lasts for 20 s of plant time, which pass as the block ends."""
        now_s = self.clock.time_s
        self.house.inject(Fault(kind, now_s, now_s + 20, device, amount, point))
        try:
            yield
        finally:
            self.advance(now_s + 20 - self.clock.time_s)


@asynccontextmanager
async def simulator(links):
    plant = Simulator(links)
    async with serve(plant.house, links, plant.clock):
        yield plant
