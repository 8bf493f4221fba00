"""What the faults in force make of one server."""

import math
from collections.abc import Collection, Iterable

from drivers.clock import wall_s
from plantsim.faults import Kind
from plantsim.house import House


class ServerFaults:
    """A server has each fault that any of its devices has."""

    def __init__(self, house: House, devices: Collection[str]) -> None:
        self._house = house
        self._devices = devices
        self._answered_s = -math.inf

    def has(self, kind: Kind) -> bool:
        return self.amount(kind) is not None

    def amount(self, kind: Kind) -> float | None:
        faults = self._house.faults.in_force(kind)
        return max((f.amount for f in faults if f.device in self._devices), default=None)

    def amount_for(self, device: str, kind: Kind) -> float:
        """Of a fault that strikes one device alone, or 0."""
        return self._house.faults.amount(kind, device)

    @property
    def cuts(self) -> int:
        """How many have come so far. A channel's lifetime can change only on a new connection."""
        house = self._house
        return sum(
            fault.device in self._devices
            for kind in (Kind.CUT, Kind.SHORT_CHANNEL)
            for fault in house.faults.begun_by(house.time_s, kind)
        )

    def answers(self, devices: Iterable[str]) -> bool:
        """Whether a request to these devices, which has just come, gets an answer."""
        if any(self._house.interfaces[device].silent for device in devices):
            return False
        if wall_s() - self._answered_s < (self.amount(Kind.SPACING) or 0.0):
            return False
        self._answered_s = wall_s()
        return True
