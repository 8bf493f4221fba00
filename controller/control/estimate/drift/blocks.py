"""Gathering a boiler's readings into blocks of steady running.

Within a block the load may move, as long as the boiler ends with the heat in store that it began
with. The means of its fuel and its steam then lie on its curve, whatever the lags between them.
"""

from typing import NamedTuple

from controller.control.estimate.signals import lagged
from controller.control.state.boiler import BoilerState
from controller.plant.boiler import Boiler
from drivers.points import Mode

BLOCK_S = 600.0
_LONGEST_BLOCK_S = 3600.0
_SETTLED_S = 600.0  # On line. Until then its metal and its water level still take heat.
_LONGEST_GAP_S = 120.0
_GAUGE_FILTER_S = 30.0
_STORED = 0.01  # Of a block's steam. The size of the store is known only roughly.
_SWING = 0.1  # Of its load. Flows that move more between two scans may be aliased.
_LEAST_LOAD = 0.1  # Of full load. Below it, meters are out of their range.


class Flows(NamedTuple):
    """One boiler's, all as steam, in one scan or as a block's means."""

    steam_kg_s: float
    by_fuel_kg_s: float
    """What its metered fuel should make, by the plant file's curve."""
    by_firing_kg_s: float | None
    """What its firing rate should make."""
    supply_kg_s: float | None
    """Of all the boilers, by their meters."""
    header_kg_s: float | None
    """By the header's."""

    @property
    def lack_kg_s(self) -> float:
        return self.by_fuel_kg_s - self.steam_kg_s

    @property
    def load_kg_s(self) -> float:
        """By the higher of its two meters, as either may have failed."""
        return max(self.steam_kg_s, self.by_fuel_kg_s)


class Block(NamedTuple):
    design: tuple[float, ...] = ()
    """Of the fuel curve that its flows are by."""
    length_s: float = 0.0
    means: Flows | None = None
    first_bar: float | None = None
    last_bar: float | None = None
    """Both are filtered."""
    unread_s: float = 0.0
    """Since its meters were last read."""
    lack_kg_s: float = 0.0
    """In the last scan."""
    swing_kg_s: float = 0.0
    """The mean change of that from one scan to the next."""

    def after(
        self, flows: Flows | None, bar: float | None, boiler: Boiler, elapsed_s: float
    ) -> "Block":
        """A long gap ends it unused, and so does a pressure that never returns."""
        design, elapsed_s = boiler.fuel_curve.design, self.unread_s + elapsed_s
        if design != self.design or not 0 <= elapsed_s <= _LONGEST_GAP_S:
            return Block(design, 0.0, flows, bar, bar)
        if flows is None:
            return self._replace(unread_s=elapsed_s)
        if bar is not None and self.last_bar is not None:
            bar = lagged(self.last_bar, bar, elapsed_s, _GAUGE_FILTER_S)
        if self.length_s >= _LONGEST_BLOCK_S:
            return Block(design, 0.0, flows, bar, bar)
        if not elapsed_s:
            return self
        weight = elapsed_s / (self.length_s + elapsed_s)
        means = Flows._make(
            new if old is None else old if new is None else old + weight * (new - old)
            for old, new in zip(self.means or flows, flows, strict=True)
        )
        moved_kg_s = abs(flows.lack_kg_s - self.lack_kg_s) if self.length_s else 0.0
        swing_kg_s = self.swing_kg_s + weight * (moved_kg_s - self.swing_kg_s)
        length_s, first_bar = self.length_s + elapsed_s, self.first_bar or bar
        return Block(design, length_s, means, first_bar, bar, 0.0, flows.lack_kg_s, swing_kg_s)

    def finished(self, boiler: Boiler) -> Flows | None:
        """Its means, once it is long enough and steady, with what went into store as steam."""
        if self.length_s < BLOCK_S or (means := self.means) is None:
            return None
        risen_bar = (self.last_bar - self.first_bar) if self.last_bar and self.first_bar else 0.0
        stored_kg_s = boiler.storage_kg_bar * risen_bar / self.length_s
        loaded = means.load_kg_s >= _LEAST_LOAD * boiler.steam_max_kg_s
        followed = self.swing_kg_s <= _SWING * means.load_kg_s
        if not (loaded and followed) or abs(stored_kg_s) > _STORED * means.load_kg_s:
            return None
        return means._replace(steam_kg_s=means.steam_kg_s + stored_kg_s)

    @property
    def next(self) -> "Block":
        """It begins where this one ends, so that their errors in the store cancel."""
        return Block(self.design, 0.0, None, self.last_bar, self.last_bar)


def is_settled(boiler: BoilerState) -> bool:
    """Whether it has been on line for a while, with its burner alight."""
    return boiler.mode is Mode.ON and boiler.in_mode_s >= _SETTLED_S and not boiler.report.cycling


def flows_of(
    boiler: BoilerState, supply_kg_s: float | None, header_kg_s: float | None
) -> Flows | None:
    """None unless both its meters are read, and believed."""
    report, balance = boiler.report, boiler.balance
    if not balance.measured or report.by_fuel_kg_s is None:
        return None
    pct = report.values.get("firing_pct")
    by_firing_kg_s = None if pct is None else boiler.spec.steam_kg_s(pct)
    if supply_kg_s is None or header_kg_s is None:  # Their means must be of the same scans.
        supply_kg_s = header_kg_s = None
    return Flows(balance.steam_kg_s, report.by_fuel_kg_s, by_firing_kg_s, supply_kg_s, header_kg_s)
