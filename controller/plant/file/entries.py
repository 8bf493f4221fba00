"""Finding the quantities that a document gives with their units, and the keys that try to."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from controller.plant.boiler import Boiler
from controller.plant.file.document import Document, tables_of
from controller.plant.file.faults import Place, fields_of, headings, inner_tables
from controller.plant.file.measures import Measure, is_of_oil, measure_of, stem_of
from controller.plant.file.nameplate import Nameplate
from controller.plant.file.quantities import read_quantity
from controller.plant.schema import Plant
from controller.text import closest

_BY_BASIS = ("efficiency_hhv", "efficiency_lhv")  # A hint must not choose between them.
_SYNONYMS = {
    **dict.fromkeys(("rating", "capacity", "output"), ("steam_max",)),
    **dict.fromkeys(("power", "rated_power"), ("power_at_max",)),
    **dict.fromkeys(("oil", "oil_flow"), ("oil_at_max",)),
    **dict.fromkeys(
        ("heating_value", "calorific_value"), ("higher_heating_value", "lower_heating_value")
    ),
}


class Entry(NamedTuple):
    """One key of the document, as the user wrote it."""

    place: Place
    """Of its table."""
    table: Document
    written: str
    value: Any
    key: str
    """The schema's key that it stands for."""
    field: FieldInfo

    @property
    def measure(self) -> Measure:
        measure = measure_of(self.key, self.place[0])
        assert measure
        return measure

    @property
    def is_of_oil(self) -> bool:
        return is_of_oil(self.key, self.place[0])


class Slip(NamedTuple):
    """An unknown key, of which more can be said than the schema knows."""

    place: Place
    table: Document
    written: str
    key: str | None
    """The one that was meant, if that is in this table."""
    cause: str


def entries(model: type[BaseModel], table: Document, place: Place = ()) -> Iterator[Entry | Slip]:
    """Those of a table and of all within it. The rest of the document is in the schema's terms."""
    fields = fields_of(model) | (fields_of(Nameplate) if model is Boiler else {})
    keys = {stem_of(key): key for key in fields} | {key: key for key in fields}
    for written, value in table.items():
        if (key := keys.get(written)) is None:
            if meant := _meant(written, value, fields, place):
                yield Slip(place, table, written, *meant)
        elif written != key or (measure_of(key) and _has_a_unit(value)):
            yield Entry(place, table, written, value, key, fields[key])
    for key, inner, is_array in inner_tables(model):
        for index, each in tables_of(table, key) if is_array else ():
            yield from entries(inner, each, (*place, key, index))
        if not is_array and isinstance(table.get(key), dict):
            yield from entries(inner, table[key], (*place, key))


def _has_a_unit(value: object) -> bool:
    if isinstance(value, list):
        return any(map(_has_a_unit, value))
    return isinstance(value, str) and not re.fullmatch(r"[-+\d.,\s]*", value)


def _meant(
    written: str, value: Any, fields: Mapping[str, FieldInfo], place: Place
) -> tuple[str | None, str] | None:
    """The key that an unknown one stands for, and the cause to give."""
    stems = {stem_of(key): key for key in fields if measure_of(key)}
    words = written.lower().split("_")
    for cut in range(min(len(words), 8) - 1, 0, -1):
        stem, unit = closest("_".join(words[:cut]), stems), _unit_in("_".join(words[cut:]))
        if stem and _is_another_unit(unit, measure_of(stems[stem], *place[:1])):
            number = f"{value:.12g}" if type(value) in (int, float) and abs(value) < 1e12 else "..."
            line = f'{stem} = "{number} {unit}"'
            return stems[stem], f"unknown key; a unit goes with its value, as in {line}"
    if meant := [stem for stem in _SYNONYMS.get(written.lower(), ()) if stem in stems]:
        return stems[meant[0]], f"unknown key; did you mean {' or '.join(meant)}?"
    if _BY_BASIS[0] in fields and len(words) > 1 and closest(words[0], ["efficiency"]):
        return _BY_BASIS[0], f"unknown key; did you mean {' or '.join(_BY_BASIS)}?"
    if _has_a_unit(value) and (homes := headings(Plant, lambda k: k != written == stem_of(k))):
        return None, f"unknown key here; it belongs under {' or '.join(homes)}"
    near = closest(written, [*fields, *(stems if _has_a_unit(value) else ())])
    if near and (near in stems or near in Nameplate.model_fields.keys() - stems.values()):
        return stems.get(near, near), f"unknown key; did you mean {near}?"
    return None


def _is_another_unit(unit: str, measure: Measure | None) -> bool:
    assert measure
    own = _unit_in(measure.suffix.removeprefix("_"))
    with suppress(ValueError):
        quantity = read_quantity(f"1 {unit}")
        return measure.takes(quantity) and quantity != read_quantity(f"1 {own}")
    return False


def _unit_in(ending: str) -> str:
    """The end of a key, such as `t_h`, `lb_per_h` or `per_therm`, as a unit."""
    return re.sub("_?per_|_", "/", ending)
