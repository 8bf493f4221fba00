import pytest
from structlog.testing import capture_logs

from controller.control.notices import Notice
from controller.operations.alarm_list import AlarmList
from tests.support import START_S, paper_plant

PLANT = paper_plant()


def lock_out(alarms, boiler, cause="fault code 1"):
    news = alarms.news(Notice("error", "", boiler, "locked_out", cause))
    return alarms.note(news, PLANT, START_S) if news else []


def test_a_new_cause_clears_the_old_number_and_needs_a_new_acknowledgement():
    alarms = AlarmList(0)
    (first,) = lock_out(alarms, "B1")
    alarms.acknowledge(first.id, "anna")
    cleared, raised = lock_out(alarms, "B1", "fault code 2")
    assert (cleared.id, bool(cleared.cleared)) == (first.id, True)
    assert (raised.id, raised.acknowledged_by) == (first.id + 1, None)
    assert alarms() == (raised,)


@pytest.mark.parametrize(
    ("key", "first", "then"),
    [
        ("locked_out", "fault code 7", "fault code unknown"),
        ("locked_out", "fault code 7", "fault code 0"),
        ("bad_meter", "steam_kg_s disagrees with its fire", "steam_kg_s"),
        ("demand_meter", "it disagrees with the boilers' steam, firing and pressure", ""),
        ("slow_link", "a takes 3.1 s for a scan, and so on", "a takes 3.4 s for a scan, and so on"),
    ],
)
def test_a_cause_that_goes_missing_or_is_reworded_is_no_news(key, first, then):
    alarms = AlarmList(0)
    alarms.note(Notice("error", "", None, key, first), PLANT, START_S)
    assert alarms.news(Notice("error", "", None, key, then)) is None


def test_the_list_outlasts_a_restart_and_no_number_is_used_twice(tmp_path):
    before = AlarmList(100, tmp_path)
    before.acknowledge(lock_out(before, "B1")[0].id, "anna")
    lock_out(before, "B2")
    before.note(Notice("info", "", "B2", "locked_out"), PLANT, START_S + 60)
    before.save()

    after = AlarmList(0, tmp_path)
    assert after() == before()
    assert lock_out(after, "B1") == []
    assert (after()[0].id, after()[0].acknowledged_by) == (101, "anna")
    assert [alarm.id for alarm in lock_out(after, "B3")] == [103]


def test_a_file_that_cannot_be_read_or_written_is_logged_once_and_stops_nothing(tmp_path):
    (tmp_path / "alarms.json").mkdir()
    with capture_logs() as lines:
        alarms = AlarmList(0, tmp_path)
        lock_out(alarms, "B1")
        alarms.save()
        alarms.save()
    assert len(alarms()) == 1
    assert [line["log_level"] for line in lines] == ["warning", "warning"]
