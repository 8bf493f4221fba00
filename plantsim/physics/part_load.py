"""How a burner's efficiency varies with its fire."""

from bisect import bisect_right
from typing import NamedTuple


class PartLoad(NamedTuple):
    """Fuel against effective fuel, which would give the same heat at the nominal efficiency.

    Both rise from zero, on straight lines between corners, and carry on past the last.
    """

    fuel_corners_per_s: tuple[float, ...]
    effective_corners_per_s: tuple[float, ...]

    def effective_per_s(self, fuel_per_s: float) -> float:
        return _along(self.fuel_corners_per_s, self.effective_corners_per_s, fuel_per_s)

    def fuel_per_s(self, effective_per_s: float) -> float:
        return _along(self.effective_corners_per_s, self.fuel_corners_per_s, effective_per_s)


def _along(xs: tuple[float, ...], ys: tuple[float, ...], x: float) -> float:
    end = bisect_right(xs, x, 1, len(xs) - 1)
    return ys[end - 1] + (x - xs[end - 1]) * (ys[end] - ys[end - 1]) / (xs[end] - xs[end - 1])
