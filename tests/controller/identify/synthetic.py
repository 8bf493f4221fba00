"""Synthetic logs of a boiler that makes 1 to 4 kg/s, and of what can bend a straight one."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from controller.identify.changes import timeline_of
from controller.identify.exclusions import excluded_rows
from controller.identify.log import Log
from controller.identify.model import identify
from controller.importers.report import Report
from controller.importers.source import DataFile

STRAIGHT = [(1, 0.054), (4, 0.204)]
CONVEX = [(1, 0.054), (2, 0.101), (3, 0.150), (4, 0.204)]  # 1.5% of full fire below its chord.
WAVY = [(1, 0.054), (1.9, 0.106), (3.1, 0.154), (4, 0.204)]
KNEE = [(1, 0.054), (3, 0.154), (4, 0.23)]
LOSSY = [(1, 0.07), (4, 0.19)]  # At low fire, nearly half of its gas makes no steam.


def loads(kind, count, rng):
    along = np.linspace(0, 1, count)
    wander = lfilter([1], [1, -0.95], rng.normal(0, 0.3, count))
    return {
        "anywhere": rng.uniform(1, 4, count),
        "wandering": np.clip(2.5 + 1.2 * wander, 1, 4),
        "seasonal": np.clip(1.3 + 2.4 * along + 0.2 * wander, 1, 4),
        "two regimes": np.where(along < 0.5, 1, 2.4) + rng.uniform(0, 1.6, count),
        "two fires": rng.choice([1.0, 4.0], count),
        "three fires": rng.choice([1.0, 2.2, 4.0], count),
        "mostly low": 1 + 3 * rng.beta(0.6, 3, count),
        "sawtooth": 4 - 3 * (along * 12 % 1),
        "one load": np.full(count, 2.5),
        "a small move": np.where(along < 0.6, 2.0, 2.25),
        "a large move": np.where(along < 0.5, 1.5, 3.6) + 0.05 * wander,
    }[kind]


def drift(kind, count, rng):
    along = np.linspace(0, 1, count)
    return {
        "none": np.zeros(count),
        "fouling": 0.08 * along,
        "cleaned": 0.05 * (along < rng.uniform(0.3, 0.7)),
        "weather": lfilter([1], [1, -0.98], rng.normal(0, 0.003, count)),
    }[kind]


def log_of(corners, steam, rng, *, step_s=900.0, noise=(0.01, 0.01), excess=0.0, lag=0.0):
    """Gas covers 1 − `lag` of what is left of a step in each row. Noise is of steam and of gas."""
    at_rest = np.interp(steam, *np.array(corners).T)
    gas = at_rest[0] + lfilter([0, 1 - lag] if lag else [1], [1, -lag], at_rest - at_rest[0])
    steam_kg_s = steam * rng.normal(1, noise[0], len(steam))
    gas_kg_s = gas * (1 + excess) * rng.normal(1, noise[1], len(steam))
    return Log(step_s * np.arange(len(gas)), steam_kg_s, gas_kg_s, np.zeros(len(gas), dtype=bool))


def identified(log, **options):
    return identify(log, Report(DataFile(Path("log.csv"))), **options)


def worst_error(model, corners):
    """Over the logged range, as a part of full fire."""
    steam = np.linspace(*np.clip(model.steam_range_kg_s, 1, 4))
    return np.abs(model.gas_kg_s(steam) - np.interp(steam, *np.array(corners).T)).max() / 0.204


LOADS = (
    *("anywhere", "wandering", "seasonal", "two regimes"),
    *("two fires", "three fires", "mostly low", "sawtooth"),
)
DRIFTS = ("none", "fouling", "cleaned", "weather")
NOISES = ((0, 0), (0.005, 0.005), (0.03, 0.002), (0.002, 0.03), (0.02, 0.02))


def hard_straight_log(seed):
    """Every 32 seeds go through each kind of load with each kind of drift. A third of them lag."""
    rng = np.random.default_rng(seed)
    fine, count = rng.random() < 1 / 3, int(rng.choice([100, 700, 3000]))
    kind, noise = LOADS[seed % 8], NOISES[rng.integers(len(NOISES))]
    steam = loads(kind, count // 5, rng).repeat(15) if fine else loads(kind, count, rng)
    timing = {"step_s": 60.0, "lag": rng.choice([0.5, 0.9])} if fine else {}
    excess = drift(DRIFTS[seed // 8 % 4], len(steam), rng)
    return log_of(STRAIGHT, steam, rng, noise=noise, excess=excess, **timing)


def changes_in(log):
    return timeline_of(log, ~np.any(list(excluded_rows(log).values()), axis=0)).changes


def lasting_noise(count, rng, deviation=0.01, alike=0.9):
    return lfilter([1], [1, -alike], rng.normal(0, deviation * (1 - alike**2) ** 0.5, count))


def hard_healthy_log(seed):
    """Any curve, load and meter noise. Some lag, have noise that lasts, or have spikes and gaps."""
    rng = np.random.default_rng(seed)
    kinds = (*LOADS, "one load", "a small move", "a large move")
    count, noise = int(rng.choice([100, 700, 3000])), NOISES[rng.integers(len(NOISES))]
    corners = (STRAIGHT, CONVEX, WAVY, KNEE, LOSSY)[rng.integers(5)]
    steam = loads(kinds[seed % len(kinds)], count, rng)
    excess = lasting_noise(count, rng) * (rng.random() < 0.4)
    if rng.random() < 0.25:
        steam, excess, timing = steam.repeat(15), excess.repeat(15), {"step_s": 60.0, "lag": 0.8}
    else:
        timing = {}
    log = log_of(corners, steam, rng, noise=noise, excess=excess, **timing)
    if rng.random() < 0.3:
        hour = round(3600 / log.step_s)
        log.steam_kg_s[rng.random(len(steam)) < 0.005] *= 3
        log.gas_kg_s[rng.integers(len(steam)) :][: 2 * hour - hour // 4] *= 1.2
        log.gas_kg_s[rng.integers(len(steam)) :][: len(steam) // 10] = np.nan
    return log
