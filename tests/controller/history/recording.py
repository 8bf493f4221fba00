"""A history as the service would leave it, made in virtual time."""

import csv
import io
import math
from contextlib import closing

from controller.history import database, retention
from controller.history.export import export
from controller.history.records import AlarmChange, Edit, Scan, Segment
from controller.history.store import Store
from controller.plant.schema import Retention
from controller.plant.table import Span
from plantsim.faults import Kind
from tests.controller.control.rig import SCAN_S, Rig
from tests.support import START_S, series

FORMULA = "=SUM(A1:A9)"


def three_segments(plant):
    """Two minutes each, with a trip of B2 and an edit before the last."""
    rig, records = Rig(plant, series([2.6]), ["B1", "B2", "B3"]), []
    for number in range(3):
        if number == 2:
            rig.inject(Kind.TRIP, "B2")
            records.append(Edit(rig.house.time_s, "plant", FORMULA))
        records.append(Segment(rig.house.time_s, plant, None, rig.cycle.memory))
        rig.rebuild()
        for _ in range(60):
            decision = rig.run(seconds=SCAN_S)
            records.append(Scan(rig.inputs, decision, rig.cycle.memory))
            records += [AlarmChange(rig.inputs.time_s, e) for e in decision.notices if e.alarm]
    return records


def write(folder, records):
    with closing(Store(folder)) as store:
        store.write(records)
        store.commit()


def query(place, sql):
    with database.reading(place) as connection:
        return connection.execute(sql).fetchall()


def exported(state, table):
    file = io.StringIO()
    with database.reading(state) as connection:
        export(connection, table, Span(-math.inf, math.inf), file)
    return list(csv.DictReader(io.StringIO(file.getvalue())))


def delete_all_that_is_due(folder, day, **kept):
    with closing(database.open_for_writing(folder)) as connection, connection:
        while retention.delete_some(connection, Retention(**kept), START_S + 86_400 * day):
            pass


def change(folder, sql):
    with closing(database.open_for_writing(folder)) as connection, connection:
        connection.execute(sql)


def later(scan, by_s):
    return scan._replace(inputs=scan.inputs._replace(time_s=scan.inputs.time_s + by_s))
