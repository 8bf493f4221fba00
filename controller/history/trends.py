"""The trends as the console and the API show them. These names are public interface."""

import math
import sqlite3
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.history import database, rollup
from controller.history.events import Happened, Recorded, happened
from controller.history.rollup import ESTIMATED, INFERRED, MODES, ShownMode, Summary, Values
from controller.plant.table import Span
from drivers.points import Mode
from drivers.units import DAY_S

_DECIMALS = 5
_MODES_OF_BITS = [tuple(name for name, bit in MODES.items() if bits & bit) for bits in range(256)]
_BIT_OF_READING = {mode.value: MODES[mode.label] for mode in Mode}
_MOST_READ_S = 2 * DAY_S  # Of scans, for their modes. A longer period would take seconds.

Column = tuple[float | None, ...]
Intervals = tuple[int, ...]
"""Places in `time_s`, counted from 0."""


class BoilerTrend(Recorded):
    name: str
    steam_kg_s: Column
    """By its meter, or by its firing. Null while it was silent, or no part of the plant."""
    modes: tuple[tuple[ShownMode, ...], ...]
    """All that it was seen in during each interval, in no order. Empty where none is known."""
    estimated_at: Intervals
    """The places in `time_s` at which its steam was not all a meter's reading."""
    inferred_at: Intervals
    """Those at which its mode was told from a running contact."""


class Estimated(Recorded):
    """For each flow, the places in `time_s` at which it was not all a meter's reading."""

    demand_kg_s: Intervals
    supply_kg_s: Intervals
    gas_kg_s: Intervals
    oil_kg_s: Intervals
    power_kw: Intervals
    electricity_per_mwh: Intervals
    """Those at which the market's price was not known."""


class Range(Recorded):
    mean: float
    least: float
    most: float
    of_scans: bool
    """False if part of the period was stored with means alone. The scans may have gone further."""
    estimated: bool = False
    """Whether a part of it was no meter's reading."""


class Overall(Recorded):
    """The period as a whole. A total that was never known is null."""

    demand_kg_s: Range | None
    supply_kg_s: Range | None
    gas_kg_s: Range | None
    pressure_bar: Range | None
    oil_kg_s: Range | None
    power_kw: Range | None
    electricity_per_mwh: Range | None


class Trends(Recorded):
    """Means over equal intervals. Where nothing is known a value is null, and never zero.

    Each `min` and `max` is the extreme of any scan in the interval. Those of the flows are null in
    what was stored before version 3 of the history. No estimate is marked before version 4.
    """

    step_s: float
    time_s: tuple[float, ...]
    """The start of each interval, in Unix seconds of plant time."""
    demand_kg_s: Column
    supply_kg_s: Column
    """Null while a boiler that may be steaming is not read."""
    gas_kg_s: Column
    """Of the boilers on gas. One without a meter counts by its fuel curve."""
    pressure_bar: Column
    """The header's, absolute."""
    pressure_min_bar: Column
    pressure_max_bar: Column
    boilers: tuple[BoilerTrend, ...]
    """Each that the plant had at any time in the period."""
    demand_min_kg_s: Column
    demand_max_kg_s: Column
    supply_min_kg_s: Column
    supply_max_kg_s: Column
    gas_min_kg_s: Column
    gas_max_kg_s: Column
    overall: Overall
    happened: Happened | None
    """Null unless `events` is given."""
    estimated_at: Estimated
    oil_kg_s: Column | None
    """This and those below are null as a whole if nothing is known of them in the period."""
    oil_min_kg_s: Column | None
    oil_max_kg_s: Column | None
    power_kw: Column | None
    """Of the electric boilers."""
    power_min_kw: Column | None
    power_max_kw: Column | None
    electricity_per_mwh: Column | None
    """The price, without its fee."""
    electricity_min_per_mwh: Column | None
    electricity_max_per_mwh: Column | None


def trends(folder: Path, span: Span, points: int, events: int | None = None) -> Trends:
    """At most `points` intervals (or 2) that cover a finite span, and so many of its `events`.

    They begin on multiples of their length, so that a trend does not shimmer as its span moves on.
    It reads the disk, so call it in a thread. A history that cannot be read raises `InputError`.
    """
    wanted_s = (span.end_s - span.start_s) / max(1, points - 1)
    with database.reading(folder, spooled=("trends", "rosters")) as connection:
        fine_s = _source_s(connection, span.start_s, wanted_s)
        step_s = fine_s * max(1, math.ceil(wanted_s / fine_s))
        starts_s = range(int(span.start_s // step_s) * step_s, math.ceil(span.end_s), step_s)
        times_s, rows = rollup.load(
            connection, fine_s, starts_s.start, starts_s.start + len(starts_s) * step_s
        )
        intervals = (times_s - starts_s.start) // step_s
        summary = rows.combined(intervals, len(starts_s))
        _add_modes_from_readings(connection, summary, starts_s, intervals[~rows.modes.any(axis=1)])
        story = None if events is None else happened(connection, span, step_s, events)
    boilers = zip(summary.boilers, _columns(summary.steam_kg_s), summary.modes.T, strict=True)
    estimated = dict(zip(rollup.TOTALS, map(_where, summary.estimated.T), strict=True))
    return Trends(
        step_s=step_s,
        time_s=tuple(starts_s),
        boilers=tuple(starmap(_boiler_trend, boilers)),
        overall=_overall(rows, (times_s + fine_s > span.start_s) & (times_s < span.end_s)),
        happened=story,
        estimated_at=Estimated(**{total: estimated[total] for total in Estimated.model_fields}),
        **_totals(summary),
    )


def _boiler_trend(name: str, steam_kg_s: Column, modes: NDArray[np.uint8]) -> BoilerTrend:
    return BoilerTrend(
        name=name,
        steam_kg_s=steam_kg_s,
        modes=tuple(_MODES_OF_BITS[bits] for bits in modes),
        estimated_at=_where(modes & ESTIMATED),
        inferred_at=_where(modes & INFERRED),
    )


def _where(marks: NDArray[np.generic]) -> Intervals:
    return tuple(np.flatnonzero(marks).tolist())


def _source_s(connection: sqlite3.Connection, start_s: float, wanted_s: float) -> int:
    """The coarsest step that is fine enough, among those whose rows reach back far enough."""
    query = "SELECT coalesce((SELECT time_s FROM trends WHERE step_s = ? ORDER BY 1 LIMIT 1), 0)"
    oldest_s = {step: connection.execute(query, [step]).fetchone()[0] for step in rollup.KEPT_S}
    coarsest_s = max(oldest_s)
    needed_s = max(start_s, oldest_s[coarsest_s] + coarsest_s)
    whole = [step_s for step_s, since_s in oldest_s.items() if since_s <= needed_s]
    return max((step_s for step_s in whole if step_s <= wanted_s), default=min(whole))


def _add_modes_from_readings(
    connection: sqlite3.Connection, summary: Summary, starts_s: range, lacking: NDArray[np.int64]
) -> None:
    """For the intervals, in rising order, whose rows are older than version 3 and have none."""
    if not len(lacking):
        return
    start_s, end_s = starts_s[lacking[0]], starts_s[lacking[-1]] + starts_s.step
    if end_s - start_s > _MOST_READ_S:
        return
    seen = connection.execute(
        "SELECT DISTINCT CAST((time_s - :first) / :step AS INTEGER), device, mode "
        "FROM scans JOIN readings ON scan = id "
        "WHERE time_s >= :start AND time_s < :end AND (kept OR :step < 60)",
        {"first": starts_s.start, "step": starts_s.step, "start": start_s, "end": end_s},
    )
    columns = {name: column for column, name in enumerate(summary.boilers)}
    for interval, device, mode in seen:
        if device in columns:
            summary.modes[interval, columns[device]] |= _BIT_OF_READING.get(mode, MODES["no_link"])


def _columns(values: Values) -> list[Column]:
    return [
        tuple(None if math.isnan(value) else value for value in column)
        for column in values.T.round(_DECIMALS).tolist()
    ]


def _totals(summary: Summary) -> dict[str, Any]:
    """`gas_kg_s` has `gas_min_kg_s` and `gas_max_kg_s`, and so on."""
    parts = {"_": summary.means, "_min_": summary.least, "_max_": summary.most}
    means = dict(zip(rollup.TOTALS, summary.means.T, strict=True))
    unknown = [total for total in rollup.BEYOND_GAS if np.isnan(means[total]).all()]
    return {
        total.replace("_", infix, 1): None if total in unknown else column
        for infix, values in parts.items()
        for total, column in zip(rollup.TOTALS, _columns(values), strict=True)
    }


def _overall(rows: Summary, within: NDArray[np.bool_]) -> Overall:
    """From the stored rows and not the intervals, which may reach a day beyond the period."""
    known, of_means = within[:, None] & ~np.isnan(rows.means), rows.lacks_extremes

    def range_of(column: int) -> Range | None:
        cells = known[:, column], column
        if not len(means := rows.means[cells]):
            return None
        return Range(
            mean=means.mean().round(_DECIMALS),
            least=np.fmin(rows.least[cells], means).min().round(_DECIMALS),
            most=np.fmax(rows.most[cells], means).max().round(_DECIMALS),
            of_scans=not of_means[cells].any(),
            estimated=bool(rows.estimated[cells].any()),
        )

    return Overall(**{total: range_of(column) for column, total in enumerate(rollup.TOTALS)})
