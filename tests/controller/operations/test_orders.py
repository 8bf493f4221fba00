import json

import pytest
from pydantic import ValidationError

from controller.errors import InputError
from controller.operations.orders import ConflictError, Order, OrderBook, RefusedError, UnknownError
from drivers.points import Mode
from tests.controller.operations.staffed import Staffed
from tests.support import START_S, paper_plant, series

HOLD = {"action": "hold_off", "boiler": "B3", "minutes": 60}


def running(state=None, **options):
    rig = Staffed(paper_plant(), series([1.8]), ["B2", "B3"], state, **options)
    rig.run(seconds=10)
    return rig


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"minutes": None}, "needs either end or minutes"),
        ({"end": "2026-01-05T03:00"}, "needs either end or minutes"),
        ({"boiler": None}, "hold_off needs boiler"),
        ({"steam_kg_s": 1.0}, "hold_off takes no steam_kg_s"),
        ({"start": "2026-01-05T03:00"}, "begins at once"),
        ({"minutes": float("nan")}, "finite"),
        ({"minutes": None, "end": "9999-12-31T23:59"}, "within a year"),
        ({"note": "a\x1b[2Jb"}, "one line of text"),
    ],
)
def test_a_malformed_order_names_its_fault(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Order(**HOLD | keys)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (HOLD | {"boiler": "b3"}, "Is it B3"),
        (HOLD | {"minutes": 8 * 1440}, "7 days at most"),
        (HOLD | {"minutes": None, "end": "2026-01-04T12:00"}, "must be in the future"),
        (HOLD | {"action": "outage", "start": "2028-01-01T00:00"}, "within 366 days"),
        (HOLD | {"action": "outage", "start": "2025-01-05T08:00"}, "end must be in the future"),
        ({"action": "extra_demand", "steam_kg_s": 6.5, "minutes": 10}, "which is 6.00 kg/s"),
    ],
)
async def test_an_order_that_does_not_fit_the_plant_changes_nothing(keys, cause):
    rig = running()
    with pytest.raises(RefusedError, match=cause):
        await rig.place(**keys)
    assert (rig.status.orders, rig.records) == ((), [])


async def test_an_order_has_an_owner_and_an_end_and_both_are_recorded():
    rig = running()
    placed = await rig.place(action="hold_on", boiler="B4", minutes=1, note=" valve\ntest ")
    assert (placed.owner, placed.text) == ("anna", "Hold B4 on until Mon 05 Jan 00:01")
    rig.run(seconds=30)
    assert rig["B4"].mode is Mode.STARTING
    assert rig.status.done[0].reason == "Held on by anna."
    rig.run(seconds=40)
    assert rig.status.orders == ()
    assert [(act.user, act.action, act.note) for act in rig.records] == [
        ("anna", "placed", "valve test"),
        (None, "start", ""),
        (None, "expired", "valve test"),
    ]


async def test_a_boilers_new_hold_replaces_its_old_one_and_leaves_the_rest():
    rig = running()
    await rig.place(**HOLD)
    await rig.place(**HOLD | {"boiler": "B1"})
    await rig.place(**HOLD | {"action": "outage", "start": "2026-01-06T08:00"})
    await rig.place(**HOLD | {"action": "hold_on"})
    assert [order.id for order in rig.status.orders] == [2, 3, 4]
    assert f"{rig.status.orders[1].start.isoformat()}" == "2026-01-06T08:00:00+01:00"


async def test_orders_survive_a_restart_and_an_ended_one_stays_ended(tmp_path):
    rig = running(tmp_path)
    kept, ended = await rig.place(**HOLD), await rig.place(action="advise", minutes=30)
    await rig.operations.orders.end(ended.id, "ben")
    with pytest.raises(UnknownError):
        await rig.operations.orders.end(ended.id, "ben")
    again = running(tmp_path)
    assert again.status.orders == (kept,)
    assert (await again.place(action="advise", minutes=5)).id == 3


async def test_a_service_started_to_advise_cannot_be_switched_to_control(tmp_path):
    advice = await running(tmp_path).place(action="advise", minutes=1)
    rig = running(tmp_path, advise_only=True)
    with pytest.raises(ConflictError, match="--advise"):
        await rig.operations.orders.end(advice.id, "anna")
    rig.run(2)
    assert (rig.status.orders, rig.status.control.mode) == ((), "advising")


async def test_an_order_holds_though_the_disk_fails_and_that_is_an_alarm(tmp_path):
    rig = running(tmp_path)
    (tmp_path / "orders.unfinished").mkdir()
    await rig.place(**HOLD)
    assert len(rig.status.orders) == 1
    assert "a restart would forget them" in rig.operations.orders.troubles["orders"]


def test_a_damaged_file_is_kept_aside_and_reported(tmp_path):
    (tmp_path / "orders.json").write_text('{"format": 1, "orders": [{"id": 1}]}')
    assert "damaged-orders.json" in OrderBook(tmp_path).failure
    assert (tmp_path / "damaged-orders.json").exists()


def test_a_file_from_a_newer_version_is_refused_and_left_alone(tmp_path):
    (tmp_path / "orders.json").write_text(text := json.dumps({"format": 3}))
    with pytest.raises(InputError, match="newer Boilerhouse"):
        OrderBook(tmp_path)
    assert (tmp_path / "orders.json").read_text() == text


def step_the_clock(rig, by_s):
    rig.operations.clock.start_s += by_s
    rig.operations.note_a_clock_step(by_s)
    return rig.operations.orders.standing(rig.operations.clock.now_s())


@pytest.mark.parametrize("by_s", [7200, -7200])
async def test_when_the_clock_is_set_a_length_of_time_moves_with_it_and_a_date_stays(plant, by_s):
    rig = Staffed(plant, series([2.6]), ["B1", "B2", "B3"])
    rig.scan()
    await rig.place(action="hold_off", boiler="B5", minutes=30)
    await rig.place(action="extra_demand", steam_kg_s=0.2, end="2026-01-05T05:00:00")
    await rig.place(action="outage", boiler="B4", start="2026-01-05T03:00:00", minutes=60)
    orders = step_the_clock(rig, by_s)
    assert [(order.start_s - START_S, order.end_s - START_S) for order in orders] == [
        (by_s, by_s + 1800),
        (min(0, by_s), 5 * 3600),
        (3 * 3600, 4 * 3600),
    ]
    assert rig.records[-1].text.startswith("Plant time went from 2026-01-05 00:00:00 to 2026-01-0")


async def test_orders_that_a_wrong_clock_has_ended_come_back_unless_they_were_replaced(plant):
    rig = Staffed(plant, series([2.6]), ["B1", "B2", "B3"])
    rig.scan()
    for keys in ({"action": "advise"}, {"action": "hold_off", "boiler": "B5"}):
        await rig.place(**keys, end="2026-01-05T05:00:00")
    assert step_the_clock(rig, 86_400) == ()
    await rig.place(action="hold_on", boiler="B5", minutes=10)
    orders = step_the_clock(rig, -86_400)
    assert [(order.action.value, order.end_s - START_S) for order in orders] == [
        ("advise", 5 * 3600),
        ("hold_on", 600),
    ]
    assert rig.records[-1].action == "back in force"


async def test_an_outage_that_has_begun_holds_after_a_restart_on_a_stale_clock(plant, tmp_path):
    rig = Staffed(plant, series([2.6]), ["B1", "B2", "B3"], tmp_path)
    rig.scan()
    await rig.place(action="outage", boiler="B4", minutes=240)
    await rig.place(action="outage", boiler="B5", start="2026-01-05T03:00:00", minutes=60)
    stale = Staffed(plant, series([2.6]), ["B1", "B2", "B3"], tmp_path, start_s=START_S - 3000)
    stale.operations.orders.note_a_restart(START_S - 40)
    stale.scan()
    for orders in (stale.orders, step_the_clock(stale, 3600)):
        spans = [(order.start_s - START_S, order.end_s - START_S) for order in orders]
        assert spans == [(-3000, 240 * 60), (3 * 3600, 4 * 3600)]


@pytest.mark.parametrize(
    ("start", "end", "text"),
    [
        ("2026-12-31T22:00", "2027-01-01T06:00", "Thu 31 Dec 22:00 to Fri 01 Jan 2027 06:00"),
        ("2026-10-25T02:10", "2026-10-25T02:20", "Sun 25 Oct 02:10 CEST to Sun 25 Oct 02:20 CET"),
        ("2026-10-25T01:59", "2026-10-25T03:00", "Sun 25 Oct 01:59 to Sun 25 Oct 03:00"),
    ],
)
async def test_a_date_names_its_year_or_its_zone_where_it_could_be_mistaken(start, end, text):
    rig = running()
    placed = await rig.place(action="outage", boiler="B3", start=start, end=end)
    assert placed.text == rig.records[0].text == f"Outage of B3 from {text}"
