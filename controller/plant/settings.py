"""The `[settings]` table."""

from controller.plant.table import Table


class Bounds(Table):
    pass
