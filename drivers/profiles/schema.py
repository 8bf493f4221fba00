"""A device profile's tables and keys. `drivers.profiles.layout` makes points of them."""

import re
import unicodedata
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema

from drivers.points import HEARTBEAT_TIMEOUT_S

NODE = "{node}"
REFERENCES = 40001
"""The address base under which an address's first digit names its table."""


class EntryError(ValueError):
    """An entry makes no sense. `key` is the one at fault, or blank for the whole entry."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def _listed(entries: Any) -> tuple[Any, ...]:
    return tuple(entries) if isinstance(entries, list | tuple) else (entries,)


def _range(entry: Any) -> tuple[int, int]:
    """From a number or from "20-44", or from the pair that a stored profile has."""
    if isinstance(entry, str) and (match := re.fullmatch(r"\s*(\d+)\s*[-–]\s*(\d+)\s*", entry)):
        entry = int(match[1]), int(match[2])
    match [entry, entry] if isinstance(entry, int) else entry:
        case [int(low), int(high)] if low <= high and not isinstance(low, bool):
            return low, high
    raise ValueError('must list whole numbers and rising ranges, as in [12, "20-44"]')


def _one_line(text: str) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Zl", "Zp") for letter in text):
        raise ValueError("must hold no control character")
    return text


def _steps(path: Any) -> tuple[Any, ...]:
    return tuple(path.strip("/").split("/")) if isinstance(path, str) else _listed(path)


_Range = Annotated[tuple[int, int], BeforeValidator(_range)]
Ranges = Annotated[tuple[_Range, ...], BeforeValidator(_listed)]
_Order = Literal["high-first", "low-first"]
_Text = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_one_line)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Modbus(_Table):
    address_base: Literal[0, 1, 40001]
    word_order: _Order = "high-first"
    byte_order: _Order = "high-first"
    write_function: Literal[6, 16] = 16
    coil_function: Literal[5, 15] = 5
    most_read: int = Field(default=125, ge=1, le=125)
    most_written: int = Field(default=123, ge=1, le=123)
    read_gap: int = Field(default=0, ge=0, le=123)
    connect_pause_s: float = Field(default=0.0, ge=0, le=5)
    connection_per_request: bool = False

    @property
    def most_in_a_write(self) -> int:
        return 1 if self.write_function == 6 else self.most_written


class OpcUa(_Table):
    namespace: _Text


class Watchdog(_Table):
    fed_by: Literal["counter", "toggle", "constant", "setpoint", "any-request", "nothing"]
    timeout_s: float = Field(default=HEARTBEAT_TIMEOUT_S, ge=0.1, le=7200)
    value: int | None = Field(default=None, ge=0, lt=2**32)
    """The constant, or the counter's highest value."""

    @property
    def exists(self) -> bool:
        return self.fed_by != "nothing"

    @property
    def has_a_point(self) -> bool:
        return self.fed_by in ("counter", "toggle", "constant")


class Entry(_Table):
    """What any point may say: where it is, and what fills that place."""

    table: Literal["input", "holding", "coil", "discrete"] | None = None
    address: int | None = Field(default=None, ge=0, le=465_536)
    id: _Text | None = None
    path: Annotated[tuple[_Text, ...], BeforeValidator(_steps), Field(max_length=30)] = ()
    type: (
        Literal["bool", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"] | None
    ) = None
    word_order: _Order | None = None
    byte_order: _Order | None = None
    bit: int | None = Field(default=None, ge=0, le=31)
    bits: int = Field(default=1, ge=1, le=32)
    no_value: Annotated[tuple[float, ...], BeforeValidator(_listed)] = ()
    eeprom: bool = False


class Quantity(Entry):
    unit: _Text
    scale: float = Field(default=1.0, ge=1e-12, le=1e12)
    offset: float = Field(default=0.0, ge=-1e12, le=1e12)


class Firing(Quantity):
    unit: _Text = "%"
    low_fire_pct: float = Field(default=0.0, ge=0, le=90)


class Flag(Entry):
    inverted: bool = False
    yes: Ranges = ()
    no: Ranges = ()


class Remote(Flag):
    shared: bool = False


class Run(Flag):
    outlives_link: bool = False


class Modes(Entry):
    off: Ranges = ()
    starting: Ranges = ()
    on: Ranges = ()
    locked_out: Ranges = ()
    standby: Ranges = ()


class Beat(Entry):
    shared: bool = False


class Alive(Entry):
    shared: bool = False
    toggles_s: float | None = Field(default=None, ge=0.05, le=10)


class Points(_Table):
    mode: Modes | None = None
    on_line: Flag | None = None
    starting: Flag | None = None
    locked_out: Flag | None = None
    running: Flag | None = None
    remote: Remote | None = None
    alive: Alive | None = None
    fault_code: Entry | None = None
    flame: Flag | None = None
    firing_pct: Firing | None = None
    steam_kg_s: Quantity | None = None
    gas_kg_s: Quantity | None = None
    demand_kg_s: Quantity | None = None
    pressure_bar: Quantity | None = None
    run: Run | None = None
    steam_setpoint_kg_s: Quantity | None = None
    firing_setpoint_pct: Firing | None = None
    pressure_setpoint_bar: Quantity | None = None
    high_fire: Flag | None = None
    standby: Flag | None = None
    heartbeat: Beat | None = None
    take_over: Flag | None = None
    oil_kg_s: Quantity | None = None
    on_oil: Flag | None = None
    power_kw: Quantity | None = None
    other_load_kw: Quantity | None = None


class Profile(_Table):
    format: Literal[1] = 1
    name: _Text
    spacing_s: float = Field(default=0.0, ge=0, le=1)
    read_back_s: float = Field(default=0.0, ge=0, le=10)
    """How long after a write a read may still show the old value."""
    modbus: Modbus | None = None
    opcua: OpcUa | None = None
    watchdog: Watchdog | None = None
    point: Points
    source: SkipJsonSchema[str] = ""
    """Set on loading: its file's absolute path, or a shipped example's name."""

    @property
    def entries(self) -> dict[str, Entry]:
        return {name: entry for name, entry in self.point if entry is not None}

    @property
    def needs_node(self) -> bool:
        return any(NODE in text for e in self.entries.values() for text in (e.id or "", *e.path))


def read_back_s(profile: Profile | None) -> float:
    """None is the standard map, on which a write shows at once."""
    return profile.read_back_s if profile else 0.0


STANDARD_MODBUS = Modbus(address_base=0, read_gap=2)
STANDARD_WATCHDOG = Watchdog(fed_by="counter")
NO_WATCHDOG = Watchdog(fed_by="nothing")
