"""The fuel curve's corners, where a log shows a bend that nothing else explains.

Three things bend a straight boiler's readings. Drift in time does, where the load changes with the
season, so every period of the log is allowed a line of its own. A noisy meter does, at the ends of
the range and around favourite loads, but one way by the steam and the other way by the gas, so a
corner must show by both. Chance does, so a corner must show whichever stretch is left out.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from controller.identify.line import Line, least_squares, near
from controller.importers.cells.packed import Mask
from controller.plant.models import Array

_MOST_CORNERS = 4
_PLACES = np.linspace(0.15, 0.85, 29)  # Of the logged range.
_SHORTEST = 0.149  # Of that range, for a segment.
_BESIDE, _FEWEST_BESIDE = 0.05, 3  # A corner needs so many readings within this part of it.
_FEWEST_READINGS = 20
_PERIOD_S, _PERIOD_READINGS, _MOST_PERIODS = 2 * 3600.0, 30, 20
_AROUND_A_JUMP = 3  # Readings, on each side.
_BLOCKS, _SURE = 20, 4.0  # Standard errors. The best of many places is tested, so two are too few.
_WORTH_A_CORNER = 0.002  # Of the highest gas, from the line between its neighbours.
_FLATTEST = 0.2  # Of the line's slope.
_BANDS, _FEWEST_IN_A_BAND = 16, 5
_BY_STEAM, _BY_BOTH, _BY_GAS = 0.0, 0.5, 1.0


class Readings(NamedTuple):
    """Steady ones, in order of time."""

    times_s: Array
    steam_kg_s: Array
    gas_kg_s: Array


class Curve(NamedTuple):
    """It rises through its points, and carries on straight past the first and the last."""

    steams_kg_s: Array
    gases_kg_s: Array

    def gas_kg_s(self, steam_kg_s: Array) -> Array:
        return _along(steam_kg_s, self.steams_kg_s, self.gases_kg_s)

    def steam_kg_s(self, gas_kg_s: Array) -> Array:
        return _along(gas_kg_s, self.gases_kg_s, self.steams_kg_s)


def near_their_neighbours(line: Line, steam_kg_s: Array, gas_kg_s: Array) -> Mask:
    """The points that are no strays among those of about the same load, whatever the curve."""
    low_kg_s, high_kg_s = np.percentile(steam_kg_s, [0.5, 99.5])
    edges = np.linspace(low_kg_s, high_kg_s, _BANDS + 1)
    errors_kg_s, band = gas_kg_s - line.gas_kg_s(steam_kg_s), np.digitize(steam_kg_s, edges[1:-1])
    medians = [
        (np.median(steam_kg_s[band == each]), np.median(errors_kg_s[band == each]))
        for each in np.flatnonzero(np.bincount(band) >= _FEWEST_IN_A_BAND)
    ]
    usual_kg_s = np.interp(steam_kg_s, *np.array(medians).T) if medians else 0.0
    return near(errors_kg_s - usual_kg_s, gas_kg_s)


def fit_curve(readings: Readings) -> Curve | None:
    """With as many corners as the readings prove, and None if they prove none."""
    if len(readings.times_s) < _FEWEST_READINGS or not np.ptp(readings.steam_kg_s):
        return None
    line = least_squares(readings.steam_kg_s, readings.gas_kg_s)
    if line.gas_per_steam <= 0:
        return None
    view, *others = (_View(readings, line, by) for by in (_BY_BOTH, _BY_STEAM, _BY_GAS))
    for corners in reversed(view.best_corners()):
        turns = view.turns(corners)[0]
        curve = view.curve(corners, turns)
        if _is_worth_it(curve, line, readings) and all(by.shows(curve, turns) for by in others):
            return curve
    return None


class _View:
    """The gas above the line, against a load that is read from the steam, the gas, or both."""

    def __init__(self, readings: Readings, line: Line, by_gas: float) -> None:
        self._line, self._by_gas = line, by_gas / line.gas_per_steam
        self._above, self._loads = self._seen(readings.steam_kg_s, readings.gas_kg_s)
        self._ends = np.percentile(self._loads, [0.5, 99.5])
        periods = np.column_stack([_periods(readings.times_s), _after_the_jump(self._above)])
        loads = (self._loads - self._loads.mean()) / self._loads.std()
        self._drifts = orth(np.hstack([periods, periods * loads[:, np.newaxis]]))
        self._unexplained = self._beyond_drift(self._above)

    def best_corners(self) -> list[Array]:
        """The places that fit best for one corner, for two, and so on."""
        span = np.ptp(self._ends)
        places = self._ends[0] + span * _PLACES
        beside = np.abs(np.subtract.outer(self._loads, places)) <= _BESIDE * span
        places = places[beside.sum(axis=0) >= _FEWEST_BESIDE]
        hinges = self._beyond_drift(_hinges(self._loads, places))
        gram, pulls = hinges.T @ hinges, hinges.T @ self._unexplained
        best = []
        for count in range(1, min(_MOST_CORNERS, len(places)) + 1):
            sets = np.array(list(combinations(range(len(places)), count)))
            sets = sets[(np.diff(places[sets]) > _SHORTEST * span).all(axis=1)]
            if len(sets):
                turns = _solved(gram[sets[:, :, np.newaxis], sets[:, np.newaxis]], pulls[sets])
                best.append(places[sets[(turns * pulls[sets]).sum(axis=1).argmax()]])
        return best

    def turns(self, corners: Array) -> tuple[Array, Array]:
        """The change of slope at each corner, and its standard error.

        That is the larger of two. The jackknife knows errors that last, but is itself unsure
        where a few readings decide, and there the usual formula is not.
        """
        hinges = self._beyond_drift(_hinges(self._loads, corners))
        blocks = np.array_split(np.arange(len(hinges)), _BLOCKS)
        grams = np.array([hinges[rows].T @ hinges[rows] for rows in blocks])
        pulls = np.array([hinges[rows].T @ self._unexplained[rows] for rows in blocks])
        gram, pull = grams.sum(axis=0), pulls.sum(axis=0)
        turns, without_each = _solved(gram, pull), _solved(gram - grams, pull - pulls)
        errors = self._unexplained - hinges @ turns
        alike = np.maximum(_likeness(errors) * _likeness(hinges), 0.0)
        variance = errors @ errors / (len(errors) - self._drifts.shape[1] - len(turns))
        usual = variance * np.linalg.pinv(gram).diagonal() * (1 + alike) / (1 - alike)
        return turns, np.sqrt(np.maximum(usual, (_BLOCKS - 1) * without_each.var(axis=0)))

    def curve(self, corners: Array, turns: Array) -> Curve:
        """With these corners, and at the level of the whole log."""
        rest = least_squares(self._loads, self._above - _hinges(self._loads, corners) @ turns)
        loads = np.array([self._ends[0], *corners, self._ends[1]])
        above = rest.gas_kg_s(loads) + _hinges(loads, corners) @ turns
        steam_kg_s = loads - self._by_gas * above
        return Curve(steam_kg_s, self._line.gas_kg_s(steam_kg_s) + above)

    def shows(self, curve: Curve, turns: Array) -> bool:
        """Whether each of the curve's corners surely turns that way."""
        own, errors = self.turns(self._seen(*curve)[1][1:-1])
        return bool((own * np.sign(turns) > _SURE * errors).all())

    def _seen(self, steam_kg_s: Array, gas_kg_s: Array) -> tuple[Array, Array]:
        above = gas_kg_s - self._line.gas_kg_s(steam_kg_s)
        return above, steam_kg_s + self._by_gas * above

    def _beyond_drift(self, values: Array) -> Array:
        return np.asarray(values - self._drifts @ (self._drifts.T @ values))


def _periods(times_s: Array) -> Array:
    """A column of weights for each, which passes from one to the next on a straight line."""
    count = min(np.ptp(times_s) / _PERIOD_S, len(times_s) / _PERIOD_READINGS, _MOST_PERIODS)
    middles_s = np.quantile(times_s, np.linspace(0, 1, max(2, int(count))))
    return np.column_stack([np.interp(times_s, middles_s, own) for own in np.eye(len(middles_s))])


def _after_the_jump(above: Array) -> Mask:
    """Drift may come at once, as when a boiler is cleaned. So the largest jump begins a period."""
    jumps = np.convolve(above, np.repeat([1, -1], _AROUND_A_JUMP), "valid")
    return np.asarray(np.arange(len(above)) >= np.abs(jumps).argmax() + _AROUND_A_JUMP)


def _is_worth_it(curve: Curve, line: Line, readings: Readings) -> bool:
    widths, rises = np.diff(curve.steams_kg_s), np.diff(curve.gases_kg_s)
    if (widths <= 0).any() or (rises < _FLATTEST * line.gas_per_steam * widths).any():
        return False
    _, steam_kg_s, gas_kg_s = readings
    if np.std(curve.gas_kg_s(steam_kg_s) - gas_kg_s) >= np.std(
        line.gas_kg_s(steam_kg_s) - gas_kg_s
    ):
        return False
    sags_kg_s = np.diff(rises / widths) / (1 / widths[1:] + 1 / widths[:-1])
    return bool((np.abs(sags_kg_s) >= _WORTH_A_CORNER * curve.gases_kg_s[-1]).all())


def _likeness(values: Array) -> Array:
    """The correlation of each row with the next."""
    return np.asarray((values[1:] * values[:-1]).sum(axis=0) / ((values**2).sum(axis=0) + 1e-30))


def _hinges(loads: Array, corners: Array) -> Array:
    return np.asarray(np.maximum(np.subtract.outer(loads, corners), 0.0))


def _solved(grams: Array, pulls: Array) -> Array:
    """Normal equations, of which some may be singular."""
    return np.asarray(np.linalg.pinv(grams, hermitian=True) @ pulls[..., np.newaxis])[..., 0]


def _along(xs: Array, known_xs: Array, known_ys: Array) -> Array:
    segment = np.searchsorted(known_xs[1:-1], xs)
    slopes = np.diff(known_ys) / np.diff(known_xs)
    return np.asarray(known_ys[segment] + slopes[segment] * (xs - known_xs[segment]))
