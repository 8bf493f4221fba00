"""Which rows of a log show a boiler in steady service."""

import numpy as np

from controller.identify.log import Log
from controller.importers.cells.packed import Mask
from controller.importers.flows.gaps import standstills, stretches
from controller.plant.models import Array

WARMING_S = 900.0

_OFF = 0.04  # Of full load. No burner turns down so far.
_FROZEN_S, _FROZEN_ROWS = 1800.0, 4
_MOVES, _DRIFTS, _HIGH = 0.1, 0.02, 0.85  # Of full load.
_BEYOND_NOISE = 5  # Times the usual change from row to row. Noise alone spreads by under 3.


def excluded_rows(log: Log) -> dict[str, Mask]:
    """The rows to leave out, each under the first cause that fits it."""
    missing = np.isnan(log.steam_kg_s) | np.isnan(log.gas_kg_s)
    no_steam, no_gas = (flow <= _OFF * _full(flow) for flow in (log.steam_kg_s, log.gas_kg_s))
    off = log.not_on | no_steam | no_gas
    causes = {
        "off": off,
        "missing": missing,
        "starting or stopping": _around(off, log),
        "frozen": _frozen(log.steam_kg_s, log.gas_kg_s, log.times_s)
        | (_frozen(log.gas_kg_s, log.steam_kg_s, log.times_s) & ~_at_full_fire(log)),
    }
    taken = np.zeros(len(off), dtype=bool)
    for cause, rows in causes.items():
        causes[cause], taken = rows & ~taken, taken | rows
    return causes


def _full(flow: Array) -> float:
    """The flow at high load, whatever the spikes, and however long the boiler was off."""
    known = flow[~np.isnan(flow)]
    high = np.percentile(known, 99.5, method="lower") if len(known) else 0.0
    running = known[known > _OFF * high / 10]
    return float(np.percentile(running, 95, method="lower")) if len(running) else 0.0


def _around(off: Mask, log: Log) -> Mask:
    """After a start the gas still heats the boiler. The row before a stop may be off in part."""
    near = np.zeros(len(off), dtype=bool)
    for first, stop in stretches(off).tolist():
        warm = np.searchsorted(log.times_s, log.times_s[stop - 1] + WARMING_S, side="right")
        near[max(0, first - 1) : max(stop + 1, int(warm))] = True
    return near


def _at_full_fire(log: Log) -> Mask:
    """There the gas stands still, while the steam still swings with the header's pressure."""
    top: Mask = log.gas_kg_s == _full(log.gas_kg_s)
    steam_kg_s = log.steam_kg_s[top & ~np.isnan(log.steam_kg_s)]
    return top & bool(len(steam_kg_s) and np.median(steam_kg_s) >= _HIGH * _full(log.steam_kg_s))


def _frozen(flow: Array, other: Array, times_s: Array) -> Mask:
    """A reading stands still while the other moves. If neither moves, that is a steady load.

    Of a meter that seldom repeats a value elsewhere, even a small drift of the other tells.
    """
    runs = standstills(times_s, flow, _FROZEN_ROWS, _FROZEN_S)
    still = np.zeros(len(flow), dtype=bool)
    stuck, full = still.copy(), _full(other)
    for run in runs:
        still[run] = True
    changes = np.diff(flow[~still]) != 0
    restless = changes.sum() > 0.9 * len(changes)
    for run in runs:
        if len(known := other[run][~np.isnan(other[run])]) > 1:
            spread, noise = (
                np.ptp(np.percentile(known, [10, 90])),
                np.median(np.abs(np.diff(known))),
            )
            drifts = restless and spread > max(_DRIFTS * full, _BEYOND_NOISE * noise)
            stuck[run] = drifts or spread > _MOVES * full
    return stuck
