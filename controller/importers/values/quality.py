"""The rows that a file flags as not good. A historian writes a zero or the last value in those."""

import re
from itertools import groupby

import numpy as np

from controller.importers.cells.flags import (
    OPC_DA_GOOD,
    code_of,
    is_blank,
    is_plainly_a_quality,
    meaning_of,
    speak_of_readings,
    truth_of,
)
from controller.importers.cells.numbers import Array
from controller.importers.cells.packed import Codes, Mask, coded
from controller.importers.report import Report, listed, quoted
from controller.importers.table.columns import (
    QUALITY,
    STATUS,
    Column,
    DatedTable,
    columns_named,
    numbered,
    says_none,
    words_of,
)

_TRUE_IS_BAD = re.compile(r"invalid|ungültig|questionable|substituted|bad\b|error\b")
_TRUE_IS_GOOD = re.compile(r"valid|gültig|good\b|ok\b")
_OF_ANY_READING = re.compile(
    r"data|value|\w*wert|opc|tag|point|signal|sensor|meter|flow|read\w*|record|sample|trend"
    r"|steam|dampf|boiler|state|zustand|code|detail|\w{1,2}"
)
_OPC_UA_NOT_GOOD = 0xC000_0000  # The bits for bad and for uncertain.
_ROWS_OF_A_STATE = 3
_ADVICE = "name those of good readings with --good, or give --quality-column none"


def flagged_rows(table: DatedTable, column: Column, values: Array, report: Report) -> Mask:
    """Only the flags of the rows with `values` need a meaning."""
    read = ~np.isnan(values)
    flagged = np.zeros(len(read), dtype=bool)
    judged = [_Flags(found, column, read, report) for found in _qualities(table, column, report)]
    for flags in sorted(judged, key=lambda flags: flags.bad is None):
        bad = flags.learnt_from(flagged) if flags.bad is None else flags.bad
        if bad is None and flags.may_be_no_quality and not flags.go_with_odd(values):
            cause = f"{column} is alike with each of {listed(map(quoted, flags.counts))}"
            report.note(f"took {flags.column} to flag nothing, as {cause} (--good)")
            continue
        if bad is None:
            raise report.refusal(
                f"{flags.column} may flag bad readings, but nothing tells what "
                f"{listed(map(quoted, flags.counts))} mean; {_ADVICE}"
            )
        rows = flags.rows_with(bad) & read
        shown = listed(quoted(flag) for flag in flags.counts if flag in bad)
        if rows.any() and (rows == read).all():
            raise report.refusal(f"{flags.column} flags every reading, as {shown}; {_ADVICE}")
        if rows.any():
            lines = report.some(table.lines[rows], "row")
            report.note(f"{column} is missing in {lines}, where {flags.column} is {shown} (--good)")
        flagged |= rows
    return flagged


class _Flags:
    """A column of qualities. `bad` is None where it does not tell which of its flags are so."""

    def __init__(self, column: Column, of: Column, read: Mask, report: Report) -> None:
        self.column, self._read = column, read
        self._flags, self._codes = coded(column.cells)
        counts = self._counts(self._codes[read])
        self.counts = {flag: count for flag, count in counts.items() if not is_blank(flag)}
        sure = report.file.quality_column is not None or speak_of_readings(set(self.counts))
        foreign = not sure and _names_another_thing(column, of)
        self.may_be_no_quality = foreign or (
            not sure and _is_a_mere_status(column) and self._last()
        )
        self.bad = self._given(report.file.good or "")
        if self.bad is None and not (foreign and self.counts):
            self.bad = self._judged(report)

    def rows_with(self, flags: set[str]) -> Mask:
        return np.array([flag in flags for flag in self._flags])[self._codes]

    def learnt_from(self, flagged: Mask) -> set[str] | None:
        """Where another column flags rows, and this one's usual flag is never among them."""
        usual = max(self.counts, key=self.counts.__getitem__)
        bad = set(self._counts(self._codes[flagged]))
        others = set(self._counts(self._codes[self._read & ~flagged]))
        return set(self.counts) - {usual} if bad and usual in others and not bad & others else None

    def go_with_odd(self, values: Array) -> bool:
        """Whether readings that are held, or far from the usual, come with some flags above all."""
        values, codes = values[self._read], self._codes[self._read]
        usual = np.median(values)
        odd = (values < usual / 2) | (values > 2 * usual)
        odd[1:] |= values[1:] == values[:-1]
        rows = np.bincount(codes)
        return bool(np.ptp(np.bincount(codes, odd)[rows > 0] / rows[rows > 0]) > 1 / 3)

    def _last(self) -> bool:
        """A plant's states last for a while, where a flag may come and go."""
        codes = self._codes[self._read]
        rows = np.bincount(codes)
        runs = np.bincount(codes[np.diff(codes, prepend=-1) != 0], minlength=len(rows))
        return bool((rows >= _ROWS_OF_A_STATE * runs).all())

    def _counts(self, codes: Codes) -> dict[str, int]:
        counts = np.bincount(codes, minlength=len(self._flags)).tolist()
        return {flag: count for flag, count in zip(self._flags, counts, strict=True) if count}

    def _given(self, good: str) -> set[str] | None:
        given = re.sub(r"\s*,\s*", ",", f",{good},").casefold()
        named = {f for f in self.counts if re.sub(r"\s*,\s*", ",", f",{f},").casefold() in given}
        others = {flag for flag in self.counts.keys() - named if meaning_of(flag) != "good"}
        return others if named else None

    def _judged(self, report: Report) -> set[str] | None:
        meanings = {flag: meaning_of(flag) for flag in self.counts}
        says_good = any(is_plainly_a_quality(f) and m == "good" for f, m in meanings.items())
        if "state" in meanings.values() and STATUS.search(self.column.own_words) and not says_good:
            report.note(f"took {self.column} as the boiler's state, not as a quality (--good)")
            return {flag for flag, meaning in meanings.items() if meaning == "bad"}
        good = {f: m == "good" for f, m in meanings.items() if m not in (None, "state")}
        good |= _by_opc_code(list(self.counts)) or self._by_truth()
        bad = {flag for flag in good if not good[flag]}
        unknown = self.counts.keys() - good.keys()
        mostly_blank = sum(self.counts.values()) < self._read.sum() / 2
        if any(good.values()) or mostly_blank:
            return bad | unknown
        if len(unknown) == 1:
            report.note(f"took {quoted(min(unknown))} in {self.column} to mean good (--good)")
        return bad if len(unknown) <= 1 else None

    def _by_truth(self) -> dict[str, bool]:
        """The name tells what true means. A `Quality` of 0 is good in some files, though."""
        words = self.column.own_words
        truths = {flag: truth for flag in self.counts if (truth := truth_of(flag)) is not None}
        in_words = all(code_of(flag) is None for flag in truths)
        if _TRUE_IS_BAD.search(words):
            truths = {flag: not truth for flag, truth in truths.items()}
        elif not (_TRUE_IS_GOOD.search(words) or (in_words and "qual" in words)):
            return {}
        # If that makes most readings bad, the codes may well be meant the other way.
        bad = sum(self.counts[flag] for flag, good in truths.items() if not good)
        return truths if in_words or len(self.counts) == 1 or 2 * bad <= self._read.sum() else {}


def _names_another_thing(quality: Column, of: Column) -> bool:
    """As `Holiday flag` and `Water quality` do, beside steam."""
    ours = _words(" ".join([of.name, *of.above, *of.below]))
    others = _words(QUALITY.sub("", quality.own_words)) - ours
    return any(
        not _OF_ANY_READING.fullmatch(word) and meaning_of(word) not in ("bad", "fault")
        for word in others
    )


def _is_a_mere_status(quality: Column) -> bool:
    """It may be the plant's, as a `Quality` or a `Status flag` cannot."""
    return bool(STATUS.search(quality.own_words)) and len(QUALITY.findall(quality.own_words)) == 1


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", words_of(text)))


def _by_opc_code(flags: list[str]) -> dict[str, bool]:
    """Whether each is good, if some code shows the kind. Zero is bad in OPC DA, and good in UA."""
    codes = {flag: code for flag in flags if (code := code_of(flag)) is not None}
    if any(code in OPC_DA_GOOD for code in codes.values()):
        return {f: 0 <= code < 2**16 and code & 0xFF in OPC_DA_GOOD for f, code in codes.items()}
    if any(abs(code) >> 30 or re.fullmatch(r"0x\w{8}", flag) for flag, code in codes.items()):
        return {flag: not code & _OPC_UA_NOT_GOOD for flag, code in codes.items()}
    return {}


def _qualities(table: DatedTable, column: Column, report: Report) -> list[Column]:
    """The columns of qualities that speak of this column of values."""
    others = [other for other in table.columns if other != column]
    qualities = [other for other in others if other.holds_qualities]
    if (wanted := report.file.quality_column) is not None:
        if says_none(wanted):
            return []
        if not (qualities := columns_named(wanted, others)):
            cause = f"no column is named {quoted(wanted)}; there are {numbered(others)}"
            raise report.refusal(f"--quality-column: {cause}")
        if len(qualities) == 1:
            return qualities
    values = [c for c in table.columns if c == column or (c.holds_values and c not in qualities)]
    return [
        quality
        for quality in qualities
        if column in (_namesakes(quality, values) or _neighbours(quality, qualities, values))
    ]


def _namesakes(quality: Column, values: list[Column]) -> list[Column]:
    """`FT101 Quality` is of the columns that have most of its other words."""
    own = _words(" ".join([QUALITY.sub("", quality.own_words), *quality.above]))
    shared = [len(own & _words(" ".join([c.heading or c.name, *c.above]))) for c in values]
    return [c for c, count in zip(values, shared, strict=True) if count == max(shared) > 0]


def _neighbours(quality: Column, qualities: list[Column], values: list[Column]) -> list[Column]:
    """Where values and qualities take turns, each has its own. Else it is of the whole row."""
    in_order = sorted([*qualities, *values], key=lambda column: column.number)
    turns = [list(run) for _, run in groupby(in_order, key=qualities.__contains__)]
    if len(turns) < 4:
        return values
    if turns[0][0] in qualities and turns[-1][0] in values:
        turns = [run[::-1] for run in reversed(turns)]
    place = next(index for index, run in enumerate(turns) if quality in run)
    return turns[place - 1][-1:] if place else values
