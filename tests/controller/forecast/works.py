"""A synthetic works in Rome's time zone: 1 kg/s, and 3 kg/s in its shift from 06:00 to 18:00."""

from contextlib import closing
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from controller.forecast.learner import Learner
from controller.history import database
from controller.series import Series

ROME = ZoneInfo("Europe/Rome")
HOUR_S, DAY_S = 3600.0, 86_400.0


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=ROME).timestamp()


MONDAY_S = at("2026-02-02T00:00")


@cache
def shifts(end_s=MONDAY_S, days=28, workdays=5, noise_kg_s=0.03):
    times_s = np.arange(end_s - days * DAY_S, end_s, 600.0).tolist()
    clocks = [datetime.fromtimestamp(time_s, ROME) for time_s in times_s]
    values = [3.0 if 6 <= c.hour < 18 and c.weekday() < workdays else 1.0 for c in clocks]
    noise = np.random.default_rng(0).normal(0, noise_kg_s, len(values))
    return Series(times_s, (values + noise).tolist(), end_s)


def changed(series, from_s, to_s, change):
    rows = zip(series.times_s, series.values, strict=True)
    values = [change(value) if from_s <= time_s < to_s else value for time_s, value in rows]
    return Series(series.times_s, values, series.end_s)


def taught(plant, past, now_s=None):
    learner = Learner(plant, past)
    learner.refit(now_s or past.end_s)
    return learner


def predicted(plant, past, now_s=None):
    return taught(plant, past, now_s).prediction(now_s or past.end_s)


def show(learner, demand, from_s, to_s):
    for time_s in np.arange(from_s, to_s, 60.0).tolist():
        learner.observe(time_s, demand(time_s))


def record_demand(folder, rows):
    """A history that holds these times and demands, and nothing else."""
    with closing(database.open_for_writing(folder)) as connection, connection:
        connection.executemany(
            "INSERT INTO scans (segment, commanding, kept, time_s, demand_kg_s) "
            "VALUES (1, 1, 1, ?, ?)",
            rows,
        )
