"""Making a report from a history."""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from controller.history.accounts.entries import Entry, Heats, Terms
from controller.history.accounts.reader import AccountsReader
from controller.plant.accounts import By
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.reports.doubts import in_words, stored_doubts
from controller.reports.periods import periods_of
from controller.reports.saving import ALWAYS, Baseline, saving_of
from controller.reports.schema import PeriodAccounts, Report
from controller.reports.sums import Sums
from drivers.units import DAY_S

_MOST_DAYS = 93  # Unless it is asked for, a longer report is by month.


class Question(NamedTuple):
    span: Span = ALWAYS
    """An end that is open is that of the history."""
    by: By | None = None
    baseline: Baseline = Baseline()


def make_report(connection: sqlite3.Connection, plant: Plant, question: Question) -> Report:
    """`plant` is the newest, whose clock and units the report has."""
    reader = AccountsReader(connection)
    entries = reader.within(question.span)
    span = _closed(question.span, entries, connection)
    by = question.by or ("day" if span.end_s - span.start_s <= _MOST_DAYS * DAY_S else "month")
    terms = [*dict.fromkeys(entry.terms for entry in reversed(entries))]
    names = [*dict.fromkeys(name for each in terms or [Terms.of(plant)] for name in each.boilers)]
    heats, doubts = Heats.of(plant), stored_doubts(connection)

    def accounts(own: Sequence[Entry], start_s: float, end_s: float) -> dict[str, Any]:
        times = {"start": iso(plant, start_s), "end": iso(plant, end_s)}
        return times | Sums.of(own, end_s - start_s, names, heats).accounts(names)

    return Report(
        **accounts(entries, *span),
        name=plant.site.name,
        timezone=plant.site.timezone,
        currency=plant.site.currency,
        by=by,
        periods=tuple(
            PeriodAccounts(
                name=period.name, **accounts(period.entries, period.start_s, period.end_s)
            )
            for period in periods_of(entries, span, by)
        ),
        saving=saving_of(entries, question.baseline, reader, plant, doubts),
        notes=(
            *in_words([d for d in doubts if entries and d.boiler in names], span, plant),
            *_of_the_record(plant, entries, terms),
            *_of_the_basis(plant, heats),
        ),
    )


def iso(plant: Plant, time_s: float) -> str:
    return plant.local_time(time_s).isoformat(timespec="seconds")


def _closed(span: Span, entries: Sequence[Entry], connection: sqlite3.Connection) -> Span:
    if entries:
        known = entries[0].span.start_s, max(entry.span.end_s for entry in entries)
    else:
        (newest_s,) = connection.execute("SELECT max(time_s) FROM segments").fetchone()
        known = (min(filter(math.isfinite, span), default=newest_s),) * 2
    return Span(*(own if math.isfinite(own) else s for own, s in zip(span, known, strict=True)))


def _of_the_record(plant: Plant, entries: Sequence[Entry], terms: list[Terms]) -> Iterator[str]:
    if not entries:
        yield "The history has no record of this period."
    twice_s, reached_s = 0.0, -math.inf
    for start_s, end_s in (entry.span for entry in entries):
        twice_s += max(0.0, min(end_s, reached_s) - start_s)
        reached_s = max(reached_s, end_s)
    if twice_s >= 60:
        yield (
            f"The clock was set back, so {twice_s / 60:,.0f} min came twice. What was burnt is "
            "counted both times."
        )
    if others := sorted({each.currency for each in terms} - {plant.site.currency}):
        yield f"Some of the cost was counted in {' and '.join(others)}, and is not converted."
    if zones := sorted({each.periods.timezone for each in terms} - {plant.site.timezone}):
        yield f"Some days and shifts go by the plant's time zone then, {' and '.join(zones)}."


def _of_the_basis(plant: Plant, heats: Heats) -> Iterator[str]:
    lacking, given = [], [f"{heats.steam or 0:,.0f} kJ/kg from feed water to saturated steam"]
    if heats.steam is None:
        has_a_pressure = plant.steam.pressure_bar or plant.pressure
        lacking.append(f"feedwater_c{'' if has_a_pressure else ' and pressure_bar'} under [steam]")
    for fuel, table, lower, higher in (
        (Fuel.GAS, "fuel", heats.gas_lower, heats.gas_higher),
        (Fuel.OIL, "oil", heats.oil_lower, heats.oil_higher),
    ):
        values = [f"{kj:,.0f} kJ/kg {name}" for kj, name in ((lower, "LHV"), (higher, "HHV")) if kj]
        if fuel in plant.fuels and values:
            given.append(f"{fuel} at {' or '.join(values)}")
        elif fuel in plant.fuels:
            lacking.append(f"lower_heating_value_kj_kg under [{table}]")
    if lacking:
        yield f"For an efficiency, the plant file needs {', and '.join(lacking)}."
    else:
        yield (
            "Efficiency is heat in the steam over heat in the fuel while both were metered, with "
            f"starts and standby. It takes {', and '.join(given)}."
        )
