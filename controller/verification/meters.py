"""Which column of a plant's log is which meter: by the boilers' names, or as the user says."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from controller.errors import InputError
from controller.identify.log import METERED
from controller.importers.report import Report, listed, quoted
from controller.importers.table.columns import Column, DatedTable, numbered, says_none
from controller.importers.values.choice import STEAM, Quantity, candidates, choose_column
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.text import no_such_boiler

COLUMN_OPTION, UNIT_OPTION = "--log-column", "--log-unit"

_OF_THE_PLANT = re.compile(r"\b(total\b|plant|header|site|sum|gesamt|summe)")
_OF_A_BOILER = re.compile(r"\b(b|blr|boiler|kessel|chaudi.re|unit)[ .#-]?\d+\b")


class Meter(NamedTuple):
    boiler: str | None
    """None for the whole plant."""
    fuel: Fuel | None
    """None for steam."""

    @property
    def quantity(self) -> Quantity:
        return METERED[self.fuel] if self.fuel else STEAM

    def __str__(self) -> str:
        return ".".join(filter(None, [self.boiler, self.quantity.name]))


class Hints(NamedTuple):
    """What the user says of a log. Each of `columns` and `units` is like `B1.gas=FT101`."""

    columns: Sequence[str] = ()
    units: Sequence[str] = ()
    heating_value_kj_kg: float | None = None


class Meters:
    def __init__(self, table: DatedTable, plant: Plant, hints: Hints, report: Report) -> None:
        self._table, self._plant, self._report = table, plant, report
        self._of_boilers = [Meter(b.name, f) for b in plant.boilers for f in (None, *b.fuels)]
        self._of_plant = [Meter(None, fuel) for fuel in (None, *plant.fuels)]
        meters = [str(meter) for meter in (*self._of_boilers, *self._of_plant)]
        names = [boiler.name for boiler in plant.boilers]
        self._said = _settings(hints.columns, COLUMN_OPTION, [*names, *meters], names)
        if len(names) == 1:  # The plant's meters are then the boiler's.
            own = {str(meter): str(meter._replace(boiler=names[0])) for meter in self._of_plant}
            self._said = {own.get(key, key): value for key, value in self._said.items()}
        self._units = _settings(hints.units, UNIT_OPTION, meters, names)

    def is_unused(self, meter: Meter) -> bool:
        """Whether the user says that nothing flowed there."""
        return any(says_none(self._said.get(key or "", "")) for key in (str(meter), meter.boiler))

    def wanted(self, meter: Meter) -> Quantity:
        return meter.quantity._replace(
            column_option=f"{COLUMN_OPTION} {meter}=NAME",
            unit_option=f"{UNIT_OPTION} {meter}=UNIT",
            column=self._said.get(str(meter)),
            unit=self._units.get(str(meter)) or self._units.get(meter.quantity.name),
        )

    def columns(self) -> dict[Meter, Column]:
        """The boilers' own meters, and the plant's of whatever those do not add up to."""
        own = {boiler.name: self._bearing(boiler.name) for boiler in self._plant.boilers}
        used = [meter for meter in self._of_boilers if not self.is_unused(meter)]
        found = {m: c for m in used if (c := self._column(m, own[m.boiler or ""])) is not None}
        taken = {*found.values(), *(column for columns in own.values() for column in columns)}
        others = [column for column in self._table.columns if column not in taken]
        for total in (meter for meter in self._of_plant if not self.is_unused(meter)):
            lacking = [meter for meter in used if meter.fuel is total.fuel and meter not in found]
            if lacking or str(total) in self._said:
                found[total] = self._total(total, others, lacking)
        self._check(found, others)
        return found

    def _bearing(self, boiler: str) -> list[Column]:
        """Of `B1` and `B1 old`, the second's columns are not the first's too."""
        if says_none(name := self._said.get(boiler, boiler)):
            return []
        columns, names = self._table.columns, (b.name for b in self._plant.boilers)
        exact = [c for c in columns if name in (c.tag, c.name.rpartition(".")[0])]
        longer = [other for other in names if other != name and _whole_word(name).search(other)]
        found = exact or [
            c for c in columns if _bears(c, name) and not any(_bears(c, n) for n in longer)
        ]
        if not found and boiler in self._said:
            cause = f"no column is of {quoted(name)}; there are {self._numeric()}"
            raise self._report.refusal(f"{COLUMN_OPTION} {boiler}: {cause}")
        return found or (columns if len(self._plant.boilers) == 1 else [])

    def _column(self, meter: Meter, among: list[Column]) -> Column | None:
        wanted = self.wanted(meter)
        if wanted.column is None:
            among = self._speaking_of(meter, among)
            if len(among) < 2:
                return next(iter(among), None)
        return choose_column(self._table, among, wanted, self._report)

    def _speaking_of(self, meter: Meter, columns: list[Column]) -> list[Column]:
        """`Fuel` and `Heat input` are of a burner's only fuel. `Fuel oil` is never gas."""
        if meter.fuel not in (Fuel.GAS, Fuel.OIL):
            return candidates(columns, meter.quantity)
        takes = next((b.fuels for b in self._plant.boilers if b.name == meter.boiler), None)
        burnt = candidates(columns, METERED[Fuel.GAS]) + candidates(columns, METERED[Fuel.OIL])
        said = {column: _fuel_named(column) for column in burnt}
        sole = set(takes or self._plant.fuels) - {Fuel.ELECTRICITY} == {meter.fuel}
        named = [column for column, fuel in said.items() if fuel is meter.fuel]
        return named or [column for column, fuel in said.items() if sole and fuel is None]

    def _total(self, total: Meter, others: list[Column], lacking: list[Meter]) -> Column:
        marked = [column for column in others if _OF_THE_PLANT.search(column.words)]
        among = self._speaking_of(total, marked)
        # A column that is named for nothing is the plant's, unless a boiler's may be among them.
        if not among and len(lacking) == sum(m.fuel is total.fuel for m in self._of_boilers):
            among = self._speaking_of(total, others)
            if any(_OF_A_BOILER.search(column.words) for column in among):
                among = []
        if (len(among) == 1 or str(total) in self._said) and (column := self._column(total, among)):
            return column
        first, whose = lacking[0], listed(quoted(meter.boiler or "") for meter in lacking)
        raise self._report.refusal(
            f"has no column for the {total} of {whose}, nor one for the whole plant's; there are "
            f"{self._numeric()}. Give {COLUMN_OPTION} with {first.boiler}=NAME for the boiler's "
            f"name in the log, {first}=NAME for one column, {first}=none if nothing flowed there, "
            f"or {total}=NAME for the plant's total"
        )

    def _check(self, found: dict[Meter, Column], others: list[Column]) -> None:
        meters: dict[Column, Meter] = {}
        for meter, column in found.items():
            if (first := meters.setdefault(column, meter)) != meter:
                cause = f"{column} cannot be both {first} and {meter}"
                raise self._report.refusal(f"{cause}; say which is which with {COLUMN_OPTION}")
            if meter.boiler is None:
                self._report.note(f"took {column} as the whole plant's {meter} ({COLUMN_OPTION})")
        spare = [c for c in candidates(others, STEAM) if c not in meters]
        if spare := [column for column in spare if _OF_A_BOILER.search(column.words)]:
            self._report.note(f"left out {numbered(spare)}, of no boiler in the plant file")

    def _numeric(self) -> str:
        return numbered([column for column in self._table.columns if column.holds_values])


def _settings(
    texts: Sequence[str], option: str, keys: list[str], names: list[str]
) -> dict[str, str]:
    settings = {}
    for text in texts:
        fitting = [key for key in keys if text.startswith(f"{key}=")]
        if fitting and (value := text[len(key := max(fitting, key=len)) + 1 :].strip()):
            settings[key] = value
            continue
        boiler = text.partition("=")[0].rpartition(".")[0]
        cause = f"must be one of {listed(keys)}, with = and a value after it, not {quoted(text)}"
        if boiler and boiler not in names:
            cause = no_such_boiler(boiler, names)
        raise InputError(f"{option}: {cause}")
    return settings


def _whole_word(name: str) -> re.Pattern[str]:
    """`Boiler 1` is also written `boiler_1` and `Boiler1`."""
    parts = re.findall(r"[^\W\d_]+|\d+|[^\w\s.-]", name) or [name]
    spelt = r"[\s_.-]*".join(map(re.escape, parts))
    return re.compile(rf"(?<![^\W_]){spelt}(?![^\W_])", re.IGNORECASE)


def _bears(column: Column, name: str) -> bool:
    """A unit is no name, though a boiler may be called `H`."""
    said = " | ".join([column.name, column.words, *column.above, *column.below])
    return bool(_whole_word(name).search(re.sub(r"\w+ ?/ ?(h|hr|s|min)\b", "", said)))


def _fuel_named(column: Column) -> Fuel | None:
    said = " ".join([column.own_words, *column.below]).casefold()
    for text in (said, " ".join([column.words, *column.above]).casefold()):
        if re.search(r"\boil\b|öl\b|fioul", text):
            return Fuel.OIL
        if re.search(r"gas\b|\bgas|\bgaz\b", text):
            return Fuel.GAS
    return None
