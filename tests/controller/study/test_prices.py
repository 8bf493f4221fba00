"""A study on a market: what the supervisor knows of it and when, and what a run truly costs."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from controller.market import Market
from controller.series import Series
from controller.study.case import Case
from controller.study.loop import ClosedLoop
from controller.study.publication import Publication, told
from controller.study.scenario import Scenario
from controller.study.strategies import LEAD_LAG, OPTIMAL, PRICE_THRESHOLD
from tests.support import START_S, hybrid_plant, paper_plant, series

BERLIN = ZoneInfo("Europe/Berlin")
HOUR_S = 3600


def berlin_s(text):
    return datetime.fromisoformat(text).replace(tzinfo=BERLIN).timestamp()


@pytest.mark.parametrize(
    ("now", "known_until", "next_at"),
    [
        ("2026-01-05T00:00", "2026-01-06T00:00", "2026-01-05T13:00"),
        ("2026-01-05T12:59:59", "2026-01-06T00:00", "2026-01-05T13:00"),
        ("2026-01-05T13:00", "2026-01-07T00:00", "2026-01-06T13:00"),
        ("2026-03-28T13:00", "2026-03-30T00:00", "2026-03-29T13:00"),  # A day of 23 h.
        ("2026-10-24T23:59", "2026-10-26T00:00", "2026-10-25T13:00"),  # One of 25 h.
    ],
)
def test_a_day_is_published_at_13_on_the_plants_clock_on_the_day_before(now, known_until, next_at):
    assert Publication.at(berlin_s(now), BERLIN) == (berlin_s(known_until), berlin_s(next_at))


def test_a_publication_holds_the_past_and_nothing_after_its_last_day():
    power = Series([START_S - HOUR_S, START_S + HOUR_S, START_S + 30 * HOUR_S], [1, 2, 3], 2e9)
    gas = Series([START_S + 24 * HOUR_S], [0.5], 2e9)
    known = Publication.at(START_S, BERLIN).of(Market(power, gas))
    assert known == Market(Series(power.times_s[:2], [1, 2], START_S + 24 * HOUR_S), None)


def test_gas_is_charged_at_the_price_of_its_moment_even_within_a_tracking_step():
    plant, demand = paper_plant(), series([1.0])
    usual = plant.fuel.price_per_m3

    def run(market):
        loop = ClosedLoop(Case(plant, demand, demand, demand.end_s, market=market), LEAD_LAG, None)
        list(loop.run())
        return loop.summary

    plain = run(Market())
    dearer = run(Market(None, Series([START_S, START_S + 500], [usual, 1.1 * usual], demand.end_s)))
    last_sixth = plain.gas_kg / 6 * plant.fuel.price_per_kg
    assert dearer.cost - plain.cost == pytest.approx(0.1 * last_sixth, rel=0.02)


def test_lost_prices_hold_back_new_days_and_wrong_ones_last_as_long_as_their_event():
    events = [
        {"kind": "lost_prices", "at_min": 12 * 60, "for_min": 120},
        {"kind": "lost_prices", "at_min": 13.5 * 60, "for_min": 90},
        {"kind": "wrong_prices", "at_min": 60, "for_min": 60, "percent": 50, "offset_per_mwh": 1},
    ]
    demand, market = series([1.0], 24 * HOUR_S), Market(series([10, 20, 30], 24 * HOUR_S))
    scenario = Scenario.model_validate({"event": events})
    case = Case(hybrid_plant(), demand, None, demand.end_s, scenario=scenario, market=market)
    news, now_s = {}, START_S
    while now_s < demand.end_s:
        hour, (known, now_s) = (now_s - START_S) / HOUR_S, told(case, now_s)
        news[hour] = known.electricity_per_mwh.values
    assert news == {0: [10], 1: [16], **{h: [10] for h in (2, 12, 13, 13.5, 14)}, 15: [10, 20]}


def test_each_fuel_is_paid_at_its_true_price_with_fees_and_carbon():
    plant = hybrid_plant(carbon={"price_per_t": 100}, electricity={"co2_kg_per_mwh": 300})
    demand, market = series([3.0]), Market(series([-90]))
    scenario = Scenario.model_validate({"event": [{"kind": "wrong_prices", "percent": 100}]})
    case = Case(plant, demand, None, demand.end_s, scenario=scenario, market=market)
    loop = ClosedLoop(case, PRICE_THRESHOLD, None)
    list(loop.run())
    summary = loop.summary
    mwh = summary.electricity_kwh / 1000
    assert (mwh, summary.peak_power_kw) == pytest.approx((4.73 / 6, 4730), rel=0.02)
    assert summary.co2_t == pytest.approx(0.3 * mwh + 2.69 * summary.gas_kg / 1000, abs=1e-5)
    fuels, running = (-90 + 16) * mwh + 0.45 / 0.76 * summary.gas_kg, (6 + 2) / 6
    assert summary.cost == pytest.approx(fuels + running + 100 * summary.co2_t, abs=0.01)


def test_tomorrows_prices_change_no_command_before_13_and_some_soon_after(scheduler):
    """Shell 2 is worth keeping warm for tomorrow's load, unless electricity will carry that."""
    plant, one_s = hybrid_plant(tracking={"step_s": 30}), START_S + 13 * HOUR_S
    demand = Series([one_s - 1200, START_S + 24 * HOUR_S], [2.0, 3.5], START_S + 48 * HOUR_S)
    demand = demand.with_value(2.0, [(START_S + 40 * HOUR_S, demand.end_s)])

    def commands(tomorrow_per_mwh):
        market = Market(series([80, tomorrow_per_mwh], 24 * HOUR_S))
        loop = ClosedLoop(
            Case(plant, demand, demand, one_s + 900, market=market), OPTIMAL, scheduler
        )
        return {decision.state.time_s: decision.commands for decision in loop.run()}

    dear, cheap = commands(200), commands(-50)
    assert min(time_s for time_s in dear if dear[time_s] != cheap[time_s]) >= one_s
    assert [last[max(last)]["Shell 2"].standby for last in (dear, cheap)] == [True, False]
