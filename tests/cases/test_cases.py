"""Plants and faults that are unlike the examples, each with its right result. All are simulated."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from controller.importers.read import read_demand
from controller.importers.source import DataFile
from controller.plant.file.load import load_plant, parse_plant
from controller.series import Series
from controller.study.case import Case
from controller.study.scenario import Scenario
from controller.study.strategies import LEAD_LAG, OPTIMAL
from tests.audit import broken_limits
from tests.campaign.play import play
from tests.support import FIRST_WEEK, START_S, gas_plant, series

HERE = Path(__file__).parent


def plant_of(name):
    return load_plant(HERE / f"{name}.toml")


def played(plant, demand, events=(), known=True, strategy=OPTIMAL):
    """Unless demand is `known` ahead, there is no forecast."""
    scenario = Scenario.model_validate({"event": list(events)})
    truth = play(
        Case(plant, demand, demand if known else None, demand.end_s, 0, 0, scenario), strategy
    )
    assert broken_limits(plant, truth.record) == []
    return truth


def starts_min(truth):
    record = truth.record
    rows, _ = np.nonzero((record.modes[1:] == "starting") & (record.modes[:-1] != "starting"))
    return ((record.time_s[rows + 1] - record.time_s[0]) / 60).tolist()


def alarms(truth):
    return {(details["alarm"], details.get("boiler")) for _, details in truth.warnings}


def lowest(plant, truth):
    return truth.record.header_bar.min() / plant.pressure.setpoint_bar - 1


def test_a_boiler_that_loses_its_panel_is_replaced_as_soon_as_under_lead_lag():
    dies = [{"kind": kind, "boiler": "B1", "at_min": 20} for kind in ("silent", "trip")]
    ours, theirs = (
        played(plant_of("dead-boiler"), series([3.0] * 7), dies, known=False, strategy=strategy)
        for strategy in (OPTIMAL, LEAD_LAG)
    )
    assert starts_min(ours) == starts_min(theirs) == [pytest.approx(20.2, abs=0.2)]
    assert ("silent_and_stopped", "B1") in alarms(ours)
    assert not {key for key, _ in alarms(ours)} & {"pressure_lost", "flow_meter", "bad_meter"}
    # The cheapest boiler was at full fire, so the survivor has 0.5 kg/s further to climb.
    assert ours.unserved_t < theirs.unserved_t + 0.03


def test_a_frozen_flow_meter_is_named_and_a_rise_that_it_hides_starts_boilers():
    frozen = {"kind": "frozen_point", "boiler": "header", "point": "demand_kg_s", "at_min": 10}
    truth = played(gas_plant(), series([1.5] * 3 + [3.0] * 5), [frozen], known=False)
    assert ("flow_meter", None) in alarms(truth)
    assert 30 < starts_min(truth)[0] < 32
    assert truth.unserved_t < 0.01


def test_capacity_that_is_lost_to_fouling_is_made_up_before_a_known_rise():
    plant = plant_of("dead-boiler")
    fouls = [{"kind": "fouling", "boiler": b, "percent": 10, "at_min": 10} for b in ("B1", "B2")]
    truth = played(plant, series([3.0] * 6 + [3.85] * 4), fouls)
    assert lowest(plant, truth) > -0.03
    keys = "capacity_lost", "excess_fuel"
    assert alarms(truth) == {(key, name) for key in keys for name in ("B1", "B2")}


@pytest.mark.parametrize("holds_pressure", [True, False])
@pytest.mark.parametrize(("demand_kg_s", "known"), [(1.8, False), (1.96, False), (1.96, True)])
def test_no_margin_is_bought_with_low_fires_above_the_demand(holds_pressure, demand_kg_s, known):
    document = tomllib.loads((HERE / "low-fire-cycling.toml").read_text())
    if not holds_pressure:
        del document["pressure"], document["tracking"]
    truth = played(parse_plant(document, "test"), series([demand_kg_s] * 6), known=known)
    assert set(truth.record.on.sum(axis=1)) == {1}
    assert (starts_min(truth), alarms(truth)) == ([], set())
    assert abs(truth.record.error[-1]) < 0.01


def test_after_a_blackout_all_that_are_needed_are_called_at_once():
    plant = plant_of("blackout")
    trips = [{"kind": "trip", "boiler": b.name, "at_min": 20, "for_min": 20} for b in plant.boilers]
    truth = played(plant, series([4.5] * 9), trips, known=False)
    assert starts_min(truth)[:5] == [40] * 5
    assert not {key for key, _ in alarms(truth)} & {"pressure_lost", "flow_meter"}
    assert truth.record.header_bar[-1] == pytest.approx(10, abs=0.3)


def test_after_a_shutdown_the_plant_is_at_pressure_when_demand_arrives():
    """The outages end three hours after they begin, and demand is back an hour later."""
    text = (HERE / "weekend.toml").read_text().replace("2026-01-12T05", "2026-01-10T01")
    plant = parse_plant(tomllib.loads(text), "test")
    (outage,) = plant.outages_of(plant.boilers[0], FIRST_WEEK)
    times_s = [outage.start_s - 3600, outage.start_s, outage.end_s + 3600]
    truth = played(plant, Series(times_s, [1.6, 0.0, 1.6], times_s[-1] + 1800))
    assert truth.unserved_t == pytest.approx(0, abs=1e-6)
    assert truth.record.header_bar[truth.record.time_s >= times_s[-1]].min() > 0.97 * 11
    assert alarms(truth) <= {("below_low_fire", None)}


def test_a_slow_boiler_is_not_stopped_for_a_dip_that_is_shorter_than_its_rest_and_start():
    plant = plant_of("slow-boilers")
    plant = plant.model_copy(
        update={"schedule": plant.schedule.model_copy(update={"step_min": 30})}
    )
    times_s = [START_S + 3600 * hour for hour in (0, 0.5, 7)]
    truth = played(plant, Series(times_s, [115.0, 100.0, 115.0], START_S + 3600 * 7.5))
    assert lowest(plant, truth) > -0.03


@pytest.mark.long
@pytest.mark.timeout(600)
def test_slow_boilers_hold_the_pressure_through_a_measured_day(measured):
    plant, log = plant_of("slow-boilers"), measured.parent / "cases/control/slow-boilers/log.csv"
    demand = read_demand(DataFile(log, column="Total"), plant.site.zone, plant.schedule.step_s)
    truth = play(Case(plant, demand, demand, demand.start_s + 86_400), OPTIMAL)
    assert lowest(plant, truth) > -0.03


def test_late_answers_slow_the_pressure_loop_before_it_can_swing():
    plant = plant_of("low-fire-cycling")
    plant = plant.model_copy(update={"tracking": plant.tracking.model_copy(update={"step_s": 30})})
    late = [{"kind": "late_replies", "boiler": "header", "delay_s": 15}]
    blind = [{"kind": "no_value", "boiler": "header", "point": "demand_kg_s"}]
    truth = played(plant, series([1.3, *[1.5] * 5]), late + blind)
    assert np.ptp(truth.record.header_bar[-40:]) < 0.001 * plant.pressure.setpoint_bar
