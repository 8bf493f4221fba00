"""What the steam balance concludes in a scan.

Flows are as the header's meter would show them, since demand and its forecast come from it.
"""

from typing import NamedTuple

SAGGING = 0.025
"""This part below its set-point, the header is taken to be short of steam."""


class BoilerBalance(NamedTuple):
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
