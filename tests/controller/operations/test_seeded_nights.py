"""What holds in every scan of varied plants, under trips, lost links and orders."""

import re

import pytest

from controller.control.orders import Action
from controller.history.records import Act
from controller.operations import status as published
from drivers.points import Mode
from tests.controller.operations.watched import Watched

pytestmark = pytest.mark.long

_FLOW = r"([\d,.]+) \S+?"


@pytest.fixture(scope="module", params=[1, 2, 3, 8, 19, 20, 23])
def night(request):
    return Watched(request.param)


def shown(unit, value):
    return float(unit.number(value).replace(",", ""))


def figures(pattern, text):
    found = re.search(pattern.replace("#", _FLOW), text)
    return found and [float(figure.replace(",", "")) for figure in found.groups()]


def moves_of(night):
    """Each with its scan and status, and whether it is called or only planned."""
    for scan, status in night.seen:
        yield from ((move, scan, status, True) for move in published.calls(scan))
        yield from (
            (move, scan, status, False) for move in (status.plan.moves if status.plan else ())
        )


def test_the_verdict_agrees_with_the_gauges_and_they_with_their_figures(night):
    for _, status in night.seen:
        head, units, gauges, verdict = status.header, status.units, status.gauges, status.verdict
        severities = {gauge.severity for _, gauge in gauges if gauge}
        assert (verdict.level == "at_risk") == ("high" in severities)
        assert not (verdict.level == "safe" and severities)
        if verdict.level == "safe" or verdict.text.startswith("Demand is covered"):
            assert shown(units.steam, head.reserve_kg_s) >= 0
            assert head.supply_kg_s >= 0.9 * head.demand_kg_s - 0.01 * head.capacity_kg_s
        short = head.reserve_kg_s is not None and shown(units.steam, head.reserve_kg_s) < 0
        assert bool(gauges.reserve) == short
        if head.setpoint_bar and not gauges.pressure:
            bars = [
                shown(units.pressure, b) for b in (head.low_bar, head.pressure_bar, head.high_bar)
            ]
            assert bars == sorted(bars)


def test_no_reason_contradicts_its_own_figures(night):
    checked = 0
    for move, *_ in moves_of(night):
        if found := figures(r"cover only #\. The others can give #,", move.reason):
            assert (move.kind, found[0] <= found[1]) == ("stop", True), move
        elif found := figures(r"must cover # at .* can give #\.$", move.reason):
            assert (move.kind, found[0] > found[1]) == ("start", True), move
        checked += bool(found)
    assert checked


def test_a_reason_names_the_true_cause(night):
    for move, scan, status, called in moves_of(night):
        boilers = {boiler.name: boiler for boiler in scan.state.boilers}
        boiler, reason = boilers[move.boiler], move.reason
        # These plants price a shortfall far above any boiler's steam.
        assert "price of a shortfall" not in reason
        for name in re.findall(r"(B\d)(?:, which)? is locked out", reason):
            assert boilers[name].mode is Mode.LOCKED_OUT
        if not called or "pressure" in reason:
            continue
        actions = {order.action for order in scan.state.orders if order.boiler == move.boiler}
        if move.kind == "start":
            assert reason.startswith("Held on") == (Action.HOLD_ON in actions), move
        elif boiler.available:
            assert reason.startswith("It is held off") == (Action.HOLD_OFF in actions), move
            out = boiler.restrictions.out_within(scan.plant.schedule.step_s, scan.state.time_s)
            assert reason == "It is booked out." or not out, move
        assert status.plan is None or "Staged" not in reason


def test_the_log_has_each_start_that_the_simulated_boilers_made_once(night):
    acts = [record for record in night.records if isinstance(record, Act)]
    for name, boiler in night.house.boilers.items():
        actions = [act.action for act in acts if act.boiler == name]
        modes = [next(b for b in s.state.boilers if b.name == name).mode for s, _ in night.seen]
        spoilt = Mode.LOCKED_OUT in modes or "call lapsed" in actions
        assert actions.count("start") >= boiler.totals.starts
        assert spoilt or actions.count("start") == boiler.totals.starts
        assert spoilt or actions.count("start") - actions.count("stop") == (
            boiler.mode.fired - modes[0].fired
        )
