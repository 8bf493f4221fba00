from zoneinfo import ZoneInfo

import pytest

from controller.importers.iso import parse_time
from tests.support import START_S

ROME = ZoneInfo("Europe/Rome")


@pytest.mark.parametrize(
    "text",
    [
        "2026-01-05",
        "2026-01-05 00:00",
        "2026-01-05T00:00:00.000",
        "2026-01-05 00:00:00 +0100",
        "2026-01-04T18:00-05:00",
        "20260104T230000Z",
    ],
)
def test_iso_8601_spellings_give_the_same_moment(text):
    assert parse_time(text, ROME) == START_S


@pytest.mark.parametrize(
    "text",
    ["05/01/2026 06:30", "2026-01-05 06.30", "2026-01-05+01:00", "2026-02-30", "1767567600", ""],
)
def test_any_other_time_is_refused(text):
    with pytest.raises(ValueError, match="is not an ISO 8601 time"):
        parse_time(text, ROME)
