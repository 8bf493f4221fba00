import math

from controller.history.demand import recorded_demand
from tests.controller.forecast.works import record_demand
from tests.support import START_S


def test_the_services_scans_give_a_value_a_minute(state):
    recorded = recorded_demand(state, START_S + 60)
    assert list(recorded.times_s) == [START_S + 60 * minute for minute in range(1, 6)]
    assert {round(kg_s, 6) for kg_s in recorded.values} == {2.6}


def test_a_missed_minute_is_bridged_but_a_stop_or_a_failed_meter_is_a_gap(tmp_path):
    minutes = {0: 1.0, 2: 2.0, 10: 3.0, **dict.fromkeys(range(11, 20)), 20: 4.0}
    record_demand(tmp_path, [(60.0 * minute, kg_s) for minute, kg_s in minutes.items()])
    recorded = recorded_demand(tmp_path, -math.inf)
    covered = [minute for minute in range(30) if recorded.covers(60 * minute)]
    assert {minute: recorded.at(60 * minute) for minute in covered} == {
        0: 1, 1: 1, 2: 2, 10: 3, 20: 4
    }  # fmt: skip


def test_minutes_that_a_clock_repeated_count_once_and_the_later_wins(tmp_path):
    record_demand(tmp_path, [(0, 1.0), (60, 1.0), (120, 1.0), (60, 2.0)])
    assert recorded_demand(tmp_path, 0).values == [1, 2, 1]


def test_there_is_none_in_a_new_folder_or_a_new_history(tmp_path):
    assert recorded_demand(tmp_path, 0) is None
    record_demand(tmp_path, [])
    assert recorded_demand(tmp_path, 0) is None
