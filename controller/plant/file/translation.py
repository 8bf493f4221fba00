"""From a plant file as its user wrote it, with units and nameplates, to the schema's keys."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from controller.plant.file.document import Document, if_valid, tables_of
from controller.plant.file.entries import Entry, Slip, entries
from controller.plant.file.faults import MISSING, Fault, Place, faults_of, may_hold_a_password
from controller.plant.file.fuel_needs import fuels_in
from controller.plant.file.measures import (
    ABSOLUTE_PRESSURE,
    DENSITY,
    GAS_FLOW,
    GAS_PRICE,
    HEAT_CONTENT,
    STEAM_FLOW,
    Measure,
    stem_of,
)
from controller.plant.file.nameplate import Completion, Nameplate
from controller.plant.file.properties import (
    NO_GAS,
    NORMAL,
    STANDARD,
    Assumed,
    LackingError,
    Properties,
)
from controller.plant.file.quantities import (
    Basis,
    Dimension,
    Quantity,
    UnknownUnitError,
    in_another_currency,
    read_quantity,
)
from controller.plant.file.usual_units import usual_units
from controller.plant.fuel import KEYS, Fuel
from controller.plant.schema import Plant, Tracking
from drivers.units import HEAT_FLOWS

_OF_THE_FUEL = (DENSITY, HEAT_CONTENT, GAS_PRICE, GAS_FLOW)
_TELL_THE_GAS = (*_OF_THE_FUEL, STEAM_FLOW, ABSOLUTE_PRESSURE)
# In the order of their needs.
_NEEDING_OTHERS = (HEAT_CONTENT.suffix, GAS_PRICE.suffix, STEAM_FLOW.suffix)
_NONE = "none"
_TWICE = "says what"
_UNREAD = object()
"""Stands for a value that has its fault, so that no default takes its place."""


class Translation:
    """Changes the document in place, and words its faults as the user would."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._faults: dict[Fault, None] = {}
        self._written: dict[Place, Entry] = {}
        self._unread: set[Place] = set()
        self._incomplete: set[Place] = set()
        site = document.get("plant")
        self._currency = str(site.get("currency", "")) if isinstance(site, dict) else ""
        found = list(entries(Plant, document))
        given = sorted((entry for entry in found if isinstance(entry, Entry)), key=_turn)
        self._quantities = list(self._readable(given))
        # A bound is no fact of the plant, so its unit changes nothing that is assumed or shown.
        self._facts = list(self._readable(e for e in given if e.place[0] != "settings"))
        names = (q.names for measure, q in self._facts if measure in _TELL_THE_GAS)
        self._fluids = Properties(document, set().union(*names))
        self.assumed = self._fluids.assumed
        for entry in given:
            self._convert(entry)
        for slip in (slip for slip in found if isinstance(slip, Slip)):
            self._refuse(slip, slip.cause)
        self._refuse_mixed_volumes()
        for index, table in tables_of(document, "boiler"):
            self._complete(("boiler", index), table)
            self._refuse_an_unnamed_fuel(("boiler", index), table)
        boilers = [table for _, table in tables_of(document, "boiler")]
        if boilers and not any(Fuel.GAS in fuels_in(table) for table in boilers):
            document.setdefault("fuel", dict(NO_GAS))
        self._settle_units()

    def reworded(self, faults: Iterable[Fault]) -> Iterator[Fault]:
        """With its own faults, and without those that only follow from them."""
        for fault in faults:
            follows = fault.cause == MISSING and fault.place[:-1] in self._incomplete
            if not (follows or any(fault.place[: len(p)] == p for p in self._unread)):
                yield self._as_written(fault)
        yield from map(self._as_written, self._faults)

    def _readable(self, given: Iterable[Entry]) -> Iterator[tuple[Measure, Quantity]]:
        """Their faults come as each is converted."""
        for entry in given:
            with suppress(ValueError):
                yield entry.measure, read_quantity(str(entry.value), self._currency)

    def _convert(self, entry: Entry) -> None:
        table, key, value = entry.table, entry.key, entry.value
        if entry.written != key and key in table:
            self._refuse(entry, f"{_TWICE} {key} does; keep one of them")
            return
        try:
            if value == _NONE and entry.field.default is None:
                converted: Any = None
            elif key.endswith("curve_kg_s"):
                converted = self._corners(entry)
            else:
                converted = self._number(entry)
        except LackingError as lack:
            self._lacks(lack)
            self._refuse(entry, None)
        except ValueError as error:
            self._refuse(entry, str(error))
        else:
            del table[entry.written]
            table[key], self._written[*entry.place, key] = converted, entry

    def _corners(self, entry: Entry) -> list[list[float]]:
        value, fluids = entry.value, self._fluids_of(entry)
        if not isinstance(value, list) or any(type(p) is not list or len(p) != 2 for p in value):
            fuel, flow = ("oil", "290 l/h") if entry.is_of_oil else ("gas", "280 m3/h")
            raise ValueError(f'must be pairs of steam and {fuel}, like [["4 t/h", "{flow}"]]')
        measures = STEAM_FLOW, entry.measure
        return [
            [self._read(*each, fluids) for each in zip(p, measures, strict=True)] for p in value
        ]

    def _fluids_of(self, entry: Entry) -> Properties:
        return self._fluids.of_oil if entry.is_of_oil else self._fluids

    def _number(self, entry: Entry) -> float:
        value, measure = entry.value, entry.measure
        if type(value) in (int, float):
            raise ValueError(
                f"needs its unit, in quotes like {measure.examples}; "
                f"a plain number goes under {entry.key}, in {measure.unit}"
            )
        number = self._read(value, measure, self._fluids_of(entry))
        quantity = read_quantity(str(value), self._currency)
        if why := _reading_of(entry, quantity):
            self.assumed.append(Assumed(entry.place, entry.key, str(value), why))
        return number

    def _read(self, value: object, measure: Measure, fluids: Properties) -> float:
        shown = "its value" if may_hold_a_password(str(value)) else f"{value!r:.60}"
        try:
            return measure.convert(read_quantity(str(value), self._currency), fluids)
        except UnknownUnitError:
            foreign = in_another_currency(str(value), self._currency)
            if self._currency and foreign and measure.takes(foreign):
                ours = self._currency
                raise ValueError(f"must be in the plant's currency, {ours}, not {shown}") from None
            raise ValueError(f"must be like {measure.examples}, not {shown}") from None
        except ValueError as error:
            raise ValueError(f"{shown}: {error}") from None

    def _refuse(self, entry: Entry | Slip, cause: str | None) -> None:
        if cause:
            self._faults[Fault((*entry.place, entry.written), cause)] = None
        del entry.table[entry.written]
        if entry.key and entry.table.setdefault(entry.key, _UNREAD) is _UNREAD:
            self._unread.add((*entry.place, entry.key))

    def _lacks(self, lack: LackingError) -> None:
        self._faults |= dict.fromkeys(lack.faults)

    def _refuse_mixed_volumes(self) -> None:
        """The fuel has one density, and the two kinds of volume differ by over 5%."""
        names = [q.names for measure, q in self._quantities if measure in _OF_THE_FUEL]
        if any(NORMAL & some for some in names) and any(STANDARD & some for some in names):
            cause = "is measured in Nm3, at 0 °C, and also in Sm3 or ft3, at 15 °C; keep to one"
            self._faults[Fault(("fuel",), cause)] = None

    def _complete(self, place: Place, table: Document) -> None:
        keys = {key: table.pop(key) for key in Nameplate.model_fields if key in table}
        if not keys:
            return
        try:
            completion = Completion(place, table, Nameplate.model_validate(keys), self._fluids)
            tracking = if_valid(Tracking, self._document.get("tracking", {})) or Tracking()
            completion.complete(tracking.step_s)
        except ValidationError as error:
            for inner, cause in faults_of(error, Nameplate):
                if (*place, inner[0]) not in self._unread:
                    self._faults[Fault((*place, *inner), cause)] = None
        except LackingError as lack:
            self._lacks(lack)
            self._unread.update(fault.place for fault in lack.faults)
        else:
            self.assumed += completion.assumed
            return
        self._incomplete.add(place)

    def _refuse_an_unnamed_fuel(self, place: Place, table: Document) -> None:
        """That is one fault, and not the lack of three keys of gas."""
        keyed = [fuel for fuel, keys in KEYS.items() if table.keys() & keys]
        if keyed and not ("fuel" in table or Fuel.GAS in keyed or place in self._incomplete):
            table["fuel"] = keyed[0].value
            cause = f'{MISSING}, and its keys are not those of gas; write fuel = "{keyed[0]}"'
            self._faults[Fault((*place, "fuel"), cause)] = None

    def _settle_units(self) -> None:
        """Gives the plant its density, its units, and the heating value that those need."""
        document = self._document
        chosen, console = document.get("units", {}), document.get("console", {})
        if not isinstance(chosen, dict):
            return
        console = console if isinstance(console, dict) else {}
        for name, unit in usual_units(self._facts).items():
            if f"{name}_unit" not in console:
                document.setdefault("units", chosen).setdefault(name, unit)
        as_heat = any(unit in (chosen.get("gas"), console.get("gas_unit")) for unit in HEAT_FLOWS)
        if not isinstance(document.get("fuel"), dict):
            return
        try:
            self._fluids.density_kg_m3()
            if as_heat:
                self._fluids.heating_value_kj_kg(Basis.HIGHER)
        except LackingError as lack:
            self._lacks(lack)
            self._incomplete.add(("fuel",))

    def _as_written(self, fault: Fault) -> Fault:
        entry = next((e for p, e in self._written.items() if fault.place[: len(p)] == p), None)
        cause = fault.cause
        if not cause.startswith(("unknown key", _TWICE)):
            for other in self._written.values():
                if other.place in (fault.place, fault.place[:-1]):
                    cause = cause.replace(f"{other.key} ({_ours(other)})", _quoted(other))
                    cause = re.sub(rf"\b{other.key}\b", other.written, cause)
        if entry is None:
            return Fault(fault.place, cause)
        if _ours(entry):
            said = f"{entry.value!r} is {_ours(entry)} {entry.measure.unit}"
            cause = f"{re.sub(r', not [^ ]+$', '', cause)}; {said}"
        return Fault((*entry.place, entry.written), cause)


def _quoted(entry: Entry) -> str:
    return f"{entry.written} ({entry.value!r})"


def _turn(entry: Entry) -> int:
    """Oil's measures have the suffixes of the gas's."""
    suffix = entry.measure.suffix
    return _NEEDING_OTHERS.index(suffix) if suffix in _NEEDING_OTHERS else -1


def _ours(entry: Entry) -> str:
    value = entry.table.get(entry.key)  # A nameplate's key has left its table.
    return f"{value:g}" if isinstance(value, float) else ""


def _reading_of(entry: Entry, quantity: Quantity) -> str | None:
    """How a value was taken that can be meant in another way."""
    if quantity.basis:
        return None
    if Dimension.ENERGY in quantity.dimensions and _is_of_fuel(entry):
        return "On the higher heating value"
    if stem_of(entry.key) == "steam_max" and "type" in entry.table:
        if Dimension.ENERGY not in quantity.dimensions:
            return 'Actual steam, not "from and at"'
        return None if "BHPh" in quantity.names else "Its output, not the burner's input"
    return None


def _is_of_fuel(entry: Entry) -> bool:
    """Whether it is a price or a flow of gas or oil."""
    return entry.measure.ways in (GAS_PRICE.ways, GAS_FLOW.ways)
