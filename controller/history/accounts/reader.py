"""The entries of any period, from a history of any version. It writes nothing."""

import math
import sqlite3
import zlib
from functools import cached_property

import numpy as np

from controller.history.accounts import entries
from controller.history.accounts.entries import (
    COUNTS,
    Control,
    Entry,
    mark_as_estimated,
)
from controller.history.accounts.keeper import Progress
from controller.history.accounts.ledger import Ledger
from controller.history.accounts.samples import BRIDGE_S
from controller.history.accounts.stored_scans import StoredScans
from controller.history.database import DamageError, has_version
from controller.history.rollup import Values
from controller.plant.table import Span

_BATCH = 100_000


class AccountsReader:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def within(self, span: Span, control: Control | None = None) -> list[Entry]:
        """Oldest first, and cut to the period. With `control`, only those under that kind."""
        found = [
            entry
            for entry in self._unentered
            if entry.span.overlaps(*span) and control in (None, entry.control)
        ]
        if has_version(self._connection, 6):
            try:
                found += entries.load(self._connection, span, control)
            except (zlib.error, ValueError, KeyError) as error:
                raise DamageError(f"its accounts are damaged ({str(error)[:200]})") from error
        cut = (entry if span.covers(*entry.span) else self._cut(entry, span) for entry in found)
        return sorted(cut, key=lambda entry: entry.span)

    @cached_property
    def _unentered(self) -> list[Entry]:
        progress = Progress.of(self._connection)
        ranges = filter(None, (progress.backlog, progress.tail))
        return [entry for scans in ranges for entry in self._from_scans(*scans)]

    def _from_scans(self, first: int, last: float, cuts_s: tuple[float, ...] = ()) -> list[Entry]:
        ledger, found = Ledger(cuts_s), list[Entry]()
        for _, batch in StoredScans(self._connection, _BATCH).samples(first, last):
            for samples in batch:
                for entry, grown in ledger.add(samples):
                    found[len(found) - grown :] = [entry]
        return found

    def _cut(self, entry: Entry, span: Span) -> Entry:
        """Its amounts are shared out as its scans say, so that two periods add up to their whole.

        Once the scans are gone they are shared out by time, which is an estimate.
        """
        whole = entry.span
        part = Span(max(span.start_s, whole.start_s), min(span.end_s, whole.end_s))
        first, last = self._connection.execute(
            "SELECT min(id), max(id) FROM scans WHERE time_s >= ? AND time_s <= ?",
            (whole.start_s - BRIDGE_S, whole.end_s + BRIDGE_S),
        ).fetchone()
        pieces = [
            piece
            for piece in (self._from_scans(first, last, (*whole, *part)) if first else ())
            if whole.covers(*piece.span) and piece.terms.boilers == entry.terms.boilers
        ]
        edges_s = (part.start_s, part.end_s)
        plant = [_until(at_s, whole, [(p.span, p.plant) for p in pieces]) for at_s in edges_s]
        shares = [_until(at_s, whole, [(p.span, p.boilers) for p in pieces]) for at_s in edges_s]
        before, until = (entry.boilers * share for share in shares)
        boilers = until - before
        boilers[:, COUNTS] = until[:, COUNTS].round() - before[:, COUNTS].round()
        if not pieces:
            mark_as_estimated(boilers)
        return entry._replace(span=part, plant=entry.plant * (plant[1] - plant[0]), boilers=boilers)


def _until(time_s: float, whole: Span, pieces: list[tuple[Span, Values]]) -> Values:
    """The share of each amount that came before a time. Where they have none, by the clock."""
    by_time = np.array((time_s - whole.start_s) / (whole.end_s - whole.start_s))
    total = sum((abs(amounts) for _, amounts in pieces), np.zeros(1))
    early = sum(abs(amounts) for span, amounts in pieces if span.end_s <= time_s)
    return np.where(total > 0, early / np.where(total > 0, total, math.inf), by_time)
