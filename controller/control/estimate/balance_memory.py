"""What the steam balance remembers from one scan to the next."""

from collections.abc import Mapping
from typing import NamedTuple

from controller.control.estimate.meters import Meter
from controller.control.estimate.yields import Yield
from controller.control.times import UnixTime


class BoilerMemory(NamedTuple):
    design: tuple[float, ...] = ()
    """The plant file's figures that its yield is a part of."""
    meter: Meter = Meter()
    fire_yield: Yield = Yield()
    making_kg_s: float = 0.0
    carried_kg_s: float = 0.0
    """Its load without the noise or, behind a bad link, the most that it has carried."""
    stopped: bool = False
    usual_bar: float | None = None
    """With `sagged`, for a boiler that holds its own pressure."""
    sagged: bool = False


class BalanceMemory(NamedTuple):
    time_s: UnixTime | None = None
    flow_kg_s: float | None = None
    pressure_bar: float | None = None
    slope_bar_s: float = 0.0
    meter: Meter = Meter()
    header_yield: Yield = Yield()
    """The part of the boilers' steam that the header's meter shows."""
    silence_kg: float = 0.0
    lag_s: float = 0.0
    """How old readings have lately been."""
    since_upset_s: float = 1e9
    """Since the pressure was last far from its set-point."""
    boilers: Mapping[str, BoilerMemory] = {}

    def after_a_gap(self) -> "BalanceMemory":
        """What has been learnt and concluded still holds. The filters begin again."""
        boilers = {
            name: boiler._replace(meter=boiler.meter.without_evidence())
            for name, boiler in self.boilers.items()
        }
        meter = self.meter.without_evidence()
        return BalanceMemory(meter=meter, header_yield=self.header_yield, boilers=boilers)

    def unlearnt(self, name: str) -> "BalanceMemory":
        """Without one boiler's yield."""
        fresh = self.boilers.get(name, BoilerMemory())._replace(fire_yield=Yield(), sagged=False)
        return self._replace(boilers={**self.boilers, name: fresh})

    def yields_alone(self) -> "BalanceMemory":
        boilers = {
            name: BoilerMemory(b.design, fire_yield=b.fire_yield)
            for name, b in self.boilers.items()
        }
        return BalanceMemory(header_yield=self.header_yield, boilers=boilers)
