"""A plant's own rules for its schedule: the `[rules]` table. All are off by default."""

from collections.abc import Collection, Iterator
from typing import Annotated

from pydantic import Field

from controller.plant.file.faults import Fault
from controller.plant.table import Flow, Table
from controller.text import no_such_boiler


class Rules(Table):
    reserve_kg_s: Flow = 0.0
    cover_trip: bool = False
    must_run: tuple[str, ...] = Field(default=(), strict=False)
    keep_warm: tuple[str, ...] = Field(default=(), strict=False)
    warm_spare: bool = False
    starts_per_day: int | None = Field(default=None, ge=1, le=1440)
    hours_apart: float | None = Field(default=None, ge=4, le=1e5)
    hours_before: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = Field(default_factory=dict)

    @property
    def any_set(self) -> bool:
        return self != Rules(hours_before=self.hours_before)

    def __hash__(self) -> int:
        return hash(self.must_run)  # A dict has no hash, and a plant must have one.


def rule_faults(table: object, boilers: Collection[str]) -> Iterator[Fault]:
    """What is wrong between a raw `[rules]` table and the boilers' names."""
    if not isinstance(table, dict):
        return
    for key in ("must_run", "keep_warm", "hours_before"):
        names = table.get(key)
        for name in names if isinstance(names, list | dict) else ():
            if isinstance(name, str) and name not in boilers:
                yield Fault(("rules", key), no_such_boiler(name, boilers))
