"""The state of the plant in one scan. Later stages, and all that is shown or stored, go by it."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from controller.control.inputs import Setup
from controller.control.notices import Notice
from controller.control.orders import Override, extra_kg_s
from controller.control.state.balance import Balance
from controller.control.state.boiler import BoilerState
from controller.control.state.demand_trend import DemandTrend
from controller.control.state.pressure import HeaderPressure
from controller.control.state.production import Production
from controller.control.times import NEVER_S
from controller.plant.supplies import Prices

EARLY_S = 600.0
"""Announced demand may arrive this much before its time."""
GUESS_SETTLES_S = 300.0
"""The time constant of a demand that rests on a guess."""


class HeaderState(NamedTuple):
    balance: Balance
    pressure_bar: float | None = None
    pressure: HeaderPressure | None = None
    """Where we hold it, and not the boilers themselves."""
    meter_fault: str | bool = False
    """Whether the flow meter fails, or how."""
    power_kw: float = math.inf
    """What the cap on power leaves to the boilers."""
    other_load_kw: float | None = None
    """That of the rest of the site, if it is read."""

    def rests_on_a_guess(self, boilers: Iterable[BoilerState]) -> bool:
        """Whether the demand is known only by the droop of boilers' own controllers."""
        guessed = (b.style.holds_header and b.fire_is_unread for b in boilers)
        return self.balance.flow_kg_s is None and any(guessed)


class DemandEstimate(NamedTuple):
    kg_s: float
    """As it is measured or, where it cannot be, the best guess."""
    trend: DemandTrend
    source: Literal["meter", "pressure", "estimate", "unknown"] = "unknown"
    is_read: bool = False
    """Whether the header shows a demand at all, though it may be one that is not believed."""
    sample_kg_s: float | None = None
    """What is believed of that."""
    usual_kg_s: float | None = None
    """While extra demand is due: the demand before it, moved on as the forecast has since."""
    revised_s: float = NEVER_S
    """When its past was last found to have been measured wrongly."""

    @property
    def measured_kg_s(self) -> float | None:
        """By its meter, or by firing and pressure."""
        return self.kg_s if self.source in ("meter", "pressure") else None


class PlantState(NamedTuple):
    setup: Setup
    time_s: float
    orders: tuple[Override, ...]
    boilers: tuple[BoilerState, ...]
    header: HeaderState
    demand: DemandEstimate
    commanding: bool = False
    """If not, no command may be written, and the boilers are left to local control."""
    was_commanding: bool = False
    """Whether the boilers have been under the last scan's commands."""
    last_supply_kg_s: float = 0.0
    """The steam that those asked for."""
    elapsed_s: float = 0.0
    tracking_due: bool = False
    """Whether a tracking step begins with this scan."""
    notices: tuple[Notice, ...] = ()
    production: Production = Production()

    @property
    def prices(self) -> Prices:
        return self.setup.tariff.at(self.time_s)

    @property
    def arrived_kg_s(self) -> float:
        """What is being drawn already of the extra demand that was announced."""
        demand, now_s = self.demand, self.time_s
        risen_kg_s = 0.0 if demand.usual_kg_s is None else max(0.0, demand.kg_s - demand.usual_kg_s)
        return min(risen_kg_s, extra_kg_s(self.orders, now_s, now_s + EARLY_S))

    @property
    def arrived_in_cover_kg_s(self) -> float:
        """What a plan's demand holds of that. A forecast's bias takes minutes to follow a rise."""
        lag_kg_s = self.demand.trend.bias_lag_kg_s(self.time_s, self.demand.kg_s)
        return max(0.0, self.arrived_kg_s - lag_kg_s)

    def still_to_come_kg_s(self, start_s: float, duration_s: float) -> float:
        """The extra demand announced for a time, less what of it is being drawn already."""
        return max(0.0, extra_kg_s(self.orders, start_s, start_s + duration_s) - self.arrived_kg_s)

    def under(self, orders: tuple[Override, ...]) -> "PlantState":
        """As it would be with these orders in place of its own."""
        boilers = tuple(
            boiler._replace(restrictions=on_file.under(orders, boiler.name))
            for boiler, on_file in zip(
                self.boilers, self.setup.restrictions(self.time_s), strict=True
            )
        )
        return self._replace(orders=orders, boilers=boilers)
