"""The pressure of a header that we hold: what is read, what is aimed for, and what is drawn."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from controller.control.state.balance import SAGGING
from controller.control.state.boiler import BoilerState
from controller.control.times import NEVER_S, UnixTime
from controller.plant.schema import Pressure
from drivers.points import Mode
from drivers.units import ATMOSPHERE_BAR

_SLOWER_THAN_DELAY = 5.0  # A loop swings unless it is this much slower than its links.
_MOST_UNSEEN_DEMAND = 3.0
_EMPTY = 0.4  # Of the set-point, above atmospheric. Below it the flow says little of the demand.


class Stillness(NamedTuple):
    """A reading of pressure, for as long as it has not changed by a digit."""

    bar: float
    drawn_kg_s: float
    """The draw when it last changed, and what the flow meter has added since."""
    unseen_bar: float = 0.0
    """How far the firing should have moved it."""


class Observer(NamedTuple):
    """What is carried from scan to scan."""

    read_s: UnixTime = NEVER_S
    missed_s: UnixTime = NEVER_S
    lost: bool = False
    doubted_bar: float | None = None
    """A reading that the boilers' own gauges, or their firing, have contradicted."""
    still: Stillness | None = None
    digit_bar: float | None = None
    """The smallest change that the transmitter has shown."""
    estimate_bar: float | None = None
    drawn_kg_s: float = 0.0
    """The firing that would hold the pressure where it is."""
    shortfall_of_fire_kg_s: float = 0.0
    """How much of that is no steam, as the burners make less than they should."""
    metered_kg_s: float | None = None
    high_since_s: UnixTime | None = None
    setpoint_bar: float | None = None
    """The one that is held now, on its way to the plant file's."""
    delay_s: float = 0.0
    """How long it has lately taken from the transmitter to a burner."""


class HeaderPressure(NamedTuple):
    band: Pressure
    """The plant file's table, with its limits around the set-point that is held now."""
    reading_bar: float | None
    """None unless it is credible."""
    observer: Observer

    @property
    def high(self) -> bool:
        return self.observer.high_since_s is not None

    @property
    def near_high(self) -> bool:
        """Whether a boiler's own cut-out may act. The boiler's pressure is above the header's."""
        bar, band = self.reading_bar, self.band
        return self.high if bar is None else bar >= (band.setpoint_bar + band.high_bar) / 2

    @property
    def cut_outs_hold(self) -> bool:
        """Whether it is above its set-point, but no higher than the boilers' own limits allow."""
        bar, band = self.observer.estimate_bar or 0.0, self.band
        return band.setpoint_bar < bar < 2 * band.high_bar - band.setpoint_bar

    @property
    def sags(self) -> bool:
        bar = self.reading_bar
        return bar is not None and bar < (1 - SAGGING) * self.band.setpoint_bar

    @property
    def low(self) -> bool:
        return self.reading_bar is not None and self.reading_bar < self.band.low_bar

    @property
    def empty(self) -> bool:
        setpoint_barg = self.band.setpoint_bar - ATMOSPHERE_BAR
        bar = self.observer.estimate_bar and self.reading_bar
        return bar is not None and bar - ATMOSPHERE_BAR < _EMPTY * setpoint_barg

    @property
    def unseen(self) -> float:
        """At low pressure the consumers' valves are wide open, and they want this much more."""
        bar = self.reading_bar or self.observer.estimate_bar or math.inf
        return min(max(1.0, self.band.low_bar / max(bar, 1.0)), _MOST_UNSEEN_DEMAND)

    @property
    def response_s(self) -> float:
        return max(self.band.response_s, _SLOWER_THAN_DELAY * self.observer.delay_s)

    def storage_kg_bar(self, boilers: Iterable[BoilerState]) -> float:
        on_line = (b for b in boilers if b.mode is Mode.ON and not b.balance.stopped)
        return self.band.pipes_kg_bar + sum(boiler.storage_kg_bar for boiler in on_line)
