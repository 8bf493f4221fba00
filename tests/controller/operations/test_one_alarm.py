"""One fault is one alarm, whatever happens to its signals and to the service meanwhile."""

import pytest

from controller.control import clearing
from controller.control.alarm_table import BOILER_ALARMS, PLANT_ALARMS
from controller.operations.orders import Order
from drivers.points import HEADER
from plantsim.faults import Kind
from tests.controller.operations.night import Night
from tests.support import gas_plant, paper_plant

SHELLS = ["Shell 1", "Shell 3"]
QUICK = paper_plant(schedule={"horizon_steps": 3})


@pytest.fixture
def night(tmp_path):
    night = Night(tmp_path, QUICK, [0.9] * 9, ["B2", "B3"])
    night.run(seconds=4)
    return night


def trip(night):
    night.inject(Kind.TRIP, "B2")
    night.run(seconds=4)
    return night.alarm("locked_out")


def lockouts(night):
    return [(event.what, event.note) for event in night.log(alarm="locked_out")]


def test_a_trip_outlasts_a_lost_link_a_lost_code_and_a_long_stop_and_is_no_stop(night):
    night.operations.acknowledge(trip(night).id, "anna")
    first = night.alarm("locked_out")
    for silent, forced, down_s in (
        (["B2"], {}, 0),
        ([], {"fault_code": None}, 4),
        (["B2"], {}, 1900),
    ):
        night.silent, night.forced = set(silent), {"B2": forced}
        if down_s:
            night.restart(down_s)
        night.run(seconds=30)
        assert night.alarm("locked_out") == first
    night.silent, night.forced = set(), {}
    night.run(seconds=14)
    assert night.alarm("locked_out") == first
    assert first.acknowledged_by == "anna"
    assert lockouts(night) == [("raised", "fault code 1")]
    assert {(a.id, a.cleared) for a in night.told if a.key == "locked_out"} == {(first.id, None)}
    assert night.log("stop") == []


def test_a_fault_code_that_comes_late_is_added_to_its_alarm(night):
    night.forced = {"B2": {"fault_code": None}}
    first, night.forced = trip(night), {}
    night.run(seconds=2)
    assert night.alarm("locked_out") == first.model_copy(update={"cause": "fault code 1"})
    assert lockouts(night) == [("raised", "fault code 1")]


def test_the_webhook_is_told_of_a_standing_alarm_at_a_restart_even_if_it_cannot_be_read(night):
    first, night.silent = trip(night), {"B2"}
    night.restart()
    night.told.clear()
    night.run(seconds=2)
    assert night.told == [first]


@pytest.mark.parametrize("written", ["write_history", "write_list"])
def test_a_kill_between_the_two_writes_neither_loses_nor_repeats_a_change(night, written):
    def kill_after(seconds):
        stored = night.cycle.memory
        night.run(seconds=seconds)
        getattr(night, written)()
        night.kill(memory=stored)
        night.run(seconds=14)

    night.inject(Kind.TRIP, "B2", minutes=0.5)
    kill_after(4)
    (raised,) = night.log(alarm="locked_out")
    assert night.alarm("locked_out").raised.timestamp() == raised.time_s
    night.write_list()
    kill_after(24)
    assert night.alarm("locked_out") is None
    assert [what for what, _ in lockouts(night)] == ["raised", "cleared"]


def force(**points):
    return lambda night: night.forced.update(dict.fromkeys([HEADER, *SHELLS], points))


def lose(night, *devices):
    night.silent = set(devices)
    night.run(seconds=24)
    night.silent = set()


@pytest.mark.long
@pytest.mark.parametrize(
    ("key", "cause", "after_s"),
    [
        ("local", lambda night: night.inject(Kind.LOCAL, "Shell 3"), 4),
        ("bad_meter", lambda n: n.forced.update({"Shell 3": {"steam_kg_s": None}}), 62),
        ("flow_meter", lambda n: n.forced.update({HEADER: {"demand_kg_s": None}}), 62),
        ("pressure_low", force(pressure_bar=8.9), 12),
        ("pressure_high", force(pressure_bar=13.0), 30),
        ("short_of_steam", lambda n: [n.inject(Kind.TRIP, name) for name in n.house.boilers], 126),
    ],
)
def test_an_alarm_stands_while_its_boiler_or_the_header_is_silent(tmp_path, key, cause, after_s):
    night = Night(tmp_path, gas_plant(schedule={"horizon_steps": 3}), [2.6] * 3, SHELLS)
    night.run(seconds=4)
    cause(night)
    night.run(seconds=after_s)
    assert (first := night.alarm(key))
    lose(night, HEADER)
    night.restart()
    lose(night, HEADER, *night.house.boilers)
    night.run(seconds=44)
    assert night.alarm(key) == first
    assert [event.what for event in night.log(alarm=key)] == ["raised"]


def test_an_alarm_that_ended_unseen_clears_once_its_signal_is_back(night):
    night.inject(Kind.LOCAL, "B2", minutes=0.2)
    night.run(seconds=4)
    lose(night, "B2")
    night.run(seconds=6)
    assert night.alarm("local")
    night.run(seconds=6)
    assert not night.alarm("local")


@pytest.mark.long
def test_a_stuck_boiler_is_one_alarm_though_a_lost_link_resets_its_command(tmp_path):
    night = Night(tmp_path, QUICK, [1.8] * 3, ["B2", "B3"])
    night.run(seconds=4)
    night.inject(Kind.STUCK, "B2")
    night.inject(Kind.TRIP, "B3")
    night.run(seconds=170)
    assert (first := night.alarm("ignores_setpoint"))
    lose(night, "B2")
    night.run(seconds=170)
    assert night.alarm("ignores_setpoint") == first


@pytest.mark.parametrize(
    ("key", "fault"),
    [("local", Kind.LOCAL), ("refuses", Kind.REFUSE_WRITES), ("short_of_steam", None)],
)
async def test_an_order_to_advise_clears_no_alarm_but_a_service_that_only_advises_does(
    tmp_path, key, fault
):
    night = Night(tmp_path, QUICK, [0.9 if fault else 2.0] * 3, ["B2"])
    night.run(seconds=4)
    if fault:
        night.inject(fault, "B2")
    night.run(seconds=20 if fault else 126)
    assert (first := night.alarm(key))
    await night.operations.orders.place(Order(action="advise", minutes=1), "anna")
    assert night.run(seconds=76).state.commanding
    assert night.alarm(key) == first
    night.commanding = False
    night.run(seconds=14)
    assert night.alarm(key) is None


def test_a_plan_that_knows_no_demand_clears_no_shortage(tmp_path):
    night = Night(tmp_path, QUICK, [7.0] * 3, ["B2"])
    night.run(seconds=6)
    first, night.silent = night.alarm("plan_short"), {HEADER}
    assert first
    night.restart()
    night.run(seconds=20)
    assert night.alarm("plan_short") == first


@pytest.mark.long
def test_a_silent_boiler_does_not_keep_demand_below_low_fire(tmp_path):
    plant = gas_plant(rules={"must_run": ["Shell 3"]})
    night = Night(tmp_path, plant, [0.1] * 3 + [1.0] * 3, ["Shell 3"])
    night.run(22)
    assert night.alarm("below_low_fire")
    night.silent = {b.name for b in night.status.boilers if b.mode == "on"}
    night.run(12)
    assert night.alarm("below_low_fire") is None


def test_a_trouble_that_takes_time_to_be_found_again_is_not_cleared_by_a_restart(night):
    def run(seconds, **troubles):
        for _ in range(seconds // 2):
            night._troubles = troubles
            night.run(seconds=2)

    run(2, webhook="connection refused", certificate="it has expired", plant_file="line 3")
    night.restart()
    run(30)
    assert [alarm.key for alarm in night.status.alarms if alarm.cleared] == ["plant_file"]
    run(104, webhook="connection refused")
    assert [alarm.key for alarm in night.status.alarms if not alarm.cleared] == ["webhook"]
    assert len(night.log(alarm="webhook")) == 1


def test_the_rules_of_clearing_name_only_rows_of_the_table():
    of_a_boiler, of_the_plant = ({r.key for r in rows} for rows in (BOILER_ALARMS, PLANT_ALARMS))
    assert clearing._OF_A_BOILER.keys() <= of_a_boiler
    assert clearing._OF_THE_PLANT.keys() <= of_the_plant
    assert of_a_boiler | of_the_plant >= clearing._SLOW_TO_FIND
