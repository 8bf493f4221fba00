"""The prices in force over a time, each with its source. These names are public interface."""

from collections.abc import Callable, Iterable
from datetime import datetime
from itertools import pairwise
from typing import Literal

from controller.market import Market
from controller.operations.prices.book import PriceBook
from controller.operations.prices.intervals import Intervals, last_by, series_of
from controller.operations.schema import Shown
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.plant.tariff import Tariff


class ListedPrice(Shown):
    time: datetime
    end: datetime
    price: float
    """Without fees and carbon."""
    estimated: bool
    """It stands in for a price that is not known."""
    source: Literal["file", "api", "estimate", "plant"]
    """The last is the plant file, for a fuel that has had no other prices."""
    user: str | None
    """Who posted it."""


class PriceList(Shown):
    currency: str
    electricity_per_mwh: tuple[ListedPrice, ...]
    """Empty for a plant with no `[electricity]`."""
    gas_per_m3: tuple[ListedPrice, ...]


def price_list(book: PriceBook, plant: Plant, span: Span) -> PriceList:
    electricity, gas = book.within(span)
    tariff = Tariff(plant, Market(series_of(electricity)))

    def per_mwh(time_s: float) -> float:
        return tariff.quote(time_s).electricity_per_mwh

    def per_m3(time_s: float) -> float:
        return last.value if (last := last_by(gas, time_s)) else plant.fuel.price_per_m3

    listed = _listed(electricity, per_mwh, tariff.changes(*span), plant, span)
    return PriceList(
        currency=plant.site.currency,
        electricity_per_mwh=listed if plant.electricity else (),
        gas_per_m3=_listed(gas, per_m3, (), plant, span),
    )


def _listed(
    known: Intervals,
    price_at: Callable[[float], float],
    changes_s: Iterable[float],
    plant: Plant,
    span: Span,
) -> tuple[ListedPrice, ...]:
    """Neighbours that are alike make one row."""
    edges_s = {span.start_s, *changes_s, *(edge_s for price in known for edge_s in price[:2])}
    rows: list[ListedPrice] = []
    for start_s, end_s in pairwise([*sorted(filter(span.holds, edges_s)), span.end_s]):
        given = last if (last := last_by(known, start_s)) and start_s < last.end_s else None
        row = ListedPrice(
            time=plant.local_time(start_s),
            end=plant.local_time(end_s),
            price=price_at(start_s),
            estimated=bool(known) and not given,
            source=("api" if given.user else "file") if given else "estimate" if known else "plant",
            user=given.user if given else None,
        )
        if rows and all(
            getattr(rows[-1], k) == getattr(row, k) for k in ("price", "source", "user")
        ):
            row = row.model_copy(update={"time": rows.pop().time})
        rows.append(row)
    return tuple(rows)
