"""An order's expiry in the real log, across kills, restarts and settings of the clock."""

from contextlib import closing
from functools import cache

import pytest

from controller.history.events import events
from controller.history.store import Store
from controller.operations.ordering import Ordering
from controller.operations.orders import NotReadyError, Order, OrderBook
from drivers.clock import Clock
from tests.controller.operations.test_orders import running
from tests.processes import until
from tests.support import START_S

END_S = START_S + 600
HOLD = {"action": "hold_off", "boiler": "B5", "end": "2026-01-05T00:10", "note": "Gauge glass"}
EXPIRY = (END_S, "Hold B5 off until Mon 05 Jan 00:10, ordered by anna", "Gauge glass")


@cache
def a_scan():
    return running().operations.last_scan


class Run:
    """One run of the service, as far as its orders are concerned."""

    def __init__(self, state, at_s, scans=True):
        self.state, self.clock, self.acts, self.scanned = state, Clock(at_s, 0), [], False
        self.orders = Ordering(self.clock, state, False, self.last_scan, self.acts.append)
        self.orders.standing(at_s)  # As the service does, before its first scan.
        self.scanned = scans
        self.standing = self.orders.standing(at_s)

    def last_scan(self):
        if not self.scanned:
            raise NotReadyError
        return a_scan()

    def step_the_clock(self, by_s):
        self.clock.start_s += by_s
        self.orders.follow_a_clock_step(by_s)
        return self.orders.standing(self.clock.now_s())

    async def kill(self, *, book=True, log=True):
        """Leave on the disk only what the kill came too late to prevent."""
        if book:
            file = self.state / "orders.json"
            inode = file.stat().st_ino
            async with self.orders.open():
                self.orders.follow_a_clock_step(0.0)
                await until(lambda: file.stat().st_ino != inode)
        with closing(Store(self.state)) as store:
            store.write(self.acts if log else [])


def expiries(state):
    return [(e.time_s, e.text, e.note) for e in events(state, None, 100) if e.what == "expired"]


@pytest.fixture
async def state(tmp_path):
    run = Run(tmp_path, START_S)
    await run.orders.place(Order(**HOLD), "anna")
    await run.kill(book=False)
    return tmp_path


@pytest.mark.parametrize("book", [False, True], ids=["book lost", "book saved"])
@pytest.mark.parametrize("log", [False, True], ids=["log lost", "log saved"])
async def test_it_is_logged_once_at_its_end_whatever_a_kill_has_left(state, book, log):
    await Run(state, END_S + 1).kill(book=book, log=log)
    for at_s in (END_S + 3600, END_S + 7200):
        await Run(state, at_s).kill()
    assert expiries(state) == [EXPIRY]
    assert OrderBook(state).expired == ()


async def test_it_is_not_lost_with_a_service_that_never_came_to_scan(state):
    await Run(state, END_S + 3600, scans=False).kill()
    assert (OrderBook(state).standing, expiries(state)) == ((), [])
    await Run(state, END_S + 7200).kill()
    assert expiries(state) == [EXPIRY]


async def test_a_restart_on_a_stale_clock_does_not_log_it_again(state):
    await Run(state, END_S + 1).kill(book=False)
    stale = Run(state, END_S - 300)
    assert (len(stale.standing), stale.step_the_clock(900)) == (1, ())
    await stale.kill()
    assert expiries(state) == [EXPIRY]


async def test_a_clock_that_passes_its_end_twice_logs_it_once(state):
    run = Run(state, END_S - 60)
    assert [len(run.step_the_clock(by_s)) for by_s in (120, -120, 3600)] == [0, 1, 0]
    await run.kill()
    assert expiries(state) == [EXPIRY]


async def test_each_of_two_orders_that_are_alike_is_logged(tmp_path):
    run = Run(tmp_path, START_S)
    for _ in range(2):
        await run.orders.place(
            Order(action="extra_demand", steam_kg_s=0.1, end=HOLD["end"]), "anna"
        )
    late = Run(tmp_path, END_S + 1)
    del late.acts[1:]
    await late.kill()
    assert len(expiries(tmp_path)) == 1
    await Run(tmp_path, END_S + 60).kill()
    assert len(expiries(tmp_path)) == 2


async def test_one_that_the_history_would_have_dropped_is_not_logged(state):
    await Run(state, END_S + 401 * 86_400).kill()
    assert expiries(state) == []
