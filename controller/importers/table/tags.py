"""A historian's long form, with a row for each tag and time, parted into a table for each tag."""

import dataclasses
import re
from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import NDArray

from controller.importers.cells.flags import meaning_of
from controller.importers.cells.measures import measure_in, measure_named
from controller.importers.cells.packed import coded
from controller.importers.report import Report, listed, quoted
from controller.importers.table.columns import Column, DatedTable, column_named, says_none

_Hashes = NDArray[np.int64]

_VALUE = re.compile(r"(\w+ )?(\w*value|val|\w*wert|valeur|valore?|waarde|reading)\b.*")
_ID = r" ?(name|id|index|no\.?|nr\.?|number|path|)"
_TAG = re.compile(rf"(tag|point|signal|var|variable|parameter|item|channel|sensor|value|){_ID}")
_DEVICE = re.compile(rf"(device|boiler|meter|tag){_ID}|unit ?(name|id)")
_SELDOM_A_KEY = re.compile(
    r"\b(dst|zone|tz|offset|\w*day|shift|note\w*|remark\w*|comment\w*|user)\b|^mode$"
)
_FLOW = re.compile(r"steam|dampf|vapeur|vapor|stoom|demand|\bgas")
_TELLS_APART = 1.1  # So many more distinct rows does a key make.
_TELLS_ALL_APART = 1.9  # And so many, if its name speaks against it.
_MOST_TAGS = 5000
_RARE = 0.25


def spread_by_tag(table: DatedTable, shared_times: bool, report: Report) -> DatedTable:
    """Give each tag its own columns and times. A table with no key is returned as it is."""
    if not (keys := _keys(table, shared_times, report)):
        return table
    named = " and ".join(map(str, keys))
    tags, groups = coded(map(".".join, zip(*(key.cells for key in keys), strict=True)))
    if len(tags) > _MOST_TAGS:
        cause = f"{named} names {len(tags):,} tags, and the limit is {_MOST_TAGS:,}"
        raise report.refusal(f"{cause}; export fewer, or name another with --key-column")

    def split(column: Column) -> list[Column]:
        return [dataclasses.replace(column, cells=c) for c in column.cells.split(groups, len(tags))]

    times, clocks = split(table.time), split(table.clock) if table.clock else None
    others = [split(column) for column in table.columns if column not in keys]
    other_times = [split(column) for column in table.other_times]
    ends = np.cumsum(np.bincount(groups))
    lines = np.split(table.lines[np.argsort(groups, kind="stable")], ends[:-1])
    tables = {
        tag: dataclasses.replace(
            table,
            time=times[index],
            clock=clocks[index] if clocks else None,
            columns=[
                _of_tag(parts[index], tag, keys[0], index * len(others) + place)
                for place, parts in enumerate(others, 1)
            ],
            lines=lines[index],
            other_times=tuple(parts[index] for parts in other_times),
        )
        for index, tag in enumerate(tags)
    }
    tables = _without_events(tables, report)
    columns = [column for own in tables.values() for column in own.columns]
    return dataclasses.replace(table, columns=columns, key=named, tags=tables)


def _of_tag(column: Column, tag: str, key: Column, number: int) -> Column:
    label = f"{key.name} {tag}".strip() if tag.isdigit() or not tag else tag
    name, below = f"{label}.{column.name}", column.below
    if _holds_any_tag(column):
        name, below = label, (column.name, *below)
    return Column(number, name, column.cells, column.above, below, tag, column.name)


def _holds_any_tag(column: Column) -> bool:
    """A name like `Value` leaves it to another column to say of what."""
    return bool(_VALUE.fullmatch(column.words)) and not (
        column.holds_qualities or re.search(r"\b(id|name|units?|type|steam|gas)\b", column.words)
    )


def _without_events(tables: dict[str, DatedTable], report: Report) -> dict[str, DatedTable]:
    """A logger writes its own starts and stops as a tag, with one row or with zeros."""
    most = max(len(table.lines) for table in tables.values())

    def is_an_event(table: DatedTable) -> bool:
        values = [c for c in table.columns if _VALUE.fullmatch(c.own_words)]
        only_zeros = values and not any(cell.strip("0.,") for cell in values[0].sample)
        return len(table.lines) <= _RARE * most and bool(len(table.lines) == 1 or only_zeros)

    events = {tag: table.lines for tag, table in tables.items() if is_an_event(table)}
    if events:
        rows = report.some(np.concatenate(list(events.values())), "row")
        report.note(f"skipped {rows} of {listed(map(quoted, events))}, with no series of readings")
    return {tag: table for tag, table in tables.items() if tag not in events}


def _keys(table: DatedTable, shared_times: bool, report: Report) -> list[Column]:
    """The columns that tell apart the rows of one time, or else the one that is named as a key."""
    if (wanted := report.file.key_column) is not None:
        if says_none(wanted):
            return []
        return [column_named(wanted, table.columns, "--key-column", report)]
    possible = sorted((c for c in table.columns if _may_be_a_key(c, table)), key=_unlikeness)
    if not possible:
        return []
    counts = {column: _distinct(_hashes(column.cells)) for column in possible}
    varying = [column for column in possible if 1 < counts[column] <= len(table.lines) / 2]
    keys = _telling_apart(table, {column: counts[column] for column in varying})
    if keys or shared_times:
        return keys
    # Each tag may have times of its own.
    of_any_tag = any(map(_holds_any_tag, table.columns)) or _has_one_unnamed_value(table)
    for column in (c for c in possible if not _SELDOM_A_KEY.search(c.words)):
        named, is_text = column.name and _TAG.fullmatch(column.words), not column.has_numbers
        if column in varying:
            fits = named or (is_text and _says_what_is_measured(column))
            if _DEVICE.fullmatch(column.words) or (of_any_tag and fits):
                return [column]
        elif named and is_text and of_any_tag and counts[column] < max(2, len(table.lines)):
            return [column]
    return []


def _has_one_unnamed_value(table: DatedTable) -> bool:
    said = [" ".join([c.name, *c.above, *c.below]) for c in table.columns if c.holds_values]
    return len(said) == 1 and not (measure_in(said[0]) or _FLOW.search(said[0].casefold()))


def _may_be_a_key(column: Column, table: DatedTable) -> bool:
    return (
        bool(column.sample)
        and column.holds_labels
        and not (column.holds_qualities or _holds_any_tag(column))
        and any(other.holds_values for other in table.columns if other != column)
    )


def _unlikeness(column: Column) -> tuple[bool, ...]:
    named = _TAG.fullmatch(column.words) or _DEVICE.fullmatch(column.words)
    seldom, vague = bool(_SELDOM_A_KEY.search(column.words)), not _says_what_is_measured(column)
    return seldom, vague, column.has_numbers, not named, "flow" in column.words


def _says_what_is_measured(column: Column) -> bool:
    """As against a unit, a state, a time of day, or a remark on some rows."""
    cells = set(column.sample)
    return (
        not any(measure_named(cell) or re.match(r"\d\d?:\d\d", cell) for cell in cells)
        and not all(map(meaning_of, cells))
        and all(column.cells)
    )


def _telling_apart(table: DatedTable, counts: dict[Column, int]) -> list[Column]:
    """It may take two, such as a boiler and a quantity. Of equally good ones the first counts."""
    if not counts:
        return []
    rows = _hashes(zip(*(c.cells for c in (table.time, table.clock) if c), strict=True))
    distinct = _distinct(rows)
    # A key has about as many values as a time has rows. Whole numbers with more are readings.
    most = 2 * len(rows) / distinct + 2
    possible = [column for column in counts if not column.has_numbers or counts[column] <= most]
    keys: list[Column] = []
    while possible and _TELLS_APART * distinct <= len(rows):
        found = {column: _distinct(31 * rows + _hashes(column.cells)) for column in possible}
        best = max(found, key=found.__getitem__)
        needed = _TELLS_ALL_APART if _SELDOM_A_KEY.search(best.words) else _TELLS_APART
        if found[best] < needed * distinct:
            break
        keys, rows, distinct = [*keys, best], 31 * rows + _hashes(best.cells), found[best]
    return sorted(keys, key=lambda key: key.number)


def _hashes(things: Iterable[Hashable]) -> _Hashes:
    """Enough to count distinct rows, in a tenth of the memory that their texts would take."""
    return np.fromiter(map(hash, things), np.int64)


def _distinct(hashes: _Hashes) -> int:
    return int(np.count_nonzero(np.diff(np.sort(hashes)))) + 1
