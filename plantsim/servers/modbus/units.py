"""The Modbus units at one endpoint, whatever carries their requests."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException

from drivers.clock import wall_s
from drivers.encoding import Cells, Point, RegisterTable
from drivers.link import Link, by_module
from drivers.modbus import registers
from drivers.modbus.registers import Block
from plantsim.faults import Kind
from plantsim.servers.live import LiveHouse
from plantsim.servers.modbus.unit import Unit
from plantsim.servers.register_view import RegisterView

_WRITE_ONE_REGISTER = 6
_ECHOES = (5, _WRITE_ONE_REGISTER)  # pymodbus reads what it is to echo.
_TABLES = {2: RegisterTable.DISCRETE, 4: RegisterTable.INPUT}
_TABLES |= dict.fromkeys((1, 5, 15), RegisterTable.COIL) | dict.fromkeys(
    (3, 6, 16, 22, 23), RegisterTable.HOLDING
)


class Units:
    """Answers from the house itself, and refuses what a device's profile rules out.

    A unit has the silence, the busy spells and the late read-back of each device on it.
    """

    def __init__(self, house: LiveHouse, links: Mapping[str, Link]) -> None:
        self._house = house
        self.served = {
            module.within: Unit([RegisterView(house, name, link) for name, link in group.items()])
            for module, group in by_module(links).items()
        }
        self.faults = house.server_faults(links)
        self._written_s: dict[int, float] = {}
        self._cached: dict[int, list[tuple[float, Cells]]] = defaultdict(list)
        """By unit, what each write has replaced, and the wall time until which reads show that."""

    @property
    def one_connection(self) -> bool:
        return self.faults.has(Kind.ONE_CONNECTION)

    def is_dead(self, unit: int) -> bool:
        names = self._names(unit)
        return not names or any(self._house.interface(name).silent for name in names)

    def is_busy(self, unit: int) -> bool:
        busy_s = self._amount(unit, Kind.BUSY)
        return wall_s() < self._written_s.get(unit, -math.inf) + busy_s

    def answers(self, unit: int) -> bool:
        self._house.refresh()
        if not self.faults.answers(self._names(unit)):
            return False
        if unit in self.served:
            self.served[unit].hear()
        return True

    def read(self, unit: int, function: int, address: int, count: int) -> list[int] | ExcCodes:
        served = self._unit(unit)
        if (table := _table(served, function)) is None:
            return ExcCodes.ILLEGAL_FUNCTION
        if count > served.most_read:
            return ExcCodes.ILLEGAL_VALUE
        cells, asked = served.cells(), Block(table, address, count).cells
        if not all(cell in cells for cell in asked):
            return ExcCodes.ILLEGAL_ADDRESS
        if function not in _ECHOES:
            cells |= self._still_cached(unit)
        return [cells[cell] for cell in asked]

    def write(
        self, unit: int, function: int, address: int, values: Sequence[int]
    ) -> ExcCodes | None:
        served = self._unit(unit)
        if (table := _table(served, function)) is None or not self._takes(served, function):
            return ExcCodes.ILLEGAL_FUNCTION
        cells = dict(zip(Block(table, address, len(values)).cells, map(int, values), strict=True))
        commands = served.commands_in(cells)
        if any(view.refuses_writes for view in commands or served.views):
            return ExcCodes.DEVICE_FAILURE
        if len(values) > served.most_written:
            return ExcCodes.ILLEGAL_VALUE
        # Cells are left over where the write reaches past the commands or covers half a float.
        points = [point for found in commands.values() for point in found]
        if {cell for point in points for cell in registers.block_of(point).cells} != set(cells):
            return ExcCodes.ILLEGAL_ADDRESS
        written = {view: _values(found, cells) for view, found in commands.items()}
        if sum(map(len, written.values())) < len(points):
            return ExcCodes.ILLEGAL_VALUE
        self._written_s[unit] = wall_s()
        if delay_s := self._amount(unit, Kind.LATE_READ_BACK):
            old = served.cells()
            self._cached[unit].append((wall_s() + delay_s, {cell: old[cell] for cell in cells}))
        for view, its_values in written.items():
            view.write(its_values)
        return None

    def _still_cached(self, unit: int) -> Cells:
        self._cached[unit] = [entry for entry in self._cached[unit] if entry[0] > wall_s()]
        return {cell: word for _, old in reversed(self._cached[unit]) for cell, word in old.items()}

    def _takes(self, served: Unit, function: int) -> bool:
        if function == _WRITE_ONE_REGISTER and self.faults.has(Kind.NO_FUNCTION_6):
            return False
        return served.takes(function)

    def _names(self, unit: int) -> list[str]:
        return [view.name for view in self.served[unit].views] if unit in self.served else []

    def _amount(self, unit: int, kind: Kind) -> float:
        return max(self.faults.amount_for(name, kind) for name in self._names(unit))

    def _unit(self, unit: int) -> Unit:
        if unit not in self.served:
            raise NoSuchIdException(f"unit {unit}")
        return self.served[unit]


def _table(served: Unit, function: int) -> RegisterTable | None:
    """A device with no coils does not know their functions."""
    table = _TABLES.get(function)
    return None if table and table.of_bits and table not in served.tables else table


def _values(points: Sequence[Point], cells: Cells) -> dict[str, float]:
    """Of those for which the cells have a meaning."""
    values = {point.name: point.value(registers.decode(point, cells)) for point in points}
    return {name: value for name, value in values.items() if value is not None}
