"""Whole money and hundredths, and prices of a size that is in doubt."""

from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from controller.errors import InputError
from controller.importers.prices.read import read_prices
from controller.importers.source import DataFile
from controller.market import Buyer
from tests.controller.importers.files import table


@pytest.fixture
def per_mwh(notes):
    def per_mwh(name, values=(8.5,), currency="EUR", usual=None, title="", **options):
        text = table(values, f'{title}\ntime,"{name}"'.lstrip())
        file = DataFile(Path("prices.csv"), content=text.encode(), **options)
        market = read_prices(file, Buyer(ZoneInfo("UTC"), currency, usual), notes.append)
        return market.electricity_per_mwh.values

    return per_mwh


@pytest.mark.parametrize(
    ("name", "currency"),
    [
        ("Prix (centimes/kWh)", "EUR"),
        ("Prix (centimes d'euro par kWh)", "EUR"),
        ("Prix (cEUR/kWh)", "EUR"),
        ("Prix (c€/kWh)", "EUR"),
        ("Prezzo (centesimi di euro/kWh)", "EUR"),
        ("Preis pro kWh in ct", "EUR"),
        ("Price per kWh (Euro cents)", "EUR"),
        ("PRICE_CT_PER_KWH", "EUR"),
        ("Price (GBp/kWh)", "GBP"),
        ("Price (p inc VAT/kWh)", "GBP"),
        ("Price (USc/kWh)", "USD"),
        ("Cena (gr/kWh)", "PLN"),
    ],
)
def test_hundredths_for_a_kwh_are_a_tenth_of_the_price_for_a_mwh(per_mwh, notes, name, currency):
    assert (per_mwh(name, currency=currency), notes) == ([85], [])


@pytest.mark.parametrize(
    ("name", "currency"),
    [
        ("Price (GBP/MWh)", "GBP"),
        ("GR [€/MWh]", "EUR"),
        ("Day-ahead price (GR)", "EUR"),
        ("LMP CT ($/MWh)", "USD"),
        ("Mid-C ($/MWh)", "USD"),
        ("Price (EUR excl. VAT/MWh)", "EUR"),
        ("Price/MWh", "EUR"),
        ("Price in France per MWh", "EUR"),
        ("Ár (Ft/MWh)", "HUF"),
        ("Price (KES/MWh)", "KES"),
    ],
)
def test_whole_money_is_not_taken_for_hundredths(per_mwh, name, currency):
    assert per_mwh(name, [8500], currency, title="(c) The exchange") == [8500]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("Day-ahead price (ct)", {}, "is in hundredths, but"),
        ("Day-Ahead Preis in Cent", {}, "is in hundredths, but"),
        ("Price (Euro cents)", {}, "is in hundredths, but"),
        ("Day-ahead price", {"title": "All in cents"}, "is in hundredths, but"),
        ("Price (EUR)", {"title": "Prices in ct/kWh"}, "whole money or in hundredths"),
        ("Price (ct)", {"title": "Prices per MWh"}, "whole money or in hundredths"),
        ("Price (mills/kWh)", {}, "'mills', which is not known as money"),
        ("Price (kEUR per MWh)", {}, "'keur', which is not known as money"),
        ("Price (USc/kWh)", {}, "but the plant's currency is EUR"),
        ("price per kWh", {}, "about 8,500 EUR/MWh .* give --unit, like ct/kWh"),
    ],
)
def test_money_that_is_in_doubt_is_refused(per_mwh, name, options, cause):
    with pytest.raises(InputError, match=cause):
        per_mwh(name, **options)


@pytest.mark.parametrize(
    ("name", "unit"),
    [("price per kWh", "ct/kWh"), ("Price (xyz/kWh)", "ct/kWh"), ("Price (ct)", "/kWh")],
)
def test_a_given_unit_settles_the_doubt(per_mwh, name, unit):
    assert per_mwh(name, unit=unit) == [85]


def test_a_bare_price_for_a_kwh_is_judged_by_the_plants_own_or_else_by_its_currency(per_mwh, notes):
    assert per_mwh("price per kWh", [0.08, 0.09, 0.08, 0.07, 4.0])[-1] == 4000
    assert "to be in EUR/kWh" in notes[0]
    assert per_mwh("price per kWh", [8.5], "JPY") == [8500]
    assert per_mwh("price per kWh", [140.5], "HUF", usual=40_000) == [140_500]
    with pytest.raises(InputError, match="names no money"):
        per_mwh("price per kWh", [0.5], usual=40)


def test_stated_money_of_an_odd_size_is_read_with_a_note(per_mwh, notes):
    assert per_mwh("Price (EUR/kWh)") == [8500]
    assert "is it in hundredths?" in notes[0]


def test_nines_far_from_the_other_prices_are_kept_with_a_note(per_mwh, notes):
    assert per_mwh("SEK/MWh", [900, 999, -500, 17_500], "SEK") == [900, 999, -500, 17_500]
    assert notes == []
    assert per_mwh("EUR/MWh", [10, -999, 9999]) == [10, -999, 9999]
    assert "took '-999' in 'EUR/MWh' as a price, in 2 rows (first at line 3)" in notes[0]
