"""Which rows of a record the events of its scenario bear on."""

import numpy as np

UNHEARD = ("silent", "frozen")
METERS = ("no_value", "frozen_point", "meter_error")
LOSSY = ("lost_replies",)
LINK = (*UNHEARD, *LOSSY, "refuse_writes", "lost_writes", "late_replies")
NOT_OURS = (*LINK, "local", "stuck")
UNLOADING_S = 300


def during(case, record, kinds, names=None, before_s=0.0, after_s=0.0):
    """For each row and boiler, whether an event of these kinds is in force, booked or near."""
    names = names or [boiler.name for boiler in case.plant.boilers]
    found = np.zeros((len(record.time_s), len(names)), dtype=bool)
    for event in case.scenario.events:
        if event.kind in kinds and event.boiler in names:
            start_s, end_s = event.span(case.plant, case.start_s)
            start_s -= 60 * (event.notice_min or 0.0)
            rows = (start_s - before_s <= record.time_s) & (record.time_s <= end_s + after_s)
            found[rows, names.index(event.boiler)] = True
    return found


def soon_after(record, rows, within_s):
    last_s = np.maximum.accumulate(np.where(rows, record.time_s, -np.inf))
    return record.time_s - last_s <= within_s


def minute(record, row):
    return f"minute {(record.time_s[row] - record.time_s[0]) / 60:.1f}"
