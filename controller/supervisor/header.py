"""The steam header: what is drawn from it, and what the boilers must give it."""

import math
from collections.abc import Sequence

from controller.control.estimate.balance import reconcile
from controller.control.estimate.signals import Signals
from controller.control.estimate.state import Balance
from controller.plant.schema import Plant
from controller.supervisor.memory import Memory
from controller.supervisor.outlook import Outlook
from controller.supervisor.pressure import PressureControl
from controller.supervisor.station import Station
from controller.supervisor.watch import flow, live_values
from drivers.points import HEADER, Snapshot

# Parts of the plant's capacity.
_NO_DEMAND = 0.02
_MOST_INFERRED = 1.5


class Header:
    """`control` is None where the boilers take a steam set-point, and hold their own pressure."""

    balance: Balance
    """From the first `reconcile` on."""

    def __init__(self, plant: Plant, memory: Memory, pi_master: bool) -> None:
        self._plant, self._memory = plant, memory
        self._has_meter = "demand_kg_s" in plant.points(HEADER)
        self.control: PressureControl | None = None
        if plant.pressure:
            self.control = PressureControl(plant.pressure, plant.rules, memory.pressure, pi_master)
        self.guessed = False
        """Whether the demand rests on the fire that a silent boiler is taken to have."""
        self.metered_kg_s: float | None = None
        self.pressure_bar: float | None = None

    @property
    def meter_fault(self) -> str | bool:
        if self.balance.flow_doubted:
            return "it disagrees with the boilers' steam, firing and pressure"
        return self._has_meter and self.metered_kg_s is None

    @property
    def pressure_lost(self) -> bool:
        return self.control is not None and self.control.lost

    @property
    def pressure_high(self) -> bool:
        return self.control is not None and self.control.high

    @property
    def may_cut_out(self) -> bool:
        return self.control is not None and self.control.near_high

    def read(
        self, snapshot: Snapshot, stations: Sequence[Station], last_kg_s: float | None, now_s: float
    ) -> None:
        """`last_kg_s` is the demand as it was last measured."""
        values = live_values(snapshot[HEADER], self._memory.header, now_s)
        self._age_s = now_s - snapshot[HEADER]["alive"].time_s if values else 0.0
        capacity_kg_s = self._plant.capacity_kg_s
        idle = last_kg_s is not None and last_kg_s < _NO_DEMAND * capacity_kg_s
        self.metered_kg_s = flow(values.get("demand_kg_s"), capacity_kg_s, idle)
        self.pressure_bar = values.get("pressure_bar")
        if self.control:
            gauges = (s.watch.gauge_bar(snapshot[s.boiler.name], now_s) for s in stations)
            joining = any(s.watch.is_joining(snapshot[s.boiler.name], now_s) for s in stations)
            gauges_bar = [bar for bar in gauges if bar is not None and not joining]
            all_off = all(station.watch.is_off for station in stations)
            self.control.read(self.pressure_bar, gauges_bar, all_off, now_s)
            self.pressure_bar = self.control.reading_bar

    def reconcile(self, stations: Sequence[Station], outlook: Outlook, now_s: float) -> None:
        """Strike the steam balance, once the boilers have been read, and tell each its part."""
        unheard = any(not station.watch.answers for station in stations)
        expected_kg_s = outlook.estimate_kg_s(now_s) if unheard else None
        known_kg_s = expected_kg_s if self.metered_kg_s is None else self.metered_kg_s
        if unheard and known_kg_s is not None:
            _credit_the_unheard(known_kg_s, stations)
        control, before = self.control, self._memory.balance
        boilers = tuple(station.signals for station in stations)
        age_s = max(self._age_s, *(station.watch.age_s for station in stations))
        header = control.signals if control else None
        signals = Signals(now_s, age_s, self.metered_kg_s, header, boilers, expected_kg_s)
        self.balance, self._memory.balance = reconcile(before, signals)
        doubted = self.balance.flow_doubted and not before.meter.doubted
        misjudged = [s.take(b) for s, b in zip(stations, self.balance.boilers, strict=True)]
        restart_kg_s = self._revise(outlook, doubted, now_s) if doubted or any(misjudged) else None
        silent = any(s.firm_kg_s and not s.watch.answers for s in stations)
        self.guessed = silent and self.balance.flow_kg_s is None
        if control:
            control.note_delay(self._age_s, stations, now_s)
            control.observe(stations, self.balance, restart_kg_s, now_s)

    def _revise(self, outlook: Outlook, meter_doubted: bool, now_s: float) -> float:
        """The firing to go on from, once the meter or a silent boiler's fire was found wrong.

        The pressure's slope came from a fire that we did not know, so only a sag lets it tell.
        """
        balance = self.balance
        if balance.flow_kg_s is not None:
            return balance.firing_kg_s
        outlook.forget(now_s)
        expected_kg_s = outlook.estimate_kg_s(now_s)
        if meter_doubted or expected_kg_s is None or (self.control and self.control.sags):
            return balance.firing_kg_s
        return expected_kg_s + balance.shortfall_of_fire_kg_s

    @property
    def shown_kg_s(self) -> float | None:
        """Demand by the meter or, failing that, by the boilers' firing and the pressure's slope."""
        if not self.control or (kg_s := self.control.demand_kg_s(self.balance)) is None:
            return self.balance.flow_kg_s
        # What is inferred rests on the boilers' storage, which is far off if a silent one has died.
        most_kg_s = _MOST_INFERRED * self._plant.capacity_kg_s
        return min(kg_s, max(most_kg_s, self.balance.flow_kg_s or 0.0))

    @property
    def wanted_kg_s(self) -> float | None:
        """The same, unless the header is too empty for its flow to tell what is wanted.

        Nor, while the pressure holds, can a silent boiler that gives way be told from a rise.
        """
        control = self.control
        untold = control and (control.empty or (self.guessed and not control.sags))
        return None if untold else self.shown_kg_s

    def estimate_kg_s(self, outlook: Outlook, now_s: float) -> float:
        """For want of a measurement: what was expected, or else what the boilers give now."""
        if (expected_kg_s := outlook.estimate_kg_s(now_s)) is None:
            expected_kg_s = sum(boiler.making_kg_s for boiler in self.balance.boilers)
        sags = self.control and self.control.sags
        return max(expected_kg_s, self.shown_kg_s or 0.0) if sags else expected_kg_s

    def target_kg_s(self, demand_kg_s: float, stations: Sequence[Station], ours: bool) -> float:
        """The total to share out. `ours` says that the last scan's commands were written."""
        if not self.control:
            return demand_kg_s
        if not ours:
            self.control.integrate(sum(station.supply_kg_s for station in stations), math.inf)
        firing_kg_s = self.control.firing_kg_s(stations)
        return demand_kg_s if firing_kg_s is None else firing_kg_s

    def note_commands(self, stations: Sequence[Station], elapsed_s: float) -> None:
        if self.control:
            self.control.integrate(sum(station.supply_kg_s for station in stations), elapsed_s)


def _credit_the_unheard(demand_kg_s: float, stations: Sequence[Station]) -> None:
    """Boilers that have never been heard are taken to give what no other explains."""
    watches = [station.watch for station in stations]
    supply_kg_s = sum(watch.output_kg_s for watch in watches)
    unheard = [watch for watch in watches if watch.unaccounted]
    for watch in unheard:
        share_kg_s = max(0.0, demand_kg_s - supply_kg_s) / len(unheard)
        watch.steam_kg_s = min(share_kg_s, watch.boiler.steam_max_kg_s)
