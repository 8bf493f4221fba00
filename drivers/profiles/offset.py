"""Where a device's points lie on a Modbus unit that it shares: a link's `offset`."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from drivers.encoding import Point, RegisterTable

_LAST_ADDRESS = 0xFFFF
_Steps = Annotated[int, Field(ge=0, le=_LAST_ADDRESS)]


class Offset(BaseModel):
    """An I/O module has a bank for each kind of channel, and a boiler takes a few of each."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    coil: _Steps = 0
    discrete: _Steps = 0
    input: _Steps = 0
    holding: _Steps = 0
    read_bit: _Steps | None = None
    """For contacts that are packed into registers, in place of their table's offset."""
    written_bit: _Steps | None = None
    """The same for relays."""

    def moved(self, point: Point) -> Point:
        """Bits run on into the next register. Raises `ValueError` where the point does not fit."""
        if point.shared:
            return point
        by_bits = self.written_bit if point.command else self.read_bit
        if point.bit is None or by_bits is None:
            point = replace(point, address=point.address + getattr(self, point.table.value))
        else:
            words, bit = divmod(point.bit + by_bits, point.kind.bits)
            if bit + point.bits > point.kind.bits:
                raise ValueError(f"its offset splits the bits of {point.name} between registers")
            point = replace(point, address=point.address + words * point.kind.registers, bit=bit)
        if point.addresses[-1] > _LAST_ADDRESS:
            raise ValueError(f"its offset moves {point.name} past the last address")
        return point

    def __str__(self) -> str:
        given = self.model_dump(exclude_defaults=True)
        if given == _for_every_table(self.coil):
            return str(self.coil)
        return ", ".join(f"{key} {steps}" for key, steps in given.items()) or "0"


def _for_every_table(offset: Any) -> Any:
    if isinstance(offset, dict | Offset | None):
        return offset
    if type(offset) is not int or not 0 <= offset <= _LAST_ADDRESS:
        raise ValueError(
            f"must be a whole number from 0 to {_LAST_ADDRESS}, "
            "or a table such as { coil = 1, discrete = 2 }"
        )
    return {table.value: offset for table in RegisterTable}


OffsetKey = Annotated[Offset | None, BeforeValidator(_for_every_table)]
