import random
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from controller.errors import InputError
from controller.plant.calendar import Calendar, Outage
from controller.plant.file.stored import plant_as_json, plant_from_json
from controller.plant.table import Span
from tests.support import FIRST_WEEK, gas_plant, series

BERLIN = ZoneInfo("Europe/Berlin")


def local(text):
    return datetime.fromisoformat(f"2026-{text}")


def at(text):
    return local(text).replace(tzinfo=BERLIN).timestamp()


def shown(spans):
    return [
        " to ".join(f"{datetime.fromtimestamp(s, BERLIN):%a %d %H:%M}" for s in span)
        for span in spans
    ]


def closures(first, last, **keys):
    return Calendar.model_validate(keys).closures(BERLIN, Span(at(first), at(last)))


@pytest.mark.parametrize(
    ("hours", "closed"),
    [
        ("Mon-Fri", ["Sat 10 00:00 to Mon 12 00:00"]),
        ("monday to friday 0:00 – 24:00", ["Sat 10 00:00 to Mon 12 00:00"]),
        ("Mon 05:00 to Fri 22:00", ["Fri 09 22:00 to Mon 12 05:00"]),
        ("Sun 22:00 - Sat 06:00", ["Sat 10 06:00 to Sun 11 22:00"]),
        ("Sun-Thu, Fri 22:00-22:00", ["Sat 10 22:00 to Sun 11 22:00"]),
        (
            ["Mon-Fri 06:00-22:00", "Sat 06:00-12:00", "Sat 11:00-13:30"],
            ["Fri 09 22:00 to Sat 10 06:00", "Sat 10 13:30 to Mon 12 06:00"],
        ),
        ("Mon-Sun", []),
    ],
)
def test_the_site_is_closed_outside_its_hours(hours, closed):
    assert shown(closures("01-09T12:00", "01-12T00:00", hours=hours)) == closed


def test_holidays_include_their_last_day_and_join_the_weekends_beside_them():
    holidays = [date(2026, 1, 6), {"from": date(2026, 1, 12), "to": date(2026, 1, 16)}]
    assert shown(closures("01-05T12:00", "01-11T00:00", hours="Mon-Fri", holidays=holidays)) == [
        "Tue 06 00:00 to Wed 07 00:00",
        "Sat 10 00:00 to Mon 19 00:00",
    ]


@pytest.mark.parametrize(("saturday", "hours"), [("03-28", 55), ("10-24", 57), ("06-06", 56)])
def test_a_shift_begins_by_the_clock_in_summer_and_winter(saturday, hours):
    [weekend] = closures(f"{saturday}T12:00", f"{saturday}T13:00", hours="Mon 06:00 to Fri 22:00")
    assert weekend.end_s - weekend.start_s == 3600 * hours


def test_whether_a_moment_is_closed_does_not_depend_on_the_time_that_is_asked_for():
    rng, keys = random.Random(1), {"hours": ["Mon-Thu 22:00-06:00", "Sat 06:00-14:00"]}
    calendar = Calendar.model_validate(keys)
    for _ in range(100):
        time_s = at("01-01T00:00") + rng.uniform(0, 365 * 86_400)
        local = datetime.fromtimestamp(time_s, BERLIN)
        night = (local - timedelta(hours=22)).weekday() < 4 and not 6 <= local.hour < 22
        works = night or (local.weekday() == 5 and 6 <= local.hour < 14)
        during = Span(time_s - rng.uniform(0, 2e6), time_s + rng.uniform(1, 2e6))
        assert any(span.holds(time_s) for span in calendar.closures(BERLIN, during)) != works


def test_an_outage_recurs_at_the_same_time_of_day_until_its_last_date():
    keys = {"from": local("03-15T06:00"), "to": local("03-15T08:00"), "every_days": 7}
    outage = Outage.model_validate(keys | {"boiler": "B1", "until": date(2026, 4, 5)})
    assert shown(outage.spans(BERLIN, Span(at("03-22T07:00"), at("06-01T00:00")))) == [
        "Sun 22 06:00 to Sun 22 08:00",
        "Sun 29 06:00 to Sun 29 08:00",
        "Sun 05 06:00 to Sun 05 08:00",
    ]
    assert outage.spans(BERLIN, Span(at("01-01T00:00"), at("03-15T06:00"))) == []


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"hours": "weekdays"}, "hours: must look like .* in English, not 'weekdays'"),
        ({"hours": ["Mon-Fri 6-22"]}, "hours: must look like"),
        ({"hours": "Mon 06:00-25:00"}, "hours: must have times from 00:00 to 24:00"),
        ({"hours": []}, "hours: must have at least 1"),
        ({"holidays": ["25.12.2026"]}, "holidays.*: must be a date without quotes"),
        ({"holidays": [local("01-01T06:00")]}, "holidays.*: must be a date without quotes"),
        ({"holidays": [{"from": date(2026, 2, 1), "to": date(2026, 1, 1)}]}, "before it begins"),
        ({"holidays": [date.max]}, "holidays.*: must be before"),
    ],
)
def test_a_mistake_in_the_calendar_is_named_once(keys, fault):
    with pytest.raises(InputError, match=f"^test: calendar: .*{fault}[^\n]*$"):
        gas_plant(calendar=keys)


def test_a_calendar_is_stored_whole():
    keys = {"hours": "Mon-Fri 06:00-22:00", "holidays": [date(2026, 1, 6)], "idle": "0.36 t/h"}
    plant = gas_plant(calendar=keys)
    assert plant.calendar.idle_kg_s == pytest.approx(0.1)
    assert plant_from_json(plant_as_json(plant)).closures(FIRST_WEEK) == plant.closures(FIRST_WEEK)


def test_only_an_idle_draw_is_not_wanted_while_the_site_is_closed():
    plant = gas_plant(calendar={"hours": "Mon 00:15-00:30", "idle_kg_s": 0.2})
    wanted = plant.wanted(series([0.1, 0.1, 0.1, 0.3, 0.2]))
    minutes = (5, 12, 17, 25, 35, 45)
    assert [wanted.at(FIRST_WEEK.start_s + 60 * m) for m in minutes] == [0, 0, 0.1, 0.1, 0.3, 0]
