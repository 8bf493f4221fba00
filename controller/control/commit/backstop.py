"""The backstop: calling boilers on low pressure, with no need of a plan, a forecast or a meter.

Flows here are firing, counted as the steam that it should make. The pressure observer finds the
draw in the same terms, so a fouled burner, or a dead boiler that is still counted, cancels out.
"""

from collections.abc import Iterable
from typing import NamedTuple

from controller.plant.boiler import Boiler

_REFILL_S = 900.0
_DEEPEST = 0.25  # Of the set-point. Further down, consumers get less rather than the header fall.


class Sag(NamedTuple):
    """A header below its band, with every boiler that we command at its ceiling."""

    missing_bar: float
    setpoint_bar: float
    storage_kg_bar: float
    draw_kg_s: float
    """What the consumers would take at full pressure."""
    capacity_kg_s: float
    """Of the boilers on line."""
    steam_max_kg_s: float
    spare_gas_kg_s: float


class Spare(NamedTuple):
    """A boiler that is starting, or that could be started."""

    boiler: Boiler
    ready_in_s: float
    ceiling_kg_s: float


def needed(sag: Sag, spares: Iterable[Spare]) -> list[Boiler]:
    """The quickest first, until they can carry the draw and refill the header in 15 minutes.

    A spare that would come after the header has recovered is not needed, nor is one that the gas
    supply could feed only at the others' expense.
    """
    hole_kg = sag.storage_kg_bar * sag.missing_bar
    deepest_kg = max(hole_kg, sag.storage_kg_bar * _DEEPEST * sag.setpoint_bar)
    capacity_kg_s, gas_kg_s, ahead_s, called = sag.capacity_kg_s, sag.spare_gas_kg_s, 0.0, []
    for boiler, ready_in_s, ceiling_kg_s in sorted(spares, key=lambda s: (s[1], -s[2])):
        to_spare_kg_s = capacity_kg_s - sag.draw_kg_s
        refilled_by_then = hole_kg <= to_spare_kg_s * max(_REFILL_S, ready_in_s - ahead_s)
        if refilled_by_then or capacity_kg_s >= sag.steam_max_kg_s:
            break
        if gas_kg_s < max(boiler.gas_starting_kg_s, boiler.gas_at_min_kg_s):
            continue
        hole_kg = min(hole_kg - to_spare_kg_s * (ready_in_s - ahead_s), deepest_kg)
        fed_kg_s = min(gas_kg_s, boiler.gas_at_max_kg_s)
        capacity_kg_s += ceiling_kg_s * fed_kg_s / boiler.gas_at_max_kg_s
        gas_kg_s, ahead_s = gas_kg_s - fed_kg_s, ready_in_s
        called.append(boiler)
    return called
