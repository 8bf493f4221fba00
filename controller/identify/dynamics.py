"""How gas lags behind steam, from the unbroken stretches of a fine log."""

from typing import NamedTuple

import numpy as np
from pydantic import ValidationError
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from controller.errors import RunError
from controller.identify.line import Line
from controller.identify.log import Log
from controller.importers.cells.packed import Mask
from controller.importers.report import duration
from controller.plant.boiler import Dynamics
from controller.plant.fit import minimise, response_from
from controller.plant.models import Array, Response

COARSEST_S = 60.0

_WANTED_STEP_S = 30.0
_FORGETTING_S = 600.0  # A stretch does not begin at rest, so its first minutes do not count.
_SHORTEST_S = 1800.0
_LONGEST_HOLE = 3.5  # Steps. A reading or two that are missing do not end a stretch.
_MOST_SAMPLES = 20_000
_BETTER_BY = 0.9  # The lag must cut the line's error to this part, or it is fitting noise.
_LEAST_FIT_PCT = 60.0


class NoDynamicsError(Exception):
    """The log does not show them. The message says why."""


class Stretch(NamedTuple):
    """Each gas is read as its step's steam is set, and is NaN where it does not count."""

    times_s: Array
    steam_kg_s: Array
    gas_kg_s: Array


class Lag(NamedTuple):
    """`fit_pct` is 100 for a perfect simulation, and 0 for one no better than the mean."""

    table: Dynamics
    line: Line
    fit_pct: float
    stretches: list[Stretch]

    @property
    def response(self) -> Response:
        return Response.of_unit_gain(self.table.b, self.table.f, self.table.step_s)

    def gas_kg_s(self, stretch: Stretch) -> Array:
        return self.line.gas_kg_s(_lagged(self.response, stretch.steam_kg_s))

    def lagged_steam_kg_s(self, log: Log) -> Array:
        """For each row, the steam as the gas has followed it. Outside the stretches, as logged."""
        steam_kg_s = log.steam_kg_s.copy()
        for times_s, logged, _ in self.stretches:
            rows = slice(*np.searchsorted(log.times_s, times_s[[0, -1]]))
            lagged = _lagged(self.response, logged)
            steam_kg_s[rows] = np.interp(log.times_s[rows], times_s, lagged)
        return steam_kg_s


def fit_lag(log: Log, usable: Mask, trusted: Mask, line: Line) -> Lag:
    """The stretches are those of the `usable` rows, and the gas counts in the `trusted` ones."""
    if log.step_s > 1.05 * COARSEST_S:
        raise NoDynamicsError(
            f"the log has a row every {duration(log.step_s)}, and they need one every "
            f"{COARSEST_S:g} s or sooner"
        )
    every = max(1, round(_WANTED_STEP_S / log.step_s))
    step_s, stretches = round(every * log.step_s, 2), _stretches(log, usable, trusted, every)
    if not stretches:
        raise NoDynamicsError(f"the log has no {duration(_SHORTEST_S)} of unbroken running")
    # A logger may read the steam as a step begins, or when it has flowed for that step.
    later = [Stretch(times_s[:-1], steam[1:], gas[:-1]) for times_s, steam, gas in stretches]
    fits = [fit for each in (stretches, later) if (fit := _fit(each, step_s, line))]
    if not fits:
        raise NoDynamicsError("no response that settles fits the log")
    best = max(fits, key=lambda fit: fit.fit_pct)
    needed_pct = 100 - _BETTER_BY * (100 - _fit_without_lag_pct(stretches, step_s, best.line))
    if best.fit_pct < max(_LEAST_FIT_PCT, needed_pct):
        raise NoDynamicsError("no lag stands out from the noise; log a few large steps of load")
    if best.response.b[0] >= 1:
        raise NoDynamicsError("the fuel leads the steam, as where a boiler takes a firing rate")
    return best


def _stretches(log: Log, usable: Mask, trusted: Mask, every: int) -> list[Stretch]:
    """The longest first, each as the means of so many rows."""
    rows, step_s = np.flatnonzero(usable), log.step_s
    breaks = np.flatnonzero(np.diff(log.times_s[rows]) > _LONGEST_HOLE * step_s) + 1
    stretches: list[Stretch] = []
    room = _MOST_SAMPLES
    for run in sorted(np.split(rows, breaks), key=len, reverse=True):
        times_s = log.times_s[run]
        samples = min(room, int(np.ptp(times_s) / step_s + 1) // every)
        if samples * every * step_s < _SHORTEST_S:
            continue
        even_s = times_s[0] + step_s * np.arange(samples * every).reshape(-1, every)
        steam_kg_s = np.interp(even_s, times_s, log.steam_kg_s[run])
        gas_kg_s = np.interp(even_s, times_s, np.where(trusted[run], log.gas_kg_s[run], np.nan))
        stretch = Stretch(*(each.mean(axis=1) for each in (even_s, steam_kg_s, gas_kg_s)))
        if np.isnan(stretch.gas_kg_s).mean() < 0.5:
            stretches.append(stretch)
            room -= samples
    return stretches


def _fit(stretches: list[Stretch], step_s: float, guess: Line) -> Lag | None:
    gas_kg_s = _counted([s.gas_kg_s for s in stretches], stretches, step_s)

    def simulated(response: Response, line: Line) -> Array:
        lagged = [_lagged(response, stretch.steam_kg_s) for stretch in stretches]
        return line.gas_kg_s(_counted(lagged, stretches, step_s))

    def errors(p: Array) -> Array:
        fitted = simulated(response_from(p, step_s), Line(*p[4:]))
        return np.asarray((fitted - gas_kg_s) / gas_kg_s.mean())

    try:
        p = minimise(errors, *guess)
        response = response_from(p, step_s)
        b, f = (tuple(round(term, 6) for term in terms) for terms in (response.b, response.f))
        table = Dynamics(b=b, f=f, step_s=step_s)
    except (RunError, ValidationError):  # The caller says that nothing fits.
        return None
    line = Line(float(p[4]), float(p[5]))
    return Lag(table, line, _fit_pct(simulated(response, line), gas_kg_s), stretches)


def _fit_without_lag_pct(stretches: list[Stretch], step_s: float, line: Line) -> float:
    """A lag also smooths the steam meter's noise, so its rival may smooth too, with no delay."""
    gas_kg_s = _counted([s.gas_kg_s for s in stretches], stretches, step_s)
    smoothed = ([uniform_filter1d(s.steam_kg_s, width) for s in stretches] for width in (1, 3, 9))
    return max(_fit_pct(line.gas_kg_s(_counted(s, stretches, step_s)), gas_kg_s) for s in smoothed)


def _lagged(response: Response, steam_kg_s: Array) -> Array:
    first_kg_s = steam_kg_s[0]
    change_kg_s = lfilter([0.0, *response.b], [1.0, *response.f], steam_kg_s - first_kg_s)
    return np.asarray(first_kg_s + change_kg_s, dtype=float)


def _counted(flows: list[Array], stretches: list[Stretch], step_s: float) -> Array:
    """The samples that count: those with a gas, after each stretch's first minutes."""
    first = round(_FORGETTING_S / step_s)
    pairs = zip(flows, stretches, strict=True)
    return np.concatenate([flow[first:][~np.isnan(s.gas_kg_s[first:])] for flow, s in pairs])


def _fit_pct(simulated_kg_s: Array, gas_kg_s: Array) -> float:
    spread = np.linalg.norm(gas_kg_s - gas_kg_s.mean())
    return float(100 * (1 - np.linalg.norm(simulated_kg_s - gas_kg_s) / spread)) if spread else 0.0
