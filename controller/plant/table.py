"""What the tables of users' TOML files are made of."""

import unicodedata
from datetime import date, datetime, time, tzinfo
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

# The upper limits are far above any plant, and keep a slip of the finger from the solvers.
Flow = Annotated[float, Field(ge=0, le=1e4)]
Power = Annotated[float, Field(ge=0, le=1e7)]
Money = Annotated[float, Field(ge=0, le=1e12)]
Minutes = Annotated[float, Field(ge=0, le=7 * 24 * 60)]
Bar = Annotated[float, Field(ge=1.2, le=200)]
Efficiency = Annotated[float, Field(gt=0, le=1.2)]  # A condensing boiler passes 1.
HeatingValue = Annotated[float, Field(ge=100, le=150_000)]

SteamUnit = Literal["kg/s", "kg/h", "t/h", "lb/h", "klb/h"]
GasUnit = Literal["kg/s", "kg/h", "m3/h", "ft3/h", "kW", "therm/h", "MMBtu/h"]
PressureUnit = Literal["bar", "barg", "psi", "psig", "kPa", "kPag", "MPa", "MPag"]


def above(key: str, *, or_equal: bool = False) -> AfterValidator:
    """Compare with an earlier key, whatever else is wrong in the table."""

    def check(value: float | None, info: ValidationInfo) -> float | None:
        other = info.data.get(key)
        if value is None or other is None or value > other or (or_equal and value == other):
            return value
        raise ValueError(f"must be {'at least' if or_equal else 'above'} {key} ({other:g})")

    return AfterValidator(check)


def _printable(text: str) -> str:
    # `isprintable` would refuse the no-break spaces and joiners that real names hold.
    controls = any(unicodedata.category(letter) in ("Cc", "Zl", "Zp") for letter in text)
    if not text or text != text.strip() or controls:
        raise ValueError("must be one line of text, with no space at either end")
    return text


def _midnight_of_a_date(value: Any) -> Any:
    return datetime.combine(value, time()) if type(value) is date else value


Text = Annotated[str, AfterValidator(_printable)]
Moment = Annotated[datetime, BeforeValidator(_midnight_of_a_date)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Span(NamedTuple):
    start_s: float
    end_s: float

    def holds(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s

    def covers(self, start_s: float, end_s: float) -> bool:
        return self.start_s <= start_s and end_s <= self.end_s

    def overlaps(self, start_s: float, end_s: float) -> bool:
        return self.start_s < end_s and start_s < self.end_s


class Period(Table):
    start: Moment = Field(alias="from")
    end: Moment = Field(alias="to")

    def span(self, zone: tzinfo) -> Span:
        """A local time that summer time repeats or skips is read so that the period is longer."""

        def readings(moment: datetime) -> list[float]:
            return [
                moment.replace(tzinfo=moment.tzinfo or zone, fold=fold).timestamp()
                for fold in (0, 1)
            ]

        return Span(min(readings(self.start)), max(readings(self.end)))
