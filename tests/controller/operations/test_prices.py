import math

import pytest

from controller.control.inputs import Setup
from controller.errors import InputError
from controller.market import Market
from controller.operations.prices.book import PriceBook
from controller.plant.file.load import load_plant
from controller.series import Series
from tests.support import CONFIG, START_S

PLANT = load_plant(CONFIG / "hybrid-plant.toml")
DAY_S = 86_400


def hourly(values, from_h=0, step_h=1):
    times_s = [START_S + 3600 * (from_h + step_h * n) for n in range(len(values) + 1)]
    return Series(times_s[:-1], values, times_s[-1])


def file(book, values, from_h=0, now_s=START_S):
    return book.follow_file(Market(hourly(values, from_h)), PLANT, now_s)


def post(book, values, from_h=0, step_h=1):
    book.post(Market(hourly(values, from_h, step_h)), "olga", PLANT, START_S)


def known(book, now_s=START_S):
    return book.market(now_s).electricity_per_mwh.values


def restarted(book, state):
    book.save()
    return PriceBook(state)


def test_a_new_file_replaces_the_prices_of_its_own_times_alone():
    book = PriceBook(None)
    file(book, [10, 11, 12, 13])
    changes = file(book, [22, math.nan, 24], from_h=2)
    assert known(book) == [10, 11, 22, 13, 24]
    assert changes == [
        "now electricity from 2026-01-05 02:00 to 2026-01-05 05:00, at 22 to 24 EUR/MWh"
    ]


def test_the_newer_of_a_file_and_a_post_is_in_force_through_restarts(tmp_path):
    book = PriceBook(tmp_path)
    file(book, [10, 11])
    post(book, [-5], from_h=0.25, step_h=0.25)
    book = restarted(book, tmp_path)
    assert file(book, [10, 11]) == []
    assert known(book) == [10, -5, 10, 11]
    file(book, [20, 11])
    assert known(restarted(book, tmp_path)) == [20, 11]


def test_a_withdrawn_post_lets_the_file_hold_again():
    book = PriceBook(None)
    file(book, [10, 11])
    post(book, [50, 51], from_h=1)
    assert [book.withdraw_posts(), book.withdraw_posts()] == [True, False]
    assert known(book) == [10, 11]


def test_an_unusable_file_keeps_its_prices_but_no_file_forgets_them():
    book = PriceBook(None)
    file(book, [10, 11])
    post(book, [50], from_h=2)
    book.follow_file(Market(), PLANT, START_S)
    assert known(book) == [10, 11, 50]
    book.follow_file(None, PLANT, START_S)
    assert known(book) == [50]


@pytest.mark.parametrize(("currency", "kept"), [("€", True), ("SEK", False)])
def test_prices_are_not_carried_over_to_another_currency(currency, kept):
    book = PriceBook(None)
    post(book, [50])
    plant = PLANT.model_copy(update={"site": PLANT.site.model_copy(update={"currency": currency})})
    book.follow_file(None, plant, START_S)
    assert any(book.market(START_S)) is kept


def test_the_core_gets_days_of_a_long_file_and_estimates_as_from_all_of_it():
    book, values = PriceBook(None), [float(n * 37 % 101) for n in range(24 * 100)]
    file(book, values)
    assert len(known(book, START_S + 50 * DAY_S)) == 15 * 24 + 2
    now_s = START_S + 101 * DAY_S
    cut, whole = (
        Setup(PLANT, market=m).tariff for m in (book.market(now_s), Market(hourly(values)))
    )
    hours_s = [now_s + 3600 * n for n in range(48)]
    assert [*map(cut.quote, hours_s)] == [*map(whole.quote, hours_s)]


def test_daily_files_do_not_pile_up(tmp_path):
    book = PriceBook(tmp_path)
    for day in range(30):
        file(book, [day] * 24, from_h=24 * day, now_s=START_S + day * DAY_S)
    assert set(known(book, START_S + 29 * DAY_S)) == set(range(20, 30))
    assert known(book, START_S) == [20]


def test_old_prices_still_show_that_they_have_run_out_and_gas_holds():
    book, later_s = PriceBook(None), START_S + 60 * DAY_S
    book.post(Market(hourly([50, 51]), hourly([0.9, 0.76])), "olga", PLANT, START_S)
    assert Setup(PLANT, market=book.market(START_S)).tariff.stand_ins(START_S) == ""
    tariff = Setup(PLANT, market=book.market(later_s)).tariff
    assert tariff.at(later_s) == PLANT.priced(0.76, 80 + 16)
    electricity, gas = tariff.stand_ins(later_s).split("; ")
    assert ("median" in electricity, gas) == (True, "gas is at its last known price")


def test_a_damaged_store_is_set_aside_under_an_alarm_until_new_prices_come(tmp_path):
    (tmp_path / "prices.json").write_text('{"format": 1, "gas": 7}')
    book = PriceBook(tmp_path)
    file(book, [10])
    assert "damaged" in book.troubles["prices_unsaved"]
    assert (tmp_path / "damaged-prices.json").exists()
    post(book, [50])
    assert not any(book.troubles.values())


def test_prices_that_cannot_be_saved_are_in_force_and_are_saved_later(tmp_path):
    book = PriceBook(tmp_path)
    (tmp_path / "prices.unfinished").mkdir()
    post(book, [50])
    book.save()
    assert (known(book), "cannot be saved" in book.troubles["prices_unsaved"]) == ([50], True)
    (tmp_path / "prices.unfinished").rmdir()
    assert known(restarted(book, tmp_path)) == [50]
    assert not any(book.troubles.values())


def test_a_store_from_a_newer_version_is_refused_and_left_untouched(tmp_path):
    (tmp_path / "prices.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="newer"):
        PriceBook(tmp_path)
    assert (tmp_path / "prices.json").read_text() == '{"format": 2}'
