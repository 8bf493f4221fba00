"""An entry of the accounts, and its row in the history.

An entry sums up an unbroken time under one kind of control and one set of terms. It crosses no
full hour, no midnight and no change of shift, so any report is a sum of entries. Time that no entry
covers is a gap. A row's `amounts` are little-endian floats of 32 bits, deflated: those of
`OfPlant`, and then those of `Amount` for each boiler of its terms.
"""

import sqlite3
import zlib
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter

from controller.history.rollup import Values
from controller.plant.accounts import Periods
from controller.plant.file.properties import LackingError, Properties
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.plant.table import Span

_STORED = np.dtype("<f4")


class Control(IntEnum):
    NONE = 0
    """We were restarting, or had let go for want of a credible header pressure."""
    ADVISING = 1
    IN_CONTROL = 2


class OfPlant(IntEnum):
    COMPLETE_S = 0
    """With the flows known of every boiler that may have been firing."""
    PRICE_S = 1
    """It begins a run of three: each fuel's price, summed over time."""
    PRESSURE_READ_S = 4
    PRESSURE_LOW_S = 5
    PRESSURE_HIGH_S = 6


class Amount(IntEnum):
    """A boiler's. One that is for each fuel begins a run of three. Fuel is in kg, kg and kJ."""

    KNOWN_S = 0
    """With its flows metered or estimated."""
    STEAM_KG = 1
    FUEL = 2
    FUEL_COST = 5
    """For each fuel."""
    RUNNING_COST = 8
    CO2_KG = 9
    ESTIMATED_STEAM_KG = 10
    ESTIMATED_FUEL = 11
    ESTIMATED_COST = 14
    ESTIMATED_CO2_KG = 15
    METERED_STEAM_KG = 16
    """With the next, what was counted while both meters were read. They give the efficiency."""
    METERED_FUEL = 17
    FIRE_S = 20
    """The part of that fuel which was burnt on line, in seconds of full fire, so fuels add up."""
    MODEL_FIRE_S = 21
    """What the plant file's curve gives for the same steam."""
    MODE_S = 22
    """It begins a run in the order of `Mode`, with the time without a link at its end."""
    NO_LINK_S = 27
    STARTS = 28
    TRIPS = 29


OF_PLANT, AMOUNTS = max(OfPlant) + 1, max(Amount) + 1
FUELS = tuple(Fuel)
COUNTS = slice(Amount.STARTS, AMOUNTS)


def by_fuel(first: Amount | OfPlant) -> slice:
    return slice(first, first + len(FUELS))


def mark_as_estimated(amounts: Values) -> None:
    """Those of the boilers, in the last axis."""
    amounts[..., Amount.ESTIMATED_STEAM_KG] = amounts[..., Amount.STEAM_KG]
    amounts[..., by_fuel(Amount.ESTIMATED_FUEL)] = amounts[..., by_fuel(Amount.FUEL)]
    amounts[..., Amount.ESTIMATED_COST] = abs(amounts[..., by_fuel(Amount.FUEL_COST)]).sum(axis=-1)
    amounts[..., Amount.ESTIMATED_CO2_KG] = amounts[..., Amount.CO2_KG]


class Heats(NamedTuple):
    """In kJ/kg. None where the plant file gives none."""

    steam: float | None
    """From feed water to saturated steam."""
    gas_lower: float | None
    gas_higher: float | None
    oil_lower: float | None
    oil_higher: float | None

    @classmethod
    def of(cls, plant: Plant) -> "Heats":
        gas, oil = plant.fuel, plant.oil
        bar = plant.steam.pressure_bar or (plant.pressure and plant.pressure.setpoint_bar)
        return cls(
            _steam_kj_kg(bar, plant.steam.feedwater_c),
            gas.lower_heating_value_kj_kg,
            gas.higher_heating_value_kj_kg,
            oil.lower_heating_value_kj_kg if oil else None,
            oil.higher_heating_value_kj_kg if oil else None,
        )


class Terms(NamedTuple):
    """What the plant file said when an entry was made, as far as a report needs it."""

    boilers: tuple[str, ...]
    periods: Periods
    currency: str
    heats: Heats

    @classmethod
    def of(cls, plant: Plant) -> "Terms":
        shifts = tuple((shift.start, shift.name) for shift in plant.accounts.shifts)
        return cls(
            tuple(boiler.name for boiler in plant.boilers),
            Periods(plant.site.timezone, shifts),
            plant.site.currency,
            Heats.of(plant),
        )


_TERMS_AS_JSON = TypeAdapter(Terms)


class Entry(NamedTuple):
    span: Span
    control: Control
    terms: Terms
    plant: Values
    boilers: Values
    """A row for each, and a column for each `Amount`."""


def store(connection: sqlite3.Connection, entry: Entry, row: int | None = None) -> int | None:
    """Gives its row, in whose place it can be stored again when it has grown."""
    terms = [_TERMS_AS_JSON.dump_json(entry.terms).decode()]
    connection.execute("INSERT OR IGNORE INTO account_terms (terms) VALUES (?)", terms)
    amounts = np.concatenate([entry.plant, entry.boilers.ravel()], dtype=_STORED).tobytes()
    return connection.execute(
        "REPLACE INTO accounts VALUES (?, ?, ?, ?, ?, "
        "(SELECT id FROM account_terms WHERE terms = ?))",
        (row, *entry.span, entry.control.value, zlib.compress(amounts), *terms),
    ).lastrowid


def load(connection: sqlite3.Connection, span: Span, control: Control | None) -> Iterator[Entry]:
    """Those that overlap a time, under one kind of control or under any, in no order."""
    texts = connection.execute("SELECT id, terms FROM account_terms")
    terms = {key: _TERMS_AS_JSON.validate_json(text) for key, text in texts}
    rows = connection.execute(
        "SELECT start_s, end_s, control, amounts, terms FROM accounts "
        "WHERE end_s > ? AND start_s < ? AND control = coalesce(?, control)",
        (*span, None if control is None else control.value),
    )
    for start_s, end_s, kind, blob, key in rows:
        amounts = np.frombuffer(zlib.decompress(blob), _STORED).astype(np.float64)
        plant, boilers = amounts[:OF_PLANT], amounts[OF_PLANT:].reshape(-1, AMOUNTS)
        yield Entry(Span(start_s, end_s), Control(kind), terms[key], plant, boilers)


@lru_cache(maxsize=16)
def _steam_kj_kg(bar: float | None, feedwater_c: float | None) -> float | None:
    if not (bar and feedwater_c):
        return None
    keys = {"steam": {"pressure_bar": bar, "feedwater_c": feedwater_c}}
    try:
        return Properties(keys, ()).steam_kj_kg()
    except LackingError:  # Feed water that is hotter than the steam.
        return None
