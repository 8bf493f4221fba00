"""Faults that the simulated plant suffers at given times."""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple


class Kind(Enum):
    TRIP = "trip"
    """A lockout, which is reset on site when the fault ends."""
    FAILED_START = "failed_start"
    """Each start ends in a lockout, which is reset on site when the fault ends."""
    SLOW_START = "slow_start"
    """Each start takes `amount` seconds longer."""
    FOULING = "fouling"
    """The burner loses this part of its efficiency."""
    METER_NOISE = "meter_noise"
    """Every meter's standard deviation, as a part of its reading."""


class Fault(NamedTuple):
    kind: Kind
    start_s: float
    end_s: float = math.inf
    device: str = ""
    amount: float = 0.0


class Timeline:
    """The faults in force, as time goes by."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        self._faults = faults
        self._active: list[Fault] = []
        self.next_change_s = -math.inf

    def advance_to(self, time_s: float) -> tuple[list[Fault], list[Fault]]:
        """The faults that have begun since the last call, and those that have ended."""
        before = self._active
        self._active = [fault for fault in self._faults if fault.start_s <= time_s < fault.end_s]
        edges_s = (edge_s for fault in self._faults for edge_s in (fault.start_s, fault.end_s))
        self.next_change_s = min((s for s in edges_s if s > time_s), default=math.inf)
        begun = [fault for fault in self._active if fault not in before]
        return begun, [fault for fault in before if fault not in self._active]

    def has(self, kind: Kind, device: str = "") -> bool:
        return any(fault.kind is kind and fault.device == device for fault in self._active)

    def amount(self, kind: Kind, device: str = "", otherwise: float = 0.0) -> float:
        """The largest, where several of a kind overlap."""
        amounts = (f.amount for f in self._active if f.kind is kind and f.device == device)
        return max(amounts, default=otherwise)
