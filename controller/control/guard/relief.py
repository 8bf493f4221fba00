"""High pressure: which boilers are too many even at low fire, and whether one may still start."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.control.state.boiler import BoilerState
from controller.control.state.pressure import HeaderPressure
from controller.plant.reserve import Reserve
from drivers.points import Mode

_OF_THE_DRAW = 0.9  # What flow valves still give, so that the pressure falls, but gently.


class Relief(NamedTuple):
    pressure: HeaderPressure
    reserve: Reserve
    coming_kg_s: float
    """The most that the plan expects to be drawn."""

    def to_stop(self, staying: Sequence[BoilerState], now_s: float) -> set[str]:
        """Of those that would stay on, the ones that keep the pressure high even at low fire."""
        return self._spare(staying) if self._has_lasted(now_s) else set()

    def cut_to_kg_s(
        self, boiler: BoilerState, boilers: Sequence[BoilerState], now_s: float
    ) -> float:
        """Low fire. A flow valve is first cut only to its share of the draw: with no hot water
        behind it, the header would collapse before the valve's rate limit let it open again."""
        least_kg_s = boiler.spec.steam_min_kg_s
        at_first = boiler.style.meters_out_steam and not self._has_lasted(now_s)
        if not (at_first and (supply_kg_s := sum(b.supply_kg_s for b in boilers))):
            return least_kg_s
        part = min(1.0, _OF_THE_DRAW * self.pressure.observer.drawn_kg_s / supply_kg_s)
        return max(least_kg_s, part * boiler.command.setpoint_kg_s)

    def allows_a_start(self, boilers: Sequence[BoilerState]) -> bool:
        """A boiler that warms up gives no steam, so high pressure need not hold up a needed one."""
        return sum(b.balance.ceiling_kg_s for b in boilers if b.command.run) < self._needed_kg_s

    def is_below_low_fire(self, boilers: Sequence[BoilerState]) -> bool:
        """Whether the boilers that must stay are at low fire, and held by their own cut-outs."""
        if not self.pressure.cut_outs_hold:
            return False
        firing, drawn_kg_s = _firing(boilers), self.pressure.observer.drawn_kg_s
        ours = bool(firing) and all(boiler.controllable for boiler in firing)
        surplus = self.pressure.high or drawn_kg_s < sum(map(_least_kg_s, firing))
        as_built = all(b.spec.has_one_output and b.style.holds_header for b in firing)
        return ours and surplus and not as_built and not self._spare(boilers)

    def _has_lasted(self, now_s: float) -> bool:
        since_s = self.pressure.observer.high_since_s
        return since_s is not None and now_s - since_s >= self.pressure.band.response_s

    @property
    def _needed_kg_s(self) -> float:
        observer = self.pressure.observer
        drawn_kg_s = observer.drawn_kg_s - observer.shortfall_of_fire_kg_s
        return max(0.0, drawn_kg_s, self.coming_kg_s if self.pressure.cut_outs_hold else 0.0)

    def _spare(self, boilers: Sequence[BoilerState]) -> set[str]:
        """Never the last, nor one that is soon needed: those cycle on their own cut-outs."""
        firing, spare = _firing(boilers), set()
        for boiler in sorted(firing, key=lambda b: (b.must_run, -b.spec.steam_min_kg_s)):
            others = [other for other in firing if other is not boiler]
            surplus = sum(map(_least_kg_s, firing)) > self.pressure.observer.drawn_kg_s
            sizes_kg_s = [other.firm_kg_s for other in others]
            ruled_kg_s = self.reserve.required_kg_s(0.0, sizes_kg_s) * self.pressure.cut_outs_hold
            if boiler.controllable and surplus and sum(sizes_kg_s) - ruled_kg_s > self._needed_kg_s:
                firing = others
                spare.add(boiler.name)
        return spare


def _firing(boilers: Sequence[BoilerState]) -> list[BoilerState]:
    return [b for b in boilers if b.mode is Mode.ON and (b.command.run or not b.controllable)]


def _least_kg_s(boiler: BoilerState) -> float:
    return boiler.spec.steam_min_kg_s if boiler.controllable else boiler.report.output_kg_s
