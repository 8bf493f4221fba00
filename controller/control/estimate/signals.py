"""What one scan tells the steam balance. A signal that has no credible value is None."""

import math
from typing import NamedTuple

from controller.plant.boiler import Boiler


class BoilerSignals(NamedTuple):
    boiler: Boiler
    on_line: bool
    """As it last reported. One that has never reported may be."""
    on_line_s: float
    """For how long."""
    starting: bool
    answers: bool
    reachable: bool
    """It answers, and our writes arrive."""
    controllable: bool
    fire_kg_s: float
    """The steam that its fire or its set-point should make. While it is silent, the last known."""
    steam_kg_s: float | None
    by_fuel_kg_s: float | None
    """The steam that its metered fuel should make, by its fuel curve."""
    gauge_bar: float | None
    storage_kg_bar: float
    """What it shares with the header. Behind a flow valve that is nothing."""
    guessed: bool
    """Its fire is known only by its droop or a contact, and so can correct no meter."""


class HeaderSignals(NamedTuple):
    """Only a header whose pressure we hold tells whether supply meets demand."""

    pressure_bar: float | None
    setpoint_bar: float
    storage_kg_bar: float
    """Of the pipes alone."""
    closed: bool = False
    """Whether the site is. Its flows then drop to where no meter can be judged."""


class Signals(NamedTuple):
    time_s: float
    age_s: float
    """Of the oldest reading. On a slow link the same one comes in several scans."""
    flow_kg_s: float | None
    """The header's flow meter."""
    header: HeaderSignals | None
    boilers: tuple[BoilerSignals, ...]
    expected_kg_s: float | None
    """The demand by the forecast or the last measurement, while a boiler is silent."""


def lagged(old: float, new: float, elapsed_s: float, time_constant_s: float) -> float:
    """One step of a first-order filter."""
    return old + (old - new) * math.expm1(-elapsed_s / time_constant_s)
