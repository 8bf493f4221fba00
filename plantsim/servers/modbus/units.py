"""The Modbus units at one endpoint, whatever carries their requests."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException

from drivers.clock import wall_s
from drivers.encoding import Cells, RegisterTable
from drivers.link import Link
from drivers.modbus import registers
from drivers.modbus.registers import Block
from plantsim.faults import Kind
from plantsim.servers.live import LiveHouse
from plantsim.servers.register_view import RegisterView

_WRITE_ONE_REGISTER = 6
_ECHOES = (5, _WRITE_ONE_REGISTER)  # pymodbus reads what it is to echo.
_TABLES = {2: RegisterTable.DISCRETE, 4: RegisterTable.INPUT}
_TABLES |= dict.fromkeys((1, 5, 15), RegisterTable.COIL) | dict.fromkeys(
    (3, 6, 16, 22, 23), RegisterTable.HOLDING
)


class Units:
    """Answers from the house itself, and refuses what a device's profile rules out."""

    def __init__(self, house: LiveHouse, links: Mapping[str, Link]) -> None:
        self._house = house
        self.views = {link.unit: RegisterView(house, name, link) for name, link in links.items()}
        self.faults = house.server_faults(links)
        self._written_s: dict[int, float] = {}
        self._cached: dict[int, list[tuple[float, Cells]]] = defaultdict(list)
        """By unit, what each write has replaced, and the wall time until which reads show that."""

    @property
    def one_connection(self) -> bool:
        return self.faults.has(Kind.ONE_CONNECTION)

    def is_dead(self, unit: int) -> bool:
        return unit not in self.views or self._house.interface(self.views[unit].name).silent

    def is_busy(self, unit: int) -> bool:
        busy_s = self.faults.amount_for(self.views[unit].name, Kind.BUSY)
        return wall_s() < self._written_s.get(unit, -math.inf) + busy_s

    def answers(self, unit: int) -> bool:
        self._house.refresh()
        view = self.views.get(unit)
        if not self.faults.answers([view.name] if view else []):
            return False
        if view:
            view.hear()
        return True

    def read(self, unit: int, function: int, address: int, count: int) -> list[int] | ExcCodes:
        view = self._view(unit)
        if (table := _table(view, function)) is None:
            return ExcCodes.ILLEGAL_FUNCTION
        if count > view.link.modbus.most_read:
            return ExcCodes.ILLEGAL_VALUE
        cells, asked = _cells(view), Block(table, address, count).cells
        if not all(cell in cells for cell in asked):
            return ExcCodes.ILLEGAL_ADDRESS
        if function not in _ECHOES:
            cells |= self._still_cached(unit)
        return [cells[cell] for cell in asked]

    def write(
        self, unit: int, function: int, address: int, values: Sequence[int]
    ) -> ExcCodes | None:
        view = self._view(unit)
        if (table := _table(view, function)) is None or not self._takes(view, function):
            return ExcCodes.ILLEGAL_FUNCTION
        if view.refuses_writes:
            return ExcCodes.DEVICE_FAILURE
        if len(values) > view.link.modbus.most_written:
            return ExcCodes.ILLEGAL_VALUE
        cells = dict(zip(Block(table, address, len(values)).cells, map(int, values), strict=True))
        raws = {p: registers.decode(p, cells) for p in view.points if p.command}
        raws = {point: raw for point, raw in raws.items() if raw is not None}
        # Cells are left over where the write reaches past the commands or covers half a float.
        if {cell for point in raws for cell in registers.block_of(point).cells} != set(cells):
            return ExcCodes.ILLEGAL_ADDRESS
        written = {p.name: v for p, raw in raws.items() if (v := p.value(raw)) is not None}
        if len(written) < len(raws):
            return ExcCodes.ILLEGAL_VALUE
        self._written_s[unit] = wall_s()
        if delay_s := self.faults.amount_for(view.name, Kind.LATE_READ_BACK):
            old = _cells(view)
            self._cached[unit].append((wall_s() + delay_s, {cell: old[cell] for cell in cells}))
        view.write(written)
        return None

    def _still_cached(self, unit: int) -> Cells:
        self._cached[unit] = [entry for entry in self._cached[unit] if entry[0] > wall_s()]
        return {cell: word for _, old in reversed(self._cached[unit]) for cell, word in old.items()}

    def _takes(self, view: RegisterView, function: int) -> bool:
        if function == _WRITE_ONE_REGISTER and self.faults.has(Kind.NO_FUNCTION_6):
            return False
        modbus = view.link.modbus
        return not view.link.profile or function in (modbus.write_function, modbus.coil_function)

    def _view(self, unit: int) -> RegisterView:
        if unit not in self.views:
            raise NoSuchIdException(f"unit {unit}")
        return self.views[unit]


def _table(view: RegisterView, function: int) -> RegisterTable | None:
    """A device with no coils does not know their functions."""
    table = _TABLES.get(function)
    unknown = table and table.of_bits and all(point.table is not table for point in view.points)
    return None if unknown else table


def _cells(view: RegisterView) -> Cells:
    """The gaps that may be read across hold zeros."""
    spans = registers.blocks(view.points, 0x10000, view.link.modbus.read_gap)
    cells = {cell: 0 for span in spans for cell in span.cells}
    for point, raw in view.read().items():
        if math.isnan(raw) and not point.kind.is_float:
            cells |= dict.fromkeys(registers.block_of(point).cells, 0xFFFF)
        else:
            cells |= registers.encode(point, raw)
    return cells
