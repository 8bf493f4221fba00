import math
import tomllib
from datetime import datetime
from importlib import resources
from zoneinfo import ZoneInfo

import pytest

from controller.errors import InputError
from controller.market import Market
from controller.plant.file.load import parse_plant
from controller.plant.fuel import Fuel
from controller.plant.tariff import Tariff
from controller.series import Series

HOUR_S, DAY_S = 3600.0, 86400.0


def hybrid(shell=None, electrode=None, **tables):
    document = tomllib.loads((resources.files("config") / "hybrid-plant.toml").read_text())
    for name, keys in tables.items():
        document[name] = document.get(name, {}) | keys
    document["boiler"][0] |= shell or {}
    document["boiler"][3] |= electrode or {}
    return parse_plant(document, "hybrid.toml")


def at(day, hour, month=5):
    return datetime(2024, month, day, hour, tzinfo=ZoneInfo("Europe/Berlin")).timestamp()


def hourly(start_s, values):
    return Series(
        [start_s + HOUR_S * n for n in range(len(values))], values, start_s + HOUR_S * len(values)
    )


def per_mwh(prices):
    return pytest.approx(3.6e6 * prices.electricity_per_kj)


def test_fees_and_carbon_are_added_to_the_price():
    plant = hybrid(carbon={"price_per_t": 100}, electricity={"co2_kg_per_mwh": 300})
    prices = Tariff(plant).at(at(13, 0))
    assert per_mwh(prices) == 80 + 16 + 30
    assert prices.gas_per_kg == pytest.approx(0.45 / 0.76 + 0.269)


def test_a_step_has_the_mean_of_its_prices():
    tariff = Tariff(hybrid(), Market(hourly(at(13, 0), [-100.0, 50.0])))
    quote = tariff.mean(at(13, 0) + 2700, at(13, 1) + 1800)
    assert (quote.electricity_per_mwh, quote.estimated) == (pytest.approx(0.0), False)
    assert per_mwh(quote.prices) == 16
    assert tariff.changes(at(13, 0), at(13, 3)) == [at(13, 1), at(13, 2)]


def test_time_of_use_keeps_to_the_local_clock_and_its_months():
    periods = [
        {"hours": "Mon-Fri 08:00-20:00", "price_per_mwh": 150},
        {"hours": "Mon-Sun 17:00-19:00", "months": [3], "fee_per_mwh": 200},
    ]
    tariff = Tariff(hybrid(electricity={"period": periods}))
    times_s = at(29, 7, 3), at(29, 8, 3), at(29, 17, 3), at(31, 17, 3), at(1, 8, 4), at(1, 17, 4)
    assert [per_mwh(tariff.at(time_s)) for time_s in times_s] == [96, 166, 350, 280, 166, 166]


def test_beyond_the_last_price_the_days_before_stand_in_and_then_the_plant_file():
    day = [-20.0 if 11 <= hour < 15 else 120.0 for hour in range(24)]
    tariff = Tariff(hybrid(), Market(hourly(at(6, 0), day * 7)))
    assert tariff.quote(at(12, 12))[1:] == (-20, False)
    assert [tariff.quote(at(13, hour))[1:] for hour in (3, 12)] == [(120, True), (-20, True)]
    assert [tariff.quote(at(day, 12)).electricity_per_mwh for day in (16, 17)] == [-20, 80]


def test_one_odd_day_is_no_estimate_and_a_gap_is_not_free():
    tariff = Tariff(hybrid(), Market(hourly(at(13, 0), [-500.0, math.nan, -500.0] * 8)))
    assert [tariff.quote(at(*when))[1:] for when in ((13, 1), (14, 0))] == [(80, True)] * 2


def test_the_last_price_of_gas_holds():
    tariff = Tariff(hybrid(), Market(gas_per_m3=hourly(at(13, 0), [0.76, math.nan])))
    per_kg = [tariff.at(at(*when)).gas_per_kg for when in ((12, 23), (13, 0), (13, 1), (30, 0))]
    assert per_kg == pytest.approx([0.45 / 0.76, 1, 1, 1])


def test_a_second_fuel_is_in_proportion_to_the_first_unless_its_keys_say_otherwise():
    plant = hybrid(
        {"oil_at_max_kg_s": 0.1298, "oil_starting_kg_s": 0.03}, oil={"price_per_m3": 850}
    )
    on_oil = plant.fired_on({"Shell 1": Fuel.OIL}).boilers[0]
    assert on_oil.fuel_curve.fuel_per_s(1.11) == pytest.approx(1.1 * 0.0589)
    assert (on_oil.starting_per_s, on_oil.standby_per_s) == pytest.approx((0.03, 1.1 * 0.0014))
    assert on_oil.fired_on(Fuel.GAS).fuel_curve == plant.boilers[0].fuel_curve
    assert plant.prices.of(on_oil.fuel) == 1


@pytest.mark.parametrize(
    ("shell", "electrode", "cause"),
    [
        ({"power_at_max_kw": 5}, {}, 'power_at_max_kw has no use with fuel = "gas"'),
        ({}, {"standby_gas_kg_s": 1}, 'standby_gas_kg_s has no use with fuel = "electricity"'),
        ({"oil_at_min_kg_s": 0.1}, {}, "oil_at_min_kg_s needs oil_at_max_kg_s"),
        ({"fuel": "oil"}, {}, "oil_starting_kg_s: is missing"),
        ({}, {"power_at_max_kw": 100}, "power_at_max_kw: must be at least power_at_min_kw"),
    ],
)
def test_keys_that_do_not_suit_the_fuel_are_refused(shell, electrode, cause):
    with pytest.raises(InputError, match=cause):
        hybrid(shell, electrode)
