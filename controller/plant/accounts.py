"""The `[accounts]` table."""

from controller.plant.table import Table


class Accounts(Table):
    pass
