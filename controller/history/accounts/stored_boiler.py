"""One boiler's samples from its stored readings, by the rules that the core has for live ones."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.control.estimate.readings import MOST_FLOW, STALE_S, ZERO_OFFSET
from controller.history.accounts.samples import BRIDGE_S, Flags, by_plant_file_per_s
from controller.history.rollup import MODES, Summary, Values
from controller.plant.boiler import Boiler
from drivers.points import Mode

_FIRED = (Mode.STARTING, Mode.ON)

Columns = dict[str, Values]
"""By point, a value for each scan."""
Places = NDArray[np.intp]


@dataclass
class Heard:
    """What a boiler last said, as it is carried from one batch to the next."""

    time_s: float = -math.inf
    mode: float = math.nan
    steam_kg_s: float = math.nan


class Trend(NamedTuple):
    """What the core made of a boiler, in the row of the trends that each scan falls in."""

    rows: Places
    steam_kg_s: Values
    """The mean of the whole row."""
    on_line: Flags
    """Though its running contact may be open, as its burner cycles."""
    starting: Flags
    """Though its running contact is closed, as it is on line."""

    @classmethod
    def of(cls, trend: Summary, name: str, rows: Places, has_a_contact: bool) -> "Trend":
        if name not in trend.boilers:
            never = np.zeros(len(rows), np.bool_)
            return cls(rows, np.full(len(rows), math.nan), never, never)
        own = rows, trend.boilers.index(name)
        on_line, starting = (
            (trend.modes[own] & MODES[mode] != 0) & has_a_contact for mode in ("on", "starting")
        )
        return cls(rows, trend.steam_kg_s[own], on_line, starting & ~on_line)

    def load_kg_s(self, on_line: Flags) -> Values:
        """A row's steam was all made in those of its scans that were on line."""
        rows = self.rows + 1  # That of a scan with no trend is -1.
        scale = np.bincount(rows) / np.maximum(1, np.bincount(rows, on_line))
        return self.steam_kg_s * scale[rows]


def held(values: Values, before: float) -> Values:
    """Each NaN takes the last value that is known."""
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(1, len(values) + 1)))
    filled: Values = np.append(before, values)[last]
    return filled


def boiler_samples(
    spec: Boiler, times_s: Values, read: Columns, trend: Trend, tripped: Flags, heard: Heard
) -> Values:
    """A row for each field of `BoilerSamples`. It brings `heard` up to date."""
    moved_s = held(np.where(np.diff(read["alive"], prepend=-1) != 0, times_s, math.nan), 0.0)
    answers = np.isin(read["mode"], list(Mode)) & (times_s - moved_s <= STALE_S)
    cycling = trend.on_line & (read["mode"] == Mode.OFF)
    warming = trend.starting & (read["mode"] == Mode.ON)
    shown = np.select(
        [~answers, cycling, warming], [math.nan, Mode.ON, Mode.STARTING], read["mode"]
    )
    mode = held(shown, heard.mode)
    before, on_line, fired = (
        np.append(heard.mode, mode[:-1]),
        mode == Mode.ON,
        np.isin(mode, _FIRED),
    )

    metered_kg_s = _flow(read["steam_kg_s"], spec.steam_max_kg_s, answers)
    metered_per_s = _flow(read[spec.fuel.meter], spec.full_fire_per_s, answers)
    loads_kg_s, fires_per_s = np.array(spec.fuel_curve.corners).T
    steam_kg_s = _first_known(
        metered_kg_s,
        np.where(on_line, math.nan, 0.0),
        np.interp(metered_per_s, [0, *fires_per_s], [0, *loads_kg_s]),
        trend.load_kg_s(on_line),
        np.interp(read["firing_pct"], [0, 100], loads_kg_s[[0, -1]]),
    )
    heard_s = held(np.where(answers & ~np.isnan(steam_kg_s), times_s, math.nan), heard.time_s)
    steam_kg_s = held(np.where(answers, steam_kg_s, math.nan), heard.steam_kg_s)
    heard.time_s, heard.mode, heard.steam_kg_s = heard_s[-1], mode[-1], steam_kg_s[-1]
    known = times_s - heard_s <= BRIDGE_S

    by_file = by_plant_file_per_s(spec, mode, steam_kg_s)
    return np.stack(
        [
            shown,
            np.where(known, steam_kg_s, math.nan),
            np.where(known, _first_known(metered_per_s, by_file), math.nan),
            ~np.isnan(metered_kg_s),
            ~np.isnan(metered_per_s),
            ~known & (fired | np.isnan(mode)),
            fired & ~np.isin(before, _FIRED) & ~np.isnan(before),
            tripped,
        ]
    )


def _flow(values: Values, full: float, answers: Flags) -> Values:
    credible = answers & (values >= -ZERO_OFFSET * full) & (values <= MOST_FLOW * full)
    return np.where(credible, np.maximum(values, 0.0), math.nan)


def _first_known(values: Values, *stand_ins: Values) -> Values:
    for stand_in in stand_ins:
        values = np.where(np.isnan(values), stand_in, values)
    return values
