"""An order's expiry in the real log, across kills, restarts and settings of the clock."""

from contextlib import closing

import pytest

from controller.history.records import Act
from controller.history.store import Store
from controller.history.trends import events
from controller.operations.orders import OrderBook
from tests.controller.operations.staffed import Staffed
from tests.controller.operations.test_orders import step_the_clock
from tests.processes import until
from tests.support import START_S, paper_plant, series

END_S = START_S + 600
HOLD = {"action": "hold_off", "boiler": "B5", "end": "2026-01-05T00:10", "note": "Gauge glass"}
EXPIRY = (END_S, "Hold B5 off until Mon 05 Jan 00:10, ordered by anna", "Gauge glass")


def started(state, at_s, scans=2):
    rig = Staffed(paper_plant(), series([1.8]), ["B2", "B3"], state, start_s=at_s)
    rig.operations.orders.standing(at_s)  # As the service does, before its first scan.
    for _ in range(scans):
        rig.scan()
    return rig


async def killed(rig, state, *, book=True, log=True):
    """Leave on the disk only what the kill came too late to prevent."""
    if book:
        file = state / "orders.json"
        inode = file.stat().st_ino
        async with rig.operations.orders.open():
            rig.operations.orders.follow_a_clock_step(0.0)
            await until(lambda: file.stat().st_ino != inode)
    with closing(Store(state)) as store:
        store.write([record for record in rig.records if log and isinstance(record, Act)])


def expiries(state):
    return [(e.time_s, e.text, e.note) for e in events(state, None, 100) if e.what == "expired"]


@pytest.fixture
async def state(tmp_path):
    rig = started(tmp_path, START_S)
    await rig.place(**HOLD)
    await killed(rig, tmp_path, book=False)
    return tmp_path


@pytest.mark.parametrize("book", [False, True], ids=["book lost", "book saved"])
@pytest.mark.parametrize("log", [False, True], ids=["log lost", "log saved"])
async def test_it_is_logged_once_at_its_end_whatever_a_kill_has_left(state, book, log):
    await killed(started(state, END_S + 1), state, book=book, log=log)
    for at_s in (END_S + 3600, END_S + 7200):
        await killed(started(state, at_s), state)
    assert expiries(state) == [EXPIRY]
    assert OrderBook(state).expired == ()


async def test_it_is_not_lost_with_a_service_that_never_came_to_scan(state):
    await killed(started(state, END_S + 3600, scans=0), state)
    assert (OrderBook(state).standing, expiries(state)) == ((), [])
    await killed(started(state, END_S + 7200), state)
    assert expiries(state) == [EXPIRY]


async def test_a_restart_on_a_stale_clock_does_not_log_it_again(state):
    await killed(started(state, END_S + 1), state, book=False)
    stale = started(state, END_S - 300)
    assert (len(stale.orders), step_the_clock(stale, 900)) == (1, ())
    await killed(stale, state)
    assert expiries(state) == [EXPIRY]


async def test_a_clock_that_passes_its_end_twice_logs_it_once(state):
    rig = started(state, END_S - 60)
    assert [len(step_the_clock(rig, by_s)) for by_s in (120, -120, 3600)] == [0, 1, 0]
    await killed(rig, state)
    assert expiries(state) == [EXPIRY]


async def test_each_of_two_orders_that_are_alike_is_logged(tmp_path):
    rig = started(tmp_path, START_S)
    for _ in range(2):
        await rig.place(action="extra_demand", steam_kg_s=0.1, end=HOLD["end"])
    late = started(tmp_path, END_S + 1)
    del late.records[1:]
    await killed(late, tmp_path)
    assert len(expiries(tmp_path)) == 1
    await killed(started(tmp_path, END_S + 60), tmp_path)
    assert len(expiries(tmp_path)) == 2


async def test_one_that_the_history_would_have_dropped_is_not_logged(state):
    await killed(started(state, END_S + 401 * 86_400), state)
    assert expiries(state) == []
