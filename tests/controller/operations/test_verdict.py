import pytest

from controller.market import Market
from controller.operations.verdict import judge
from drivers.points import HEADER
from tests.controller.operations.staffed import Staffed
from tests.support import gas_plant, hybrid_plant, paper_plant, series

T_H = 1 / 3.6


@pytest.fixture(scope="module")
def rig():
    rig = Staffed(gas_plant(), series([2.6]), ["Shell 1", "Shell 3"])
    rig.run(seconds=4)
    return rig


@pytest.mark.parametrize(
    ("figures", "level", "abnormal", "words"),
    [
        ({"reserve_kg_s": -0.004 * T_H}, "safe", {}, "with 0.00 t/h in reserve"),
        ({"reserve_kg_s": -0.17 * T_H}, "watch", {"reserve": "medium"}, "0.17 t/h above"),
        ({"reserve_kg_s": -0.5 * T_H}, "at_risk", {"reserve": "high"}, "0.50 t/h above"),
        ({"supply_kg_s": 2.1}, "watch", {"supply": "medium"}, "1.80 t/h less than is drawn"),
        ({"pressure_bar": 10.801}, "safe", {}, "is covered"),
        ({"pressure_bar": 10.82}, "watch", {"pressure": "medium"}, "above its normal range"),
        ({"pressure_bar": 8.0}, "watch", {"pressure": "medium"}, "below its normal range"),
        ({"pressure_bar": None}, "watch", {"pressure": "medium"}, "has no reading"),
    ],
)
def test_a_figure_is_judged_as_it_is_shown(rig, figures, level, abnormal, words):
    head = rig.status.header.model_copy(update=figures)
    verdict, gauges = judge(rig.operations.last_scan, head, [])
    assert (verdict.level, {name: g.severity for name, g in gauges if g}) == (level, abnormal)
    assert words in verdict.text


def test_while_we_advise_the_gauge_shows_a_lack_that_no_alarm_would(rig):
    head, scan = rig.status.header.model_copy(update={"supply_kg_s": 2.4}), rig.operations.last_scan
    advice = scan.decision._replace(state=scan.state._replace(commanding=False))
    assert judge(scan, head, [])[0].level == "safe"
    verdict, _ = judge(scan._replace(decision=advice), head, [])
    assert verdict.text == "The boilers give 0.72 t/h less than is drawn."


def test_a_shortage_is_not_asserted_while_demand_cannot_be_measured():
    rig = Staffed(paper_plant(), series([2.0]), ["B2"])
    rig.run(seconds=126)
    assert rig.status.verdict.text == "The boilers give less steam than is drawn."
    rig.silent = {HEADER}
    rig.run(seconds=30)
    assert "short_of_steam" in {alarm.key for alarm in rig.status.alarms if not alarm.cleared}
    assert (rig.status.verdict.text, rig.status.gauges.supply) == (
        "Demand cannot be measured.",
        None,
    )


def test_an_empty_header_is_no_risk_while_the_site_is_closed():
    rig = Staffed(gas_plant(calendar={"hours": "Tue-Fri 06:00-22:00"}), series([0.2]), [])
    rig.run(minutes=4)
    status = rig.status
    assert (status.header.pressure_bar < 5, status.alarms, status.verdict.level) == (
        True,
        (),
        "safe",
    )
    assert status.verdict.text.startswith("The site is closed until Tue 6 Jan 06:00")
    assert status.closed_until.isoformat() == "2026-01-06T06:00:00+01:00"


def test_an_alarm_about_prices_alone_leaves_the_steam_safe():
    rig = Staffed(hybrid_plant(), series([1.5]), ["Shell 1"], market=Market(series([90], 2)))
    rig.run(seconds=8)
    assert [alarm.key for alarm in rig.status.alarms] == ["prices_over"]
    assert rig.status.verdict.level == "safe"
