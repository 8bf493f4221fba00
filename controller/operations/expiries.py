"""Logging each order's expiry once, whatever restarts and settings of the clock come between.

The order book and the log are saved apart, and a kill may leave either one ahead. So the book keeps
the orders that have expired, and each start asks the log which of them it already has.
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import structlog

from controller.control.orders import Override
from controller.errors import InputError
from controller.history import database
from controller.operations.orders import OrderBook
from controller.plant.schema import Plant
from drivers.units import DAY_S

_ROWS = (
    "SELECT count(*) FROM actions "
    "WHERE time_s = ? AND action = 'expired' AND boiler IS ? AND note = ?"
)

log = structlog.get_logger()


class Expiries:
    def __init__(self, book: OrderBook, state: Path | None) -> None:
        self._book = book
        known = (*book.expired, *book.standing)
        self._logged = {_expiry(o) for o in _in_the_log(state, known)} if state and known else set()
        book.expired = tuple(order for order in book.expired if _expiry(order) not in self._logged)

    def to_log(self, plant: Plant, now_s: float) -> list[Override]:
        """Each is given once, and none that is so old that the history would have dropped it."""
        new = [order for order in self._book.expired if _expiry(order) not in self._logged]
        self._logged.update(map(_expiry, new))
        return [order for order in new if order.end_s > now_s - plant.history.keep_days * DAY_S]


def _expiry(order: Override) -> tuple[int, float]:
    return order.id, order.end_s


def _in_the_log(state: Path, orders: Sequence[Override]) -> list[Override]:
    found: list[Override] = []
    alike: Counter[tuple[float, str | None, str]] = Counter()
    try:
        with database.reading(state, spooled=()) as connection:  # Each act is committed at once.
            for order in orders:
                row = order.end_s, order.boiler, order.note
                alike[row] += 1
                if alike[row] <= connection.execute(_ROWS, row).fetchone()[0]:
                    found.append(order)
    except InputError as error:
        log.warning("an order's expiry may be logged a second time", cause=str(error))
    return found
