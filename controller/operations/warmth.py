"""Whether a modelled boiler would start warm, by its time off alone."""

from dataclasses import dataclass

from controller.control.state.boiler import BoilerState
from controller.control.times import INSTANT_S, NEVER_S
from controller.plant.boiler import Boiler
from controller.plant.life_cycle import start_s
from drivers.points import Mode


@dataclass
class Warmth:
    spec: Boiler
    warm_until_s: float = NEVER_S
    standby_s: float = NEVER_S
    """When its standby began, or could have."""

    @classmethod
    def of(cls, boiler: BoilerState) -> "Warmth":
        return cls(boiler.spec, boiler.record.warm_until_s, boiler.record.standby_s)

    def is_cold(self, now_s: float) -> bool:
        return self.spec.cold_after_min is not None and self.warm_until_s < now_s

    def start_s(self, now_s: float) -> float:
        """How long a start takes that begins now."""
        return start_s(self.spec, self.is_cold(now_s))

    def spend(self, mode: Mode | None, from_s: float, to_s: float) -> None:
        """In standby, a cold boiler is warm again after the time of a cold start."""
        if mode is not Mode.STANDBY:
            self.standby_s = to_s
        heated = to_s - self.standby_s >= start_s(self.spec, cold=True) - INSTANT_S
        if mode is Mode.ON or (mode is Mode.STANDBY and (heated or not self.is_cold(from_s))):
            self.warm_until_s = to_s + 60 * (self.spec.cold_after_min or 0.0)
