"""The prices that are known beyond the plant file: from a price file, or posted to the API."""

from datetime import tzinfo
from typing import NamedTuple

from controller.series import Series


class Buyer(NamedTuple):
    """What a reader of prices has to know of the plant."""

    zone: tzinfo
    currency: str
    usual_per_mwh: float | None = None
    """Its own price of electricity, without the fees, by which a size in doubt is judged."""


class Market(NamedTuple):
    """Each is NaN in a gap, and says nothing of the times before and after it."""

    electricity_per_mwh: Series | None = None
    """Without fees. It may be negative."""
    gas_per_m3: Series | None = None
