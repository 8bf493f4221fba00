"""Prices as a request brings them. These names are public interface."""

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from controller.errors import InputError
from controller.importers.cells.workbook import is_workbook
from controller.importers.iso import parse_time
from controller.importers.prices.intervals import usual_lengths_s
from controller.importers.prices.money import PriceUnit, believed, like_codes
from controller.importers.prices.read import read_prices
from controller.importers.read import Tell
from controller.importers.source import DataFile
from controller.market import Market
from controller.operations.orders import RefusedError
from controller.operations.prices.intervals import Price, series_of
from controller.plant.schema import Plant
from controller.plant.table import Span

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Time = Annotated[str, Field(max_length=50)]
_Name = Annotated[str, Field(max_length=200)]
_STRICT = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class PostedPrice(BaseModel):
    model_config = _STRICT

    time: _Time
    """ISO 8601, by the plant's clock if it has no offset."""
    end: _Time | None = None
    """By default it lasts for the step of the rows around it, and a lone row for an hour."""
    electricity_per_mwh: _Number | None = None
    """Without fees. It may be negative."""
    gas_per_m3: _Number | None = None


class PostedPrices(BaseModel):
    model_config = _STRICT

    prices: list[PostedPrice]
    """In order of time. A price that is null or left out changes nothing."""
    currency: str | None = Field(default=None, min_length=1, max_length=20)
    """If it is given, it must be the plant's."""


class CsvOptions(BaseModel):
    """How to read a body of CSV. Each is as the command line's option of the same name."""

    model_config = _STRICT

    column: _Name | None = None
    unit: str | None = Field(default=None, max_length=50)
    values: Literal["interval-start", "interval-end"] | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    timezone: _Name | None = None
    decimal: Literal["point", "comma"] | None = None
    time_column: _Name | None = None
    key_column: _Name | None = None
    quality_column: _Name | None = None
    good: _Name | None = None
    encoding: str | None = Field(default=None, max_length=50, pattern=r"^[\w -]+$")


_OPTION = re.compile(
    rf"--({'|'.join(CsvOptions.model_fields).replace('_', '-')})\b"
    r"(:| (?:\w+-first|interval-\w+|point|comma|none|\d[\d,]*)\b)?"
)


def market_from_json(posted: PostedPrices, plant: Plant, tell: Tell) -> Market:
    currency = plant.site.currency
    if posted.currency and not PriceUnit(posted.currency).is_in(currency):
        raise RefusedError(f"The currency must be the plant's, which is {currency}.")
    spans, found = _spans(posted.prices, plant), []
    for key, per in (("electricity_per_mwh", "mwh"), ("gas_per_m3", "m3")):
        values, (low, high) = [getattr(row, key) for row in posted.prices], believed(per, currency)
        for index, value in enumerate(values):
            if value is not None and not low <= value <= high:
                raise RefusedError(
                    f"The {key} of prices.{index} must be from {low:,g} to {high:,.0f}."
                )
        if len(codes := np.flatnonzero(like_codes(np.array(values, float)))):
            tell(
                f"Took {values[codes[0]]:g} in the {key} of prices.{codes[0]} as a price; "
                "if it means no price, send null."
            )
        rows = zip(spans, values, strict=True)
        found.append(series_of(tuple(Price(*span, v) for span, v in rows if v is not None)))
    if not any(found):
        raise RefusedError("No row has electricity_per_mwh or gas_per_m3.")
    return Market(*found)


def market_from_csv(content: bytes, options: CsvOptions, plant: Plant, tell: Tell) -> Market:
    """Whatever text `--prices` reads."""
    if is_workbook(content):
        raise RefusedError("The body is a workbook. Save it as CSV.")
    body = DataFile(Path("The body"), **options.model_dump(), content=content)
    try:
        return read_prices(body, plant.buyer, lambda note: tell(_as_in_a_query(note)))
    except InputError as error:
        raise RefusedError(_as_in_a_query(str(error))) from error


def _as_in_a_query(text: str) -> str:
    """The reader names its options as the command line does."""

    def spelt(option: re.Match[str]) -> str:
        name, rest = option[1].replace("-", "_"), option[2] or ""
        return f"?{name}:" if rest == ":" else f"?{name}={rest.strip()}"

    # In a query, a bare plus is a space.
    return _OPTION.sub(spelt, text).replace("or UTC+1", "or UTC%2B1")


def _spans(rows: list[PostedPrice], plant: Plant) -> list[Span]:
    def time_s(index: int, key: str, text: str) -> float:
        try:
            return parse_time(text, plant.site.zone)
        except ValueError as error:
            raise RefusedError(f"The {key} of prices.{index}: {error}.") from error

    starts_s = [time_s(index, "time", row.time) for index, row in enumerate(rows)]
    for index, (before_s, start_s) in enumerate(pairwise(starts_s), 1):
        if start_s <= before_s:
            cause = "must be later than the one before; in autumn's repeated hour, give an offset"
            raise RefusedError(f"The time of prices.{index} {cause}.")
    spans, lengths_s = [], usual_lengths_s(np.array(starts_s)).tolist()
    for index, (start_s, next_s) in enumerate(pairwise([*starts_s, math.inf])):
        end = rows[index].end
        end_s = start_s + lengths_s[index] if end is None else time_s(index, "end", end)
        if not start_s < end_s <= next_s:
            cause = "must be after its time, and not after the next row's"
            raise RefusedError(f"The end of prices.{index} {cause}.")
        spans.append(Span(start_s, end_s))
    return spans
