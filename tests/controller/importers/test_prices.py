"""Price files. The exports have their markets' layouts, and made-up prices."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from controller.errors import InputError
from controller.importers.prices.read import read_prices
from controller.importers.source import DataFile
from controller.market import Buyer
from tests.controller.importers.files import minutes, table

GAP = math.nan
CLEAN = "time,electricity_per_mwh"
ENTSO_E = (
    '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
    '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"\n'
)


@pytest.fixture
def market(tmp_path, notes):
    """Read text or a path, for a plant in Dublin, whose clock is not the markets'."""

    def market(content, currency="EUR", zone="Europe/Dublin", usual_per_mwh=None, **options):
        path = content
        if isinstance(content, str):
            path = tmp_path / "prices.csv"
            path.write_text(content)
        buyer = Buyer(ZoneInfo(zone), currency, usual_per_mwh)
        return read_prices(DataFile(path, **options), buyer, notes.append)

    return market


@pytest.fixture
def prices(market):
    return lambda content, **options: market(content, **options).electricity_per_mwh


def unix(text):
    return datetime.fromisoformat(text).timestamp()


def entso_e(*rows, sequence="Without Sequence"):
    return "".join(f'"{mtu}","BZN|NL","{sequence}","{price}","",""\n' for mtu, price in rows)


def test_the_clean_form_keeps_negative_prices_and_zeros(market, notes):
    electricity, gas = market(table([80, -1, 0, -500, 4000], CLEAN))
    assert electricity.values == [80, -1, 0, -500, 4000]
    assert minutes(electricity) == [0, 60, 120, 180, 240, 300]
    assert electricity.start_s == unix("2026-01-05T00:00Z")
    assert (gas, notes) == (None, [])


def test_gas_may_stand_beside_electricity_or_alone(market):
    both = market(table(["80,0.45", "70,", ",0.5"], f"{CLEAN},gas_per_m3"))
    assert both.electricity_per_mwh.values == [80, 70]
    assert both.gas_per_m3.values == [0.45, GAP, 0.5]
    alone = market(table([0.45, 0.5], "time,gas_per_m3", minutes=1440))
    assert (alone.electricity_per_mwh, minutes(alone.gas_per_m3)) == (None, [0, 1440, 2880])


@pytest.mark.parametrize("cell", ["", "-", "n/e", "N/A"])
def test_a_price_that_is_not_published_is_a_gap_and_at_the_end_is_cut_off(prices, cell):
    assert prices(table([50, cell, 60], CLEAN)).values == [50, GAP, 60]
    assert minutes(prices(table([50, 60, cell, cell], CLEAN))) == [0, 60, 120]


def test_absent_rows_are_a_gap_but_the_clean_form_holds_over_a_few(prices):
    one, many = ([1, 2, 3, 4, *[None] * count, 5, 6, 7, 8] for count in (1, 3))
    assert prices(table(one, "time,EUR/MWh")).values == [1, 2, 3, 4, GAP, 5, 6, 7, 8]
    assert prices(table(one, CLEAN)).values == [1, 2, 3, 4, 5, 6, 7, 8]
    assert minutes(prices(table(many, CLEAN)))[3:6] == [180, 240, 420]


def test_rows_at_uneven_times_each_hold_until_the_next(prices):
    rows = "".join(f"2026-01-05T{hour:02}:00,{hour}\n" for hour in (0, 6, 8, 17, 20))
    assert prices(f"{CLEAN}\n{rows}").values == [0, 6, 8, 17, 20]


def test_hours_may_give_way_to_quarters_in_a_file_with_no_ends(prices):
    times = ["00:00", "01:00", "02:00", "03:00", "03:15", "03:30", "03:45"]
    found = prices("time,EUR/MWh\n" + "".join(f"2026-01-05T{time},50\n" for time in times))
    assert minutes(found) == [0, 60, 120, 180, 195, 210, 225, 240]


def test_entso_e_is_day_first_on_its_own_clock_with_each_interval_as_stated(prices):
    found = prices(
        ENTSO_E
        + entso_e(
            ("01/06/2025 00:00:00 - 01/06/2025 01:00:00", "91.5"),
            ("01/06/2025 01:00:00 - 01/06/2025 01:15:00", "-0.01"),
            ("01/06/2025 01:30:00 - 01/06/2025 01:45:00", "3"),
        )
    )
    assert found.start_s == unix("2025-06-01T00:00+02:00")
    assert (minutes(found), found.values) == ([0, 60, 75, 90, 105], [91.5, -0.01, GAP, 3])


AUTUMN = [
    "26/10/2025 01:00:00 - 26/10/2025 02:00:00 (CEST)",
    "26/10/2025 02:00:00 (CEST) - 26/10/2025 02:30:00 (CEST)",
    "26/10/2025 02:30:00 (CEST) - 26/10/2025 02:00:00 (CET)",
    "26/10/2025 02:00:00 (CET) - 26/10/2025 03:00:00",
]
SPRING = [
    "29/03/2026 00:00:00 - 29/03/2026 01:00:00",
    "29/03/2026 01:00:00 - 29/03/2026 01:30:00 (CET)",
    "29/03/2026 01:30:00 (CET) - 29/03/2026 03:00:00 (CEST)",
    "29/03/2026 03:00:00 (CEST) - 29/03/2026 04:00:00",
]


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize("intervals", [AUTUMN, SPRING])
def test_a_change_of_the_clock_leaves_no_gap(prices, intervals, marked):
    if not marked:
        intervals = [text.replace(" (CEST)", "").replace(" (CET)", "") for text in intervals]
    found = prices(ENTSO_E + entso_e(*zip(intervals, [10, 20, 30, 40], strict=True)))
    assert (minutes(found), found.values) == ([0, 60, 90, 120, 180], [10, 20, 30, 40])


def test_a_label_that_changes_over_time_does_not_part_the_file(prices):
    rows = ["night,40.5", "night,41.5", "peak,90.5", "peak,91.5", "night,42.5"]
    assert prices(table(rows, "time,Band,EUR/MWh")).values == [40.5, 41.5, 90.5, 91.5, 42.5]


def test_of_two_auctions_the_first_counts_unless_the_other_is_named(prices):
    hours = [f"01/06/2025 0{hour}:00:00 - 01/06/2025 0{hour + 1}:00:00" for hour in range(3)]
    text = ENTSO_E + "".join(
        entso_e((hour, 10.5 * n), sequence=f"Sequence Sequence {n}")
        for hour in hours
        for n in (2, 1)
    )
    assert prices(text).values == [10.5] * 3
    assert prices(text, column="sequence 2").values == [21] * 3


EXPORTS = {
    "old ENTSO-E": (
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"\n'
        '"01.06.2025 00:00 - 01.06.2025 01:00","91.50","EUR"\n'
        '"01.06.2025 01:00 - 01.06.2025 02:00","-2.25","EUR"\n'
        '"01.06.2025 02:00 - 01.06.2025 03:00","-",""\n',
        {},
    ),
    "ENTSO-E in UTC": (
        "MTU (UTC),Day-ahead Price (EUR/MWh)\n31/05/2025 22:00:00 - 31/05/2025 23:00:00,91.5\n"
        "31/05/2025 23:00:00 - 01/06/2025 00:00:00,-2.25\n",
        {},
    ),
    "SMARD": (
        "Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen;Polen [€/MWh]\n"
        "01.06.2025 00:00;01.06.2025 01:00;91,50;1.024,00\n"
        "01.06.2025 01:00;01.06.2025 02:00;-2,25;-\n",
        {"column": "belg"},
    ),
    "SMARD in English": (
        "Start date;End date;Belgium [€/MWh] Original resolutions\n"
        "Jun 1, 2025 12:00 AM;Jun 1, 2025 1:00 AM;91.50\n"
        "Jun 1, 2025 1:00 AM;Jun 1, 2025 2:00 AM;-2.25\n",
        {},
    ),
    "times of day apart": (
        "Datum;von;bis;Preis (ct/kWh)\n"
        "01.06.2025;00:00;00:59;9,150\n01.06.2025;01:00;01:59;-0,225\n",
        {"zone": "Europe/Vienna"},
    ),
    "Nord Pool": (
        "Delivery Start (CET);Delivery End (CET);FI Price (EUR)\n"
        "01.06.2025 00:00:00;01.06.2025 01:00:00;91.5\n"
        "01.06.2025 01:00:00;01.06.2025 02:00:00;-2.25\n",
        {},
    ),
    "two currencies, newest first": (
        "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR\n"
        "2025-05-31 23:00;2025-06-01 01:00;DK1;-16,78;-2,25\n"
        "2025-05-31 22:00;2025-06-01 00:00;DK1;682,59;91,50\n",
        {},
    ),
    "Energy-Charts": (
        'Datum (MESZ),Last,Day Ahead Auktion (DE-LU)\n,Leistung (MW),"Preis (EUR/MWh, EUR/tCO2)"\n'
        "2025-06-01T00:00+02:00,41000.5,91.5\n2025-06-01T01:00+02:00,40000.5,-2.25\n",
        {},
    ),
    "aWATTar": (
        "start_timestamp,end_timestamp,marketprice,unit\n1748728800000,1748732400000,91.5,Eur/MWh\n"
        "1748732400000,1748736000000,-2.25,Eur/MWh\n",
        {},
    ),
    "Octopus": (
        "Period from,Period to,Agile Import price (p/kWh)\n31/05/2025 23:00,01/06/2025 00:00,9.15\n"
        "01/06/2025 00:00,01/06/2025 01:00,-0.225\n",
        {"currency": "GBP", "zone": "Europe/London"},
    ),
    "NYISO": (
        "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)\n"
        "05/31/2025 18:00,CAPITL,61757,91.50,1.1\n05/31/2025 18:00,WEST,61752,30.10,0.2\n"
        "05/31/2025 19:00,CAPITL,61757,-2.25,1.2\n05/31/2025 19:00,WEST,61752,31.20,0.3\n",
        {"currency": "USD", "zone": "America/New_York", "column": "CAPITL"},
    ),
    "ERCOT": (
        "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
        "05/31/2025,18:00,HB_NORTH,91.5,N\n05/31/2025,19:00,HB_NORTH,-2.25,N\n",
        {"currency": "$", "zone": "America/Chicago"},
    ),
    "ends alone, in accountants' style": (
        "Interval End,Price per MWh\n2025-05-31T23:00Z,€91.50\n2025-06-01T00:00Z,(€2.25)\n",
        {},
    ),
    "the clean form, retyped": (
        "Time,Electricity Per MWh,Volume\n2025-05-31T22:00Z,91.5,7\n2025-05-31T23:00Z,-2.25,8\n",
        {},
    ),
    "a column of zones": (
        "time,timezone,Price (EUR/MWh)\n2025-05-31 22:00,UTC,91.5\n2025-05-31 23:00,UTC,-2.25\n",
        {},
    ),
    "a unit that is given": (
        "time,price\n2025-05-31T22:00Z,0.0915\n2025-05-31T23:00Z,-0.00225\n",
        {"unit": "EUR/kWh"},
    ),
}


@pytest.mark.parametrize(("text", "options"), EXPORTS.values(), ids=EXPORTS)
def test_each_export_gives_the_same_two_hours(prices, text, options):
    found = prices(text, **options)
    assert found.start_s == unix("2025-06-01T00:00+02:00")
    assert (minutes(found), found.values) == ([0, 60, 120], [91.5, -2.25])


def test_a_workbook_with_a_row_for_each_day_and_two_third_hours(prices, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Auction prices in EUR/MWh"])
    book.active.append(["Delivery day", *(f"Hour {n}" for n in (1, 2, "3A", "3B", *range(4, 25)))])
    book.active.append(["25.10.2025", 1.5, 2, 3, None, *range(4, 25)])
    book.active.append(["26.10.2025", *range(25, 50)])
    book.save(tmp_path / "prices.xlsx")
    found = prices(tmp_path / "prices.xlsx", zone="Europe/Paris")
    assert (found.values, minutes(found)[-1]) == ([1.5, *range(2, 50)], 49 * 60)


@pytest.mark.parametrize(
    ("header", "values", "options", "cause"),
    [
        ("time,Price (SEK/MWh)", [500], {}, "is in SEK, but the plant's currency is EUR"),
        ("time,Price (p/kWh)", [9], {"unit": "/kWh"}, "but the plant's currency is EUR"),
        ("time,Price per MWh", ["$50"], {}, r"is in \$, but"),
        ("time,Price per MWh,Currency", ["50,EUR", "500,PLN"], {}, "changes its unit"),
        ("time,price", [8.5, 9.5], {}, "give --unit, like EUR/MWh"),
        ("time,Price (EUR)", [0.08, 0.09], {}, "give --unit"),
        (CLEAN, [50], {"unit": "t/h"}, "--unit: 't/h' is no price's unit"),
        (CLEAN, [50, 99999], {}, "line 3: '99999' .* between -5,000 and 20,000"),
        (CLEAN, [50, -9999], {}, "line 3: '-9999'"),
        ("time,EUR/kWh", [80.5], {}, "comes to 80,500 EUR/MWh"),
        (CLEAN, [50, "5O.1"], {}, "line 3: .* must be a number"),
        (CLEAN, ["50,25"], {}, "line 2: .* write 1.25, not 1,25"),
        ("time,gas_per_m3", [-0.4], {}, "between 0 and 50"),
        ("time,TTF gas (EUR/MWh)", [35.5], {}, "convert it to gas_per_m3"),
        ("time,steam_kg_s", [1.5, 2.5], {}, "has no prices"),
        ("time,FR [€/MWh],BE [€/MWh]", ["1.5,2.5"], {}, r"'FR' \(2\), 'BE' \(3\); .* --column"),
        ("time,FR [€/MWh]", [1.5], {"column": "DE"}, "--column: no column is named 'DE'"),
        (CLEAN, ["-", "-"], {}, "has no prices"),
    ],
)
def test_what_is_wrong_or_in_doubt_is_refused(market, header, values, options, cause):
    with pytest.raises(InputError, match=f"prices.csv: .*{cause}"):
        market(table(values, header), **options)


@pytest.mark.parametrize(
    "header",
    [
        *(
            f"time,{name} (EUR/MWh)"
            for name in ("Gaspreis", "Erdgaspreis", "Gasprijs", "gasspris", "Cena gazu", "MIBGAS")
        ),
        "Natural gas day-ahead TTF\ntime,Price (EUR/MWh)",
        "Acme Power Ltd\nErdgaspreise\ntime,Price (EUR/MWh)",
        "time,Price\n,Gas in EUR/MWh",
    ],
)
@pytest.mark.parametrize("column", [None, "2"])
def test_gas_by_its_heat_is_never_read_as_electricity(market, header, column):
    with pytest.raises(InputError, match="price of gas by its heat"):
        market(table([35.5, 36.5], header), column=column)


def test_a_column_of_products_may_say_that_it_is_gas(market):
    with pytest.raises(InputError, match="if 'Natural gas' misleads, put 'electricity'"):
        market(table(["Natural gas,35.5"] * 2, "time,Commodity,Price (EUR/MWh)"))


@pytest.mark.parametrize(
    "header",
    [
        *(f"time,{name} (EUR/MWh)" for name in ("Las Vegas", "Gastonia", "Burgas", "Gaspé")),
        "Pacific Gas and Electric\ntime,Price (EUR/MWh)",
        "British Gas\ntime,Electricity (EUR/MWh)",
    ],
)
def test_a_name_that_only_holds_the_word_gas_is_electricity(prices, header):
    assert prices(table([35.5, 36.5], header)).values == [35.5, 36.5]


def test_beside_gas_the_other_price_is_electricity(market):
    found = market(table(["80.5,35.5"], "Strom und Gas\ntime,Spot (EUR/MWh),Gaspreis (EUR/MWh)"))
    assert (found.electricity_per_mwh.values, found.gas_per_m3) == ([80.5], None)


def test_an_interval_is_never_taken_for_an_offset(prices):
    header = "MTU (CET),EUR/MWhe\n"
    assert minutes(prices(f"{header}01.06.2025 00:00-01.06.2025 00:15,5\n")) == [0, 15]
    with pytest.raises(InputError, match="may be an interval or a time with an offset"):
        prices(f"{header}01.06.2025 00:00-01:00,5\n01.06.2025 01:00-02:00,6\n")


def test_a_price_is_absurd_or_not_by_its_currency(prices):
    assert prices(table([45000], "time,HUF/MWh"), currency="HUF").values == [45000]


def test_a_year_from_smard_as_it_was_downloaded(prices, measured):
    year = prices(measured / "raw" / "day-ahead-prices.csv", column="Deutschland")
    assert minutes(year) == list(range(0, 8785 * 60, 60))
    assert year.start_s == unix("2024-01-01T00:00+01:00")
    assert year.mean(year.start_s, year.end_s) == pytest.approx(78.51, abs=0.005)
    assert sum(price < 0 for price in year.values) == 457
    week = prices(measured / "prices-week.csv")
    assert [year.at(time_s) for time_s in week.times_s] == week.values
