"""Samples from the scans that a history holds, of any version, thinned or not.

To run the core on a year of them would take many minutes. So the meters are taken as they were
stored, and what the core alone can tell is taken from the trends.
"""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import structlog

from controller.history import rollup
from controller.history.accounts.entries import FUELS, Control
from controller.history.accounts.samples import (
    BRIDGE_S,
    PRICED_BEFORE_S,
    TRIP_ALARMS,
    BoilerSamples,
    Flags,
    Samples,
)
from controller.history.accounts.stored_boiler import (
    Columns,
    Heard,
    Places,
    Trend,
    boiler_samples,
    held,
)
from controller.history.database import has_version, since_version
from controller.history.records import KEPT_EVERY_S, LATE_S, MARKET_AS_JSON
from controller.history.rollup import Values
from controller.plant.file.stored import plant_from_json
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.plant.supplies import KJ_PER_MWH
from controller.plant.table import Span
from controller.plant.tariff import Tariff
from drivers.points import HEADER, ON_OIL, RUNNING
from drivers.units import DAY_S

_POINTS = ("mode", "alive", "steam_kg_s", "gas_kg_s", "pressure_bar", "firing_pct")
_FUEL_POINTS = ("power_kw", "oil_kg_s", ON_OIL)
_PRICE = rollup.TOTALS.index("electricity_per_mwh")
_OF_BAD_ROWS = (ValueError, TypeError, LookupError, OverflowError)
_POWER = FUELS.index(Fuel.ELECTRICITY)

log = structlog.get_logger()


class _Segment(NamedTuple):
    plant: Plant
    contacts: frozenset[str]
    """The boilers whose mode is told from a running contact."""
    tariff: Tariff
    thinned: bool
    lost_its_market: bool


class StoredScans:
    """`batch` is how many readings it takes at a time."""

    def __init__(self, connection: sqlite3.Connection, batch: int) -> None:
        self._connection, self._batch = connection, batch
        self._heard: dict[str, Heard] = {}
        self._last_s = -math.inf

    def samples(self, first: int, last: float) -> Iterator[tuple[int, list[Samples]]]:
        """Each batch of these scans, with its last scan. No query stays open in between."""
        segments = self._connection.execute(
            "SELECT id FROM segments WHERE id BETWEEN "
            "coalesce((SELECT segment FROM main.scans WHERE id <= ? ORDER BY id DESC), 0) AND "
            "coalesce((SELECT segment FROM main.scans WHERE id > ? ORDER BY id), id) ORDER BY id",
            (first, last),
        ).fetchall()
        for (key,) in segments:
            try:
                yield from self._batches(key, first, last)
            except _OF_BAD_ROWS as error:  # Or one would stop the history's writer for good.
                log.warning(
                    "a segment cannot be read, and is a gap", id=key, cause=str(error)[:200]
                )

    def _batches(self, key: int, first: int, last: float) -> Iterator[tuple[int, list[Samples]]]:
        segment = self._segment(key)
        while rows := self._connection.execute(
            "SELECT id, time_s, commanding FROM scans "
            "WHERE segment = ? AND id >= ? AND id <= ? ORDER BY id LIMIT ?",
            (key, first, last, 1 + self._batch // (1 + len(segment.plant.boilers))),
        ).fetchall():
            first = rows[-1][0] + 1
            table = np.array(rows, np.float64)
            # Or a leap of the clock would have us go through the tariff of every day in between.
            runs = np.split(table, np.flatnonzero(abs(np.diff(table[:, 1])) > DAY_S) + 1)
            yield first - 1, [samples for run in runs for samples in self._of(segment, *run.T)]

    def _segment(self, key: int) -> _Segment:
        markets = since_version(self._connection, 5, "market")
        query = f"SELECT plant, {markets}, thinned FROM segments WHERE id = ?"
        text, market, thinned = self._connection.execute(query, [key]).fetchone()
        plant, contacts = _plant(text)
        tariff = Tariff(plant, market and MARKET_AS_JSON.validate_json(market))
        return _Segment(plant, contacts, tariff, bool(thinned), thinned and self._had_a_market)

    @cached_property
    def _had_a_market(self) -> bool:
        markets = since_version(self._connection, 5, "market")
        (found,) = self._connection.execute(
            f"SELECT EXISTS (SELECT 1 FROM segments WHERE {markets} NOT NULL) "
            "OR EXISTS (SELECT 1 FROM edits WHERE file = 'prices')"
        ).fetchone()
        return bool(found)

    def _of(
        self, segment: _Segment, scans: Values, times_s: Values, commanding: Values
    ) -> Iterator[Samples]:
        """One for each run of scans in which no burner changed its fuel."""
        plant, names = segment.plant, [boiler.name for boiler in segment.plant.boilers]
        header, *devices = self._readings(scans, [HEADER, *names], plant.fuels != (Fuel.GAS,))
        trend, slots = self._trend(times_s)
        prices, estimated = _prices(segment, times_s, trend.means[slots, _PRICE])
        pressure = _pressure(plant, times_s, header["pressure_bar"])
        idle = np.where(np.isnan(pressure) & bool(plant.pressure), Control.NONE, Control.ADVISING)
        control = np.where(self._writing(scans, commanding), Control.IN_CONTROL, idle)
        trips = self._trips(times_s, names)
        apart_s = plant.tracking.scan_s + LATE_S + KEPT_EVERY_S * segment.thinned
        on_oil = np.array([held(device[ON_OIL], -1.0) for device in devices]).T
        changes = np.flatnonzero(np.diff(on_oil, axis=0).any(axis=1)) + 1
        for first, after in pairwise([0, *changes, len(scans)]):
            run, boilers = slice(first, after), []
            fuels = {
                spec.name: Fuel.OIL if oil else Fuel.GAS
                for spec, oil in zip(plant.boilers, on_oil[first], strict=True)
                if oil >= 0 and len(spec.fuels) > 1
            }
            fired = plant.fired_on(fuels)
            for spec, device, tripped in zip(fired.boilers, devices, trips.T, strict=True):
                read = {point: values[run] for point, values in device.items()}
                if segment.thinned:  # Once a minute, a counter that moves may look the same.
                    read["alive"] = times_s[run]
                told = Trend.of(trend, spec.name, slots[run], spec.name in segment.contacts)
                heard = self._heard.setdefault(spec.name, Heard())
                boilers.append(boiler_samples(spec, times_s[run], read, told, tripped[run], heard))
            yield Samples(
                fired,
                apart_s,
                times_s[run],
                np.full(after - first, math.inf),
                control[run].astype(np.int64),
                pressure[run],
                prices[run],
                estimated[run],
                BoilerSamples.of(np.stack(boilers, axis=2)),
            )

    def _readings(self, scans: Values, devices: Sequence[str], beyond_gas: bool) -> list[Columns]:
        place = "CASE device " + "WHEN ? THEN ? " * len(devices) + "END"
        places = [each for number, name in enumerate(devices) for each in (name, number)]
        columns: Columns = {}
        for table, points in ("readings", _POINTS), ("more_readings", _FUEL_POINTS):
            values = np.full((len(points), len(devices), len(scans)), math.nan)
            if table == "readings" or (beyond_gas and has_version(self._connection, 5)):
                rows = self._connection.execute(
                    f"SELECT scan, {place}, {', '.join(points)} FROM {table} "
                    "WHERE scan >= ? AND scan <= ?",
                    (*places, int(scans[0]), int(scans[-1])),
                ).fetchall()
                found = np.array(rows, np.float64).reshape(-1, 2 + len(points))
                scan, device, *read = found[~np.isnan(found[:, 1])].T
                values[:, device.astype(int), np.searchsorted(scans, scan)] = read
            columns |= zip(points, values, strict=True)
        return [{point: columns[point][n] for point in columns} for n in range(len(devices))]

    def _trend(self, times_s: Values) -> tuple[rollup.Summary, Places]:
        """The finest that is left, with a blank row at its end, and each scan's row in it."""
        first_s, last_s = float(times_s.min()), float(times_s.max())
        for step_s in rollup.KEPT_S:
            starts_s, trend = rollup.load(self._connection, step_s, first_s - step_s, last_s + 1)
            if len(starts_s) and starts_s[0] <= first_s:
                break
        rows = np.searchsorted(starts_s, times_s, "right") - 1
        # The newest scans have no row yet, and take the one before.
        rows[times_s > np.append(starts_s, 0)[rows] + step_s + LATE_S] = -1
        return trend.combined(np.arange(len(starts_s)), len(starts_s) + 1), rows

    def _writing(self, scans: Values, commanding: Values) -> Flags:
        """A scan says only whether the service was run to advise. Its commands know of orders."""
        first, last = int(scans[0]), int(scans[-1])
        changes = self._connection.execute(
            "SELECT DISTINCT scan, sent FROM commands WHERE scan <= :last AND scan >= coalesce("
            "(SELECT max(scan) FROM main.commands WHERE scan <= :first), 0) ORDER BY scan",
            {"first": first, "last": last},
        ).fetchall()
        since, sent = np.array([(0, 1), *changes]).T
        writing: Flags = sent[np.searchsorted(since, scans, "right") - 1] * commanding != 0
        return writing

    def _trips(self, times_s: Values, names: list[str]) -> Flags:
        """By the alarms, which lose nothing to thinning."""
        trips = np.zeros((len(times_s), len(names)), np.bool_)
        since_s, self._last_s = max(self._last_s, times_s[0] - BRIDGE_S), float(times_s[-1])
        for time_s, name in self._connection.execute(
            "SELECT time_s, boiler FROM alarms "
            "WHERE time_s > ? AND time_s <= ? AND state = 'raised' AND alarm IN (?, ?)",
            (float(since_s), self._last_s, *TRIP_ALARMS),
        ).fetchall():
            if name in names:
                trips[np.argmax(times_s >= time_s), names.index(name)] = True
        return trips


@lru_cache(maxsize=4)  # Most segments have the plant of the one before.
def _plant(text: str) -> tuple[Plant, frozenset[str]]:
    plant = plant_from_json(text)
    return plant, frozenset(b.name for b in plant.boilers if RUNNING in plant.points(b.name))


def _prices(segment: _Segment, times_s: Values, trend_per_mwh: Values) -> tuple[Values, Flags]:
    """A thinned segment has lost the market's prices. The trends still have electricity's."""
    tariff, at_s = segment.tariff, times_s - PRICED_BEFORE_S
    changes_s = [float(at_s.min()), *tariff.changes(at_s.min(), times_s.max())]
    quotes = [tariff.quote(time_s) for time_s in changes_s]
    table = np.array(
        [(*quote.prices, quote.electricity_per_mwh, quote.estimated) for quote in quotes]
    )
    rows = table[np.searchsorted(changes_s, at_s, "right") - 1]
    prices, per_mwh = rows[:, : len(FUELS)], rows[:, -2]
    estimated = np.zeros(prices.shape, np.bool_)
    estimated[:, _POWER] = rows[:, -1]
    if segment.lost_its_market:
        prices[:, _POWER] += np.nan_to_num(trend_per_mwh - per_mwh) / KJ_PER_MWH
        estimated[:] = [fuel is not Fuel.OIL for fuel in FUELS]
    return prices, estimated


def _pressure(plant: Plant, times_s: Values, bar: Values) -> Values:
    if (band := plant.pressure) is None:
        return np.full(len(times_s), math.nan)
    low = bar < band.low_bar
    for closed in plant.closures(Span(float(times_s.min()), float(times_s.max()))):
        low &= (times_s < closed.start_s) | (times_s >= closed.end_s)
    return np.where(bar > 0, 1.0 * (bar > band.high_bar) - low, math.nan)
