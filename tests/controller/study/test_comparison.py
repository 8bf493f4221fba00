import pytest

from controller.study.case import Case, Summary
from controller.study.comparison import Comparison
from tests.support import series

DEMAND = series([1000 / 3.6], 3600)  # 1,000 t.


def compare(plant, **strategies):
    summaries = {
        name.replace("_", "-"): Summary(cost, 0, 1000 - unserved_t, unserved_t, 0)
        for name, (cost, unserved_t) in strategies.items()
    }
    return Comparison.of(Case(plant, DEMAND, None, DEMAND.end_s), summaries)


def test_a_saving_that_comes_from_unserved_steam_is_charged_back(plant):
    comparison = compare(plant, paper=(299_730, 0.9), lead_lag=(300_000, 0), optimal=(299_700, 0))
    assert comparison.price_per_t == pytest.approx(300)
    assert [s.name for s in comparison.standings] == ["optimal", "paper", "lead-lag"]
    assert [round(s.saving) for s in comparison.standings] == [300, 0, 0]
    assert comparison.saving_part(comparison.standings[0]) == pytest.approx(0.001)


def test_one_that_serves_much_less_comes_last_however_cheap(plant):
    first, last = compare(plant, paper=(100_000, 6), optimal=(299_000, 0)).standings
    assert (first.name, first.serves_less, last.serves_less, last.saving) == (
        "optimal",
        False,
        True,
        None,
    )
