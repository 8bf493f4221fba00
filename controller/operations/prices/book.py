"""The known prices. Where a file and a post overlap, the one that came last is in force.

The file's prices and the posted ones are kept apart, the posted ones on top, and a new file takes
its times out of the posted ones. So a post can be withdrawn, and the file's price holds again.
"""

import asyncio
import hashlib
import math
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import structlog
from pydantic import TypeAdapter

from controller.importers.prices.money import PriceUnit
from controller.market import Market
from controller.operations.orders import RefusedError
from controller.operations.prices.intervals import (
    Intervals,
    around,
    intervals_of,
    overlaid,
    series_of,
    uncovered,
)
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.plant.tariff import ESTIMATED_FROM_DAYS
from controller.stored import StoredFile
from drivers.units import DAY_S

FORMAT = 1
KEPT_S = (ESTIMATED_FROM_DAYS + 1) * DAY_S
_CORE_AHEAD_S = 7 * DAY_S
_POSTED_AHEAD_DAYS = 400
_MOST_POSTED = 50_000
_RETRY_S = 60.0

log = structlog.get_logger()


class _Layers(NamedTuple):
    """Of one fuel."""

    filed: Intervals = ()
    posted: Intervals = ()

    def within(self, span: Span) -> Intervals:
        return overlaid(around(self.filed, span), around(self.posted, span))


class _Known(NamedTuple):
    """`prices.json`."""

    currency: str = ""
    file_digest: str = ""
    """Of the prices that the file last held. To read the same again is no news."""
    electricity: _Layers = _Layers()
    gas: _Layers = _Layers()

    @property
    def fuels(self) -> tuple[_Layers, _Layers]:
        """In the order of a `Market`."""
        return self.electricity, self.gas


_AS_JSON = TypeAdapter(_Known)


class PriceBook:
    """Change it on the scan's loop. Any thread may read it."""

    def __init__(self, state: Path | None) -> None:
        self.revision = 0
        """It rises with each change."""
        self._file = state and StoredFile(state / "prices.json", FORMAT)
        self._unreadable = self._unwritable = ""
        self._known = self._saved = self._load()
        self._changed, self._saving = asyncio.Event(), threading.Lock()

    @property
    def troubles(self) -> dict[str, str]:
        return {"prices_unsaved": self._unwritable or self._unreadable}

    def within(self, span: Span) -> tuple[Intervals, Intervals]:
        """Of electricity and of gas: all that a tariff needs for this span."""
        known, span = self._known, Span(span.start_s - KEPT_S, span.end_s)
        return known.electricity.within(span), known.gas.within(span)

    def market(self, now_s: float) -> Market:
        """For a cycle that begins now. The history stores it, so a year's file is cut to days."""
        return Market(*map(series_of, self.within(Span(now_s, now_s + _CORE_AHEAD_S))))

    def follow_file(self, market: Market | None, plant: Plant, now_s: float) -> list[str]:
        """Take up what the price file holds, and say what has changed.

        `market` is None if the service has no price file, and empty if that cannot be used.
        """
        known, currency, changes = self._known, plant.site.currency, []
        if known.currency not in ("", currency) and not PriceUnit(known.currency).is_in(currency):
            changes.append(f"forgot the prices in {known.currency}")
            known = _Known()
        if market is None and known.file_digest:
            changes.append("forgot the file's prices, as there is no --prices any more")
            electricity, gas = (_Layers((), old.posted) for old in known.fuels)
            known = _Known(known.currency, "", electricity, gas)
        if market and any(market) and (digest := _digest(market)) != known.file_digest:
            if known.file_digest:  # The file that we start with brings back nothing that was lost.
                self._unreadable = ""
            changes.append(f"now {_described(market, plant)}")
            electricity, gas = (
                _Layers(overlaid(_recent(old.filed, now_s), new), (*uncovered(old.posted, new),))
                for old, new in zip(known.fuels, map(intervals_of, market), strict=True)
            )
            known = _Known(currency, digest, electricity, gas)
        self._change(known)
        return changes

    def post(self, market: Market, user: str, plant: Plant, now_s: float) -> str:
        """The result says what was posted."""
        new = [intervals_of(series, user) for series in market]
        end_s = max(prices[-1].end_s for prices in new if prices)
        if not -KEPT_S <= end_s - now_s <= _POSTED_AHEAD_DAYS * DAY_S:
            raise RefusedError(
                f"The prices end on {plant.local_time(end_s):%Y-%m-%d}. They must end between "
                f"{KEPT_S / DAY_S:g} days ago and {_POSTED_AHEAD_DAYS} days from now."
            )
        electricity, gas = (
            old._replace(posted=_recent(overlaid(old.posted, prices), now_s))
            for old, prices in zip(self._known.fuels, new, strict=True)
        )
        if len(electricity.posted) + len(gas.posted) > _MOST_POSTED:
            raise RefusedError(f"At most {_MOST_POSTED:,} posted prices are kept.")
        self._change(_Known(plant.site.currency, self._known.file_digest, electricity, gas))
        self._unreadable = ""
        return _described(market, plant)

    def withdraw_posts(self) -> bool:
        """Whether there were any."""
        known = self._known
        electricity, gas = _Layers(known.electricity.filed), _Layers(known.gas.filed)
        self._change(known._replace(electricity=electricity, gas=gas))
        return self._known is not known

    async def keep_saving(self) -> None:
        while True:
            with suppress(TimeoutError):  # A disk that was full is tried again.
                await asyncio.wait_for(self._changed.wait(), _RETRY_S)
            self._changed.clear()
            await asyncio.to_thread(self.save)

    def save(self) -> None:
        """It blocks. Prices that cannot be saved are in force all the same, under an alarm."""
        with self._saving:
            if not self._file or (known := self._known) is self._saved:
                return
            layers = {"electricity": known.electricity._asdict(), "gas": known.gas._asdict()}
            try:
                self._file.save(known._asdict() | layers)
            except OSError as error:
                self._unwritable = f"{self._file.path}: cannot be saved: {error.strerror}"
            else:
                self._saved, self._unwritable = known, ""

    def _change(self, known: _Known) -> None:
        if known != self._known:
            self._known = known
            self.revision += 1
            self._changed.set()

    def _load(self) -> _Known:
        if not self._file:
            return _Known()
        try:
            return _AS_JSON.validate_python(self._file.load() or {})
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is damaged"
            self._unreadable = f"{self._file.path}: cannot be read: {cause}"
            try:
                self._file.path.replace(self._file.path.with_name("damaged-prices.json"))
            except OSError as failure:
                log.warning("the prices could not be set aside", cause=failure.strerror)
            return _Known()


def _recent(prices: Intervals, now_s: float) -> Intervals:
    return around(prices, Span(now_s - KEPT_S, math.inf))


def _digest(market: Market) -> str:
    rows = [series and (list(series.times_s), series.values, series.end_s) for series in market]
    return hashlib.sha256(repr(rows).encode()).hexdigest()


def _described(market: Market, plant: Plant) -> str:
    parts = []
    for fuel, per, series in zip(("electricity", "gas"), ("MWh", "m³"), market, strict=True):
        if prices := intervals_of(series):
            times = (prices[0].start_s, prices[-1].end_s)
            first, last = (f"{plant.local_time(time_s):%Y-%m-%d %H:%M}" for time_s in times)
            values = sorted(price.value for price in prices)
            levels = " to ".join(dict.fromkeys(f"{value:g}" for value in (values[0], values[-1])))
            unused = fuel == "electricity" and plant.electricity is None
            parts.append(
                f"{fuel} from {first} to {last}, at {levels} {plant.site.currency}/{per}"
                + ", which is not used as the plant file has no [electricity]" * unused
            )
    return "; ".join(parts)
