"""Saturated water and steam by IAPWS-IF97, tabulated once because every step needs slopes."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import seuif97

ATMOSPHERE_BAR = 1.013
LOWEST_BAR = 0.5
HIGHEST_BAR = 210.0
_INTERVALS = 3000
_LOG_STEP = math.log(HIGHEST_BAR / LOWEST_BAR) / _INTERVALS


class Saturation(NamedTuple):
    """Properties at one pressure. Each `d_` is a slope along the saturation line, per bar."""

    temperature_c: float
    water_kg_m3: float
    steam_kg_m3: float
    water_kj_kg: float
    steam_kj_kg: float
    d_temperature: float
    d_water_density: float
    d_steam_density: float
    d_water_enthalpy: float
    d_steam_enthalpy: float


@lru_cache(maxsize=64)  # A boiler at rest asks for the same pressure again and again.
def saturation(pressure_bar: float) -> Saturation:
    if not LOWEST_BAR <= pressure_bar < HIGHEST_BAR:
        raise ValueError(f"{pressure_bar:g} bar is outside the steam table")
    index, part = divmod(math.log(pressure_bar / LOWEST_BAR) / _LOG_STEP, 1.0)
    return Saturation._make([value + part * rise for value, rise in _interval(int(index))])


@cache
def _interval(index: int) -> list[tuple[float, float]]:
    return [(a, b - a) for a, b in zip(_row(index), _row(index + 1), strict=True)]


def _row(index: int) -> list[float]:
    pressure_bar = LOWEST_BAR * math.exp(index * _LOG_STEP)
    nudge_bar = pressure_bar * 1e-4
    below, above = _if97(pressure_bar - nudge_bar), _if97(pressure_bar + nudge_bar)
    slopes = [(b - a) / (2 * nudge_bar) for a, b in zip(below, above, strict=True)]
    return [*_if97(pressure_bar), *slopes]


def _if97(pressure_bar: float) -> tuple[float, ...]:
    mpa = pressure_bar / 10
    return (
        seuif97.px2t(mpa, 0.0),
        1 / seuif97.px2v(mpa, 0.0),
        1 / seuif97.px2v(mpa, 1.0),
        seuif97.px2h(mpa, 0.0),
        seuif97.px2h(mpa, 1.0),
    )
