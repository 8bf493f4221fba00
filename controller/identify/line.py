"""The fuel curve as a straight line of gas against steam, fitted so that outliers do not count."""

from typing import NamedTuple

import numpy as np

from controller.importers.cells.packed import Mask
from controller.plant.models import Array

_BINS = 40
_STRAY_SIGMAS = 5.0
_NEVER_STRAY = 0.02  # Of the mean gas. A very clean log must not lose its ends to a slight curve.
_MOST_ROUNDS = 20
_BLOCKS, _T_95 = 20, 2.1


class Line(NamedTuple):
    gas_per_steam: float
    gas_idle_kg_s: float

    def gas_kg_s(self, steam_kg_s: Array) -> Array:
        return self.gas_idle_kg_s + self.gas_per_steam * steam_kg_s

    def steam_kg_s(self, gas_kg_s: Array) -> Array:
        return (gas_kg_s - self.gas_idle_kg_s) / self.gas_per_steam


class Quality(NamedTuple):
    """`slope_error` is the half-width of a 95% interval. `bend_kg_s` is how far a curve departs."""

    r_squared: float
    rms_kg_s: float
    slope_error: float
    bend_kg_s: float


def least_squares(steam_kg_s: Array, gas_kg_s: Array) -> Line:
    steam, gas = steam_kg_s - steam_kg_s.mean(), gas_kg_s - gas_kg_s.mean()
    slope = float(steam @ gas / (steam @ steam))
    return Line(slope, float(gas_kg_s.mean() - slope * steam_kg_s.mean()))


def sigma_of(errors: Array) -> float:
    """Their standard deviation, whatever the outliers."""
    return float(1.4826 * np.median(np.abs(errors)))


def near(errors_kg_s: Array, gas_kg_s: Array) -> Mask:
    """The points that are no strays, by their errors from a fit."""
    most_kg_s = max(_STRAY_SIGMAS * sigma_of(errors_kg_s), _NEVER_STRAY * np.median(gas_kg_s))
    return np.asarray(np.abs(errors_kg_s) <= most_kg_s)


def near_the_line(steam_kg_s: Array, gas_kg_s: Array) -> Mask:
    """The points that are no strays. The steam must vary."""
    line, kept = _through_medians(steam_kg_s, gas_kg_s), np.ones(len(gas_kg_s), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        nearer = near(gas_kg_s - line.gas_kg_s(steam_kg_s), gas_kg_s)
        if (nearer == kept).all() or not np.ptp(steam_kg_s[nearer]):
            break
        kept = nearer
        line = least_squares(steam_kg_s[kept], gas_kg_s[kept])
    return kept


def quality_of(line: Line, steam_kg_s: Array, gas_kg_s: Array) -> Quality:
    """For points in order of time."""
    errors, steam = gas_kg_s - line.gas_kg_s(steam_kg_s), steam_kg_s - steam_kg_s.mean()
    powers = np.vander(steam, 3)
    curve = powers @ np.linalg.lstsq(powers, errors)[0]
    return Quality(
        float(1 - errors @ errors / (len(errors) * gas_kg_s.var())),
        float(np.sqrt(np.mean(errors**2))),
        slope_error(steam_kg_s, gas_kg_s),
        float(np.percentile(np.abs(curve), 99)),
    )


def slope_error(steam_kg_s: Array, gas_kg_s: Array) -> float:
    """By the jackknife. Errors that follow each other are alike, so it omits whole stretches."""
    slopes = []
    for block in np.array_split(np.arange(len(gas_kg_s)), min(_BLOCKS, len(gas_kg_s))):
        steam, gas = np.delete(steam_kg_s, block), np.delete(gas_kg_s, block)
        slopes.append(least_squares(steam, gas).gas_per_steam if np.ptp(steam) else 0.0)
    return float(_T_95 * np.sqrt((len(slopes) - 1) * np.var(slopes)))


def _through_medians(steam_kg_s: Array, gas_kg_s: Array) -> Line:
    """Theil and Sen's line, through the medians of equal shares of the points."""
    shares = np.array_split(np.argsort(steam_kg_s), min(_BINS, len(steam_kg_s)))
    steam, gas = (np.array([np.median(f[rows]) for rows in shares]) for f in (steam_kg_s, gas_kg_s))
    across, up = np.subtract.outer(steam, steam), np.subtract.outer(gas, gas)
    # Most points may lie at one load, and the slopes between those are noise.
    apart = across > 0.1 * np.ptp(np.percentile(steam, [3, 97]))
    if not apart.any():
        return least_squares(steam_kg_s, gas_kg_s)
    slope = float(np.median(up[apart] / across[apart]))
    return Line(slope, float(np.median(gas_kg_s - slope * steam_kg_s)))
