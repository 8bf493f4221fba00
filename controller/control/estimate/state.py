"""What the steam balance concludes in a scan, and what it remembers for the next.

Flows are as the header's meter would show them, since demand and its forecast come from it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from controller.control.estimate.meters import Meter
from controller.control.estimate.yields import Yield

SAGGING = 0.025
"""This part below its set-point, the header is taken to be short of steam."""


@dataclass(frozen=True)
class BoilerMemory:
    design: tuple[float, ...] = ()
    """The plant file's figures that its yield is a part of."""
    meter: Meter = field(default_factory=Meter)
    fire_yield: Yield = field(default_factory=Yield)
    making_kg_s: float = 0.0
    carried_kg_s: float = 0.0
    """Its load without the noise or, behind a bad link, the most that it has carried."""
    stopped: bool = False
    usual_bar: float | None = None
    """With `sagged`, for a boiler that holds its own pressure."""
    sagged: bool = False


@dataclass(frozen=True)
class BalanceMemory:
    time_s: float | None = None
    flow_kg_s: float | None = None
    pressure_bar: float | None = None
    slope_bar_s: float = 0.0
    meter: Meter = field(default_factory=Meter)
    header_yield: Yield = field(default_factory=Yield)
    """The part of the boilers' steam that the header's meter shows."""
    silence_kg: float = 0.0
    lag_s: float = 0.0
    """How old readings have lately been."""
    since_upset_s: float = 1e9
    """Since the pressure was last far from its set-point."""
    boilers: Mapping[str, BoilerMemory] = field(default_factory=dict)

    def after_a_gap(self) -> "BalanceMemory":
        """What has been learnt and concluded still holds. The filters begin again."""
        boilers = {
            name: replace(boiler, meter=boiler.meter.without_evidence())
            for name, boiler in self.boilers.items()
        }
        meter = self.meter.without_evidence()
        return BalanceMemory(meter=meter, header_yield=self.header_yield, boilers=boilers)

    def yields_alone(self) -> "BalanceMemory":
        boilers = {
            name: BoilerMemory(b.design, fire_yield=b.fire_yield)
            for name, b in self.boilers.items()
        }
        return BalanceMemory(header_yield=self.header_yield, boilers=boilers)


@dataclass(frozen=True)
class BoilerBalance:
    steam_kg_s: float
    """What it gives the header."""
    measured: bool
    """Whether that is its own meter's reading."""
    making_kg_s: float
    """What its fire makes, without any steam from its store."""
    per_fire: float
    """The steam that it makes for each kg/s that it is set to."""
    ceiling_kg_s: float
    """What it can make at full fire."""
    firm_kg_s: float
    """What it can be counted on for now: its ceiling or, if we cannot move it, what it carries."""
    stopped: bool = False
    """It is silent, and none of the header's steam can be its."""
    meter_doubted: bool = False
    capacity_lost: bool = False


class Balance(NamedTuple):
    flow_kg_s: float | None
    """The header's meter, unless it has no value or is doubted."""
    flow_doubted: bool
    flow_is_low: bool
    """It is believed, but shows clearly less than the boilers should be giving."""
    firing_kg_s: float
    """The firing that would just hold the pressure."""
    shortfall_of_fire_kg_s: float
    """How much less steam the fires make than they are set to."""
    boilers: tuple[BoilerBalance, ...]
