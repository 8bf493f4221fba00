"""One Modbus unit's registers and coils, which may be those of several devices."""

import math
from collections.abc import Sequence

from drivers.encoding import Cells, Point
from drivers.modbus import registers
from drivers.points import OPTIONAL
from plantsim.servers.register_view import RegisterView

_WHOLE_TABLE = 0x10000


class Unit:
    """It can do whatever the profile of any of its devices says."""

    def __init__(self, views: Sequence[RegisterView]) -> None:
        self.views = views
        self.tables = {point.table for view in views for point in view.points}
        settings = [view.link.modbus for view in views]
        self.most_read = max(modbus.most_read for modbus in settings)
        self.most_written = max(modbus.most_written for modbus in settings)
        points = [point for view in views for point in _readable(view)]
        spans = registers.blocks(points, _WHOLE_TABLE, max(modbus.read_gap for modbus in settings))
        self._zeros = {cell: 0 for span in spans for cell in span.cells}

    def hear(self) -> None:
        for view in self.views:
            view.hear()

    def takes(self, function: int) -> bool:
        """Of those that write."""
        return any(
            not link.profile or function in (link.modbus.write_function, link.modbus.coil_function)
            for link in (view.link for view in self.views)
        )

    def cells(self) -> Cells:
        """The gaps that may be read across hold zeros."""
        cells = dict(self._zeros)
        for view in self.views:
            for point, raw in view.read().items():
                packed = point.bit is not None  # Then its other bits may be a neighbour's.
                for cell, word in _encoded(point, raw).items():
                    cells[cell] = word | cells[cell] if packed else word
        return cells

    def commands_in(self, cells: Cells) -> dict[RegisterView, list[Point]]:
        """The command points that these cells hold in full, by device."""
        found = {
            view: [p for p in view.points if p.command and registers.decode(p, cells) is not None]
            for view in self.views
        }
        return {view: points for view, points in found.items() if points}


def _readable(view: RegisterView) -> Sequence[Point]:
    """The standard map can be read as a whole, whichever of its points a boiler has a use for."""
    return view.points if view.link.profile else view.link.in_plant(OPTIONAL).points(view.name)


def _encoded(point: Point, raw: float) -> Cells:
    if math.isnan(raw) and not point.kind.is_float:
        return dict.fromkeys(registers.block_of(point).cells, 0xFFFF)
    return registers.encode(point, raw)
