"""A common steam header, which boilers feed through non-return valves and consumers draw from."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from plantsim.physics.steam import ATMOSPHERE_BAR, saturation

STEP_S = 5.0

# Parts of the working pressure.
_VALVES_WIDE_OPEN = 0.8
_SAFETY_VALVE = 1.25


class Feeder(Protocol):
    """A boiler, as the header sees it."""

    outflow_kg_s: float

    @property
    def most_kg_s(self) -> float:
        """What its flow valve passes at most."""

    def source(self, step_s: float) -> tuple[float, float]:
        """The pressure that drives its steam over a step, and the kg/s for each bar of drop."""


class SteamHeader:
    """Consumers get what they want down to 80% of the working pressure, and less below that."""

    def __init__(self, working_bar: float, volume_m3: float) -> None:
        self.working_bar = self.pressure_bar = working_bar
        self.drawn_kg = 0.0
        self._storage_kg_bar = volume_m3 * saturation(working_bar).d_steam_density
        self._open_bar = _VALVES_WIDE_OPEN * working_bar - ATMOSPHERE_BAR

    def drawn_kg_s(self, demand_kg_s: float) -> float:
        return demand_kg_s * min(1.0, (self.pressure_bar - ATMOSPHERE_BAR) / self._open_bar)

    def balance(self, boilers: Iterable[Feeder], demand_kg_s: float, step_s: float) -> None:
        """Set each boiler's steam for the coming step, and move the pressure to the step's end.

        The pipes are stiff, so the step is implicit: every flow is that at the final pressures.
        """
        sources = {boiler: boiler.source(step_s) for boiler in boilers}
        valves_kg_s = 0.0
        while True:
            bar = self._settle(sources, valves_kg_s, demand_kg_s, step_s)
            # Holding these to their limit lowers the pressure, so they stay at it.
            throttled = [boiler for boiler in sources if boiler.outflow_kg_s > boiler.most_kg_s]
            if not throttled:
                break
            for boiler in throttled:
                boiler.outflow_kg_s = boiler.most_kg_s
                valves_kg_s += boiler.most_kg_s
                del sources[boiler]
        self.pressure_bar = bar
        self.drawn_kg += step_s * self.drawn_kg_s(demand_kg_s)

    def _settle(
        self,
        sources: Mapping[Feeder, tuple[float, float]],
        valves_kg_s: float,
        demand_kg_s: float,
        step_s: float,
    ) -> float:
        """Set the steam of boilers whose valves are wide open or shut, and return the pressure."""
        feeding = dict(sources)
        self_kg_s_bar, wide_open = self._storage_kg_bar / step_s, demand_kg_s / self._open_bar
        while True:
            conductance = self_kg_s_bar + sum(k for _, k in feeding.values())
            pushed_kg_s = self_kg_s_bar * self.pressure_bar + valves_kg_s
            pushed_kg_s += sum(p * k for p, k in feeding.values())
            bar = max(
                (pushed_kg_s - demand_kg_s) / conductance,
                (pushed_kg_s + wide_open * ATMOSPHERE_BAR) / (conductance + wide_open),
            )
            bar = min(bar, _SAFETY_VALVE * self.working_bar)
            shut = [boiler for boiler, (source_bar, _) in feeding.items() if source_bar < bar]
            if not shut:
                break
            for boiler in shut:
                boiler.outflow_kg_s = 0.0
                del feeding[boiler]
        for boiler, (source_bar, kg_s_bar) in feeding.items():
            boiler.outflow_kg_s = kg_s_bar * (source_bar - bar)
        return bar
