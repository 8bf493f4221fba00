"""Summing up scans into entries."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from controller.history.accounts.dead_meters import DeadMeters
from controller.history.accounts.entries import (
    COUNTS,
    Amount,
    Control,
    Entry,
    OfPlant,
    Terms,
    mark_as_estimated,
)
from controller.history.accounts.samples import BRIDGE_S, Samples, boiler_rates, plant_rates
from controller.plant.accounts import Periods
from controller.plant.table import Span

_HOUR_S = 3600.0
_CLOCK_STEP_S = 0.5


class Ledger:
    """Each scan stands for the time since the one before it, so the first stands for none.

    `cuts_s` are times at which entries must end, besides those of the calendar.
    """

    def __init__(self, cuts_s: tuple[float, ...] = ()) -> None:
        self._cuts_s, self._dead_meters = cuts_s, DeadMeters()
        self._last_s, self._apart_s = -math.inf, 0.0
        self._open: Entry | None = None

    def add(self, samples: Samples) -> Iterator[tuple[Entry, bool]]:
        """Each entry as it now stands, and whether it is the one before, grown."""
        for piece in self._pieces(samples):
            was = self._open
            grown = was is not None and self._continues(was, piece)
            self._open = _joined(was, piece) if was and grown else piece
            yield self._open, grown

    def _continues(self, entry: Entry, piece: Entry) -> bool:
        alike = (entry.control, entry.terms) == (piece.control, piece.terms)
        start_s, end_s = entry.span
        return alike and end_s == piece.span.start_s < self._next_cut_s(
            entry.terms.periods, start_s
        )

    def _next_cut_s(self, periods: Periods, time_s: float) -> float:
        return min(
            (time_s // _HOUR_S + 1) * _HOUR_S,
            periods.at(time_s, "day").span.end_s,
            periods.at(time_s, "shift").span.end_s,
            *(cut_s for cut_s in self._cuts_s if cut_s > time_s),
        )

    def _pieces(self, samples: Samples) -> Iterator[Entry]:
        ends_s, elapsed_s = samples.time_s, samples.elapsed_s
        starts_s = np.append(self._last_s, ends_s[:-1])
        # A clock that is set skips a time or repeats it. Only what really passed burnt fuel.
        stepped = (ends_s <= starts_s) | (ends_s - starts_s > elapsed_s + _CLOCK_STEP_S)
        starts_s = np.where(stepped, ends_s - elapsed_s, starts_s)
        lengths_s = ends_s - starts_s
        bridged = lengths_s > max(samples.apart_s, self._apart_s)
        self._last_s, self._apart_s = float(ends_s[-1]), samples.apart_s

        samples = self._dead_meters.estimated(samples, lengths_s)
        plant, boilers = plant_rates(samples), boiler_rates(samples)
        filled_in = boilers[bridged]
        mark_as_estimated(filled_in)
        filled_in[..., Amount.METERED_STEAM_KG : Amount.MODE_S] = 0.0
        boilers[bridged], plant[bridged, OfPlant.PRESSURE_READ_S :] = filled_in, 0.0
        control = np.where(bridged, Control.NONE, samples.control)

        counted = (lengths_s > 0) & (lengths_s <= BRIDGE_S)
        breaks = (np.diff(control) != 0) | np.diff(counted) | stepped[1:]
        terms = Terms.of(samples.plant)
        for first, after in pairwise([0, *(np.flatnonzero(breaks) + 1), len(ends_s)]):
            from_s, until_s = float(starts_s[first]), float(ends_s[after - 1])
            while counted[first] and from_s < until_s:
                to_s = min(until_s, self._next_cut_s(terms.periods, from_s))
                rows = slice(
                    first + np.searchsorted(ends_s[first:after], from_s, "right"),
                    first + np.searchsorted(starts_s[first:after], to_s),
                )
                parts_s = np.minimum(ends_s[rows], to_s) - np.maximum(starts_s[rows], from_s)
                amounts = np.einsum("s,sba->ba", parts_s, boilers[rows])
                amounts[:, COUNTS] = boilers[rows, :, COUNTS][ends_s[rows] <= to_s].sum(axis=0)
                span, from_s = Span(from_s, to_s), to_s
                yield Entry(span, Control(control[first]), terms, parts_s @ plant[rows], amounts)


def _joined(entry: Entry, piece: Entry) -> Entry:
    return entry._replace(
        span=Span(entry.span.start_s, piece.span.end_s),
        plant=entry.plant + piece.plant,
        boilers=entry.boilers + piece.boilers,
    )
