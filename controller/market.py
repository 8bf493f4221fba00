"""The prices that are known beyond the plant file: from a price file, or posted to the API."""

from typing import NamedTuple

from controller.series import Series


class Market(NamedTuple):
    """Each is NaN in a gap, and says nothing of the times before and after it."""

    electricity_per_mwh: Series | None = None
    """Without fees. It may be negative."""
    gas_per_m3: Series | None = None
