"""The pressure master: the total firing that brings the header back to its set-point."""

from collections.abc import Callable

from controller.control.state.plant import PlantState
from controller.control.state.pressure import HeaderPressure

MasterMemory = tuple[float, ...]
Master = Callable[[PlantState, HeaderPressure, MasterMemory], tuple[float | None, MasterMemory]]
"""Gives no firing while the pressure is unknown."""


def feed_forward(
    state: PlantState, pressure: HeaderPressure, memory: MasterMemory
) -> tuple[float | None, MasterMemory]:
    """What is drawn, and a proportional part. The observer leaves it nothing to remember."""
    observer = pressure.observer
    if observer.estimate_bar is None:
        return None, memory
    gain_kg_s_bar = pressure.storage_kg_bar(state.boilers) / pressure.response_s
    error_bar = pressure.band.setpoint_bar - observer.estimate_bar
    return observer.drawn_kg_s + gain_kg_s_bar * error_bar, memory
