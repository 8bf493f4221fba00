"""A history as the service would leave it, made in virtual time."""

from contextlib import closing

from controller.history import database
from controller.history.records import AlarmChange, Edit, Rows, Scan, Segment
from plantsim.faults import Kind
from tests.controller.control.rig import SCAN_S, Rig
from tests.support import series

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
    with closing(database.open_for_writing(folder)) as connection:
        Rows(connection).write(records)


def query(place, sql):
    with database.reading(place) as connection:
        return connection.execute(sql).fetchall()


def change(folder, sql):
    with closing(database.open_for_writing(folder)) as connection, connection:
        connection.execute(sql)
