"""The status, the log and the saving on boilers that cycle, stand by, or start cold."""

from datetime import timedelta

import pytest

from controller.control.inputs import Setup
from controller.control.orders import Action, Override
from controller.forecast.learner import Learner
from controller.northbound.tags import tags_of
from controller.operations.duty import Duty
from controller.operations.preview.beyond import added_shortage
from controller.operations.preview.case import Case, Change
from controller.operations.preview.comparison import compare
from controller.operations.reasons import HANDED_BACK, Reasons
from controller.operations.savings import _LeadLag
from controller.plant.table import Span
from controller.schedule.problem import Plan, Step
from controller.schedule.solver import PlanSolver
from drivers.points import Mode
from tests.controller.operations.houses import cooling_plant, mixed_plant, old_house, only
from tests.controller.operations.staffed import Staffed
from tests.old_house import old_house as whole_old_house
from tests.support import START, START_S, series

OF_A_STYLE = ("command", "pressure_min_bar", "pressure_max_bar", "own_setpoint_bar", "droop_pct")
_MODES = {"-": Mode.OFF, "w": Mode.STANDBY, "s": Mode.STARTING, "O": Mode.ON}


def after_three_scans(plant, demand_kg_s, on, warm=(), **options):
    rig = Staffed(plant, series([demand_kg_s] * 12), on, **options)
    for name in warm:
        rig[name].begin_in_standby()
    rig.run(seconds=6)
    return rig


def plan(*steps):
    rows = (
        Step(START_S + 600 * k, demand, 0.0, tuple(map(_MODES.get, modes)), (0.0,) * len(modes))
        for k, (demand, modes) in enumerate(steps)
    )
    return Plan("optimal", 0.0, 0.0, 0.0, 600.0, tuple(rows))


def tag(rig, *path):
    return next(tag for tag in tags_of(rig.status) if tag.path == ("boilers", *path))


@pytest.fixture(scope="module")
def mixed():
    return after_three_scans(mixed_plant(), 2.8, ["Shell 1", "Shell 3", "Coil"], ["Shell 2"])


@pytest.fixture(scope="module")
def cooling():
    """Shell 1 and Coil are on line, and the other shells are cold."""
    return after_three_scans(cooling_plant(), 2.0, ["Shell 1", "Coil"], advise_only=True)


def test_each_command_is_shown_in_its_styles_own_terms(mixed):
    by_pressure, warm, two_fires, enabled = mixed.status.boilers
    written = {name: boiler.commands for name, boiler in mixed.house.boilers.items()}
    assert by_pressure.pressure_setpoint_bar == written["Shell 1"]["pressure_setpoint_bar"]
    assert two_fires.high_fire is bool(written["Shell 3"]["high_fire"])
    assert (by_pressure.high_fire, two_fires.pressure_setpoint_bar) == (None, None)
    assert (enabled.command_style, enabled.run, enabled.setpoint_kg_s) == ("enable", True, None)
    assert (warm.mode, warm.run, warm.standby, enabled.standby) == ("standby", False, True, None)
    assert tag(mixed, "Shell 2", "mode").value == 4


def test_what_is_told_from_a_contact_and_a_droop_is_an_estimate(mixed):
    metered, *_, by_contact = mixed.status.boilers
    assert (by_contact.mode_inferred, by_contact.estimated, by_contact.meters) == (True, True, ())
    assert (metered.mode_inferred, metered.estimated) == (False, False)
    assert mixed.status.header.supply_estimated
    assert tag(mixed, "Coil", "mode").estimated
    assert "itself an estimate" in mixed.status.saving.method


def test_boilers_with_contacts_alone_have_no_style_and_may_cycle():
    def watched_only(document):
        for boiler in document["boiler"]:
            del boiler["link"]["control_without_watchdog"]
            for key in OF_A_STYLE:
                boiler.pop(key, None)

    plant = whole_old_house(change=watched_only)
    rig = Staffed(plant, series([1.5] * 2), [b.name for b in plant.boilers[:2]], advise_only=True)
    rig.run(seconds=6)
    shown = rig.status.boilers[0]
    assert (shown.command_style, shown.firing_setpoint_pct) == (None, None)
    assert rig.decision.state.boilers[0].swings


def test_advice_includes_standby_and_the_log_has_it_once_it_is_followed():
    rig = after_three_scans(cooling_plant(), 1.5, ["Shell 1"], advise_only=True)
    advised = rig.status.boilers[2]
    assert (advised.mode, advised.run, advised.standby, rig.records) == ("off", False, True, [])
    for standby in (1, 0):
        rig.house.command("Shell 3", {"standby": standby})
        rig.run(seconds=4)
    assert [(act.action, act.boiler, act.text) for act in rig.records] == [
        ("standby", "Shell 3", "It is heated from cold, and kept warm."),
        ("standby ended", "Shell 3", "It is left to cool."),
    ]


def test_the_time_to_steam_is_that_of_a_cold_start_and_counts_down_in_one():
    rig = after_three_scans(cooling_plant(), 1.5, ["Shell 1"])
    on, _, cold, coil = rig.status.boilers
    assert [(b.cold, b.to_steam_s) for b in (on, cold)] == [(False, 0), (True, 90 * 60)]
    assert (coil.cold, coil.to_steam_s) == (False, 5 * 60)
    rig.operations.orders.standing = lambda _: (
        Override(1, Action.HOLD_ON, "anna", START_S, START_S + 86_400, "Shell 3"),
    )
    rig.run(seconds=20)
    starting = rig.status.boilers[2]
    assert (starting.mode, starting.cold, starting.timer.kind) == ("starting", True, "starting")
    assert starting.timer.left_s == starting.to_steam_s == pytest.approx(90 * 60 - 17, abs=3)
    assert rig.status.done[0].reason == (
        "Held on by anna. It is cold, and takes 1 h 30 min to come on line."
    )


def test_a_cold_start_says_why_it_comes_so_early(cooling):
    """Coil stops meanwhile, but long before Shell 2 could take over from it."""
    early = plan((2.0, "Os-O"), *[(2.0, "Os--")] * 8, (3.0, "OO--"))
    start = Reasons(cooling.decision.state, early).move(1, 0, starts=True)
    assert start.cold
    assert start.reason == (
        f"The plan must cover 10.80 t/h at {START + timedelta(minutes=90):%H:%M}, and the others "
        "on line can give 7.99 t/h. It is cold, and takes 1 h 30 min to come on line."
    )


def test_a_boiler_that_goes_to_standby_is_taken_over_from_like_one_that_stops(cooling):
    swap = plan((0.5, "O--s"), (0.5, "w--O"))
    start, stop = Reasons(cooling.decision.state, swap).moves([True, False, False, False])
    assert start.reason == "It takes over from Shell 1, as that costs less."
    assert stop.reason.endswith("as that costs less. It is kept warm, in standby.")


@pytest.mark.parametrize(("out_min", "short_min"), [(50, 50), (70, 70 + 90)])
def test_an_outage_that_lets_a_boiler_go_cold_is_short_until_its_cold_start_ends(
    cooling, out_min, short_min
):
    begins_s, span = START_S + 6 * 3600, Span(START_S + 5 * 3600, START_S + 12 * 3600)
    order = Override(1, Action.OUTAGE, "anna", begins_s, begins_s + 60 * out_min, "Shell 1")
    change = Change((), (order,), order, "")
    shortage = added_shortage(cooling.decision.state, change, series([4.5] * 80), span)
    assert (shortage.start_s, shortage.end_s) == (begins_s, begins_s + 60 * short_min)


def test_the_starts_of_a_hand_back_are_previewed_and_logged_as_such():
    rig = after_three_scans(only(old_house(), "Boiler 1", "Boiler 3"), 1.0, ["Boiler 1"])
    advise = Override(1, Action.ADVISE, "anna", START_S, START_S + 600)
    scan = rig.operations.last_scan
    learnt = Learner(rig.plant, None).learnt(scan.state.time_s)
    case = Case.of(scan, Change((), (advise,), advise, ""), learnt)
    effect = compare(case, 0.0, (PlanSolver(), PlanSolver()))
    assert [(m.boiler, m.kind, m.reason) for m in effect.moves[:1]] == [
        ("Boiler 3", "start", HANDED_BACK)
    ]
    assert any("no watchdog is first enabled" in warning for warning in effect.warnings)
    rig.commanding = False
    rig.run(seconds=4)
    rig.house.command("Boiler 3", {"run": 1})
    rig.run(seconds=4)
    assert [HANDED_BACK in act.text for act in rig.records] == [True]


def test_a_burner_below_low_fire_burns_gas_only_for_its_share_of_the_time():
    plant = old_house()
    costs = [
        Duty(plant.boilers[0], Mode.ON, kg_s).cost_per_s(Setup(plant), plant.prices)
        for kg_s in (0, 0.21, 0.42)
    ]
    low_fire = 0.0241 * 0.42 / 0.76
    assert costs == pytest.approx([4 / 3600 + part * low_fire for part in (0, 0.5, 1)])


def test_lead_lag_keeps_one_boiler_warm_and_heats_the_next_from_cold():
    plant = cooling_plant(lead_lag={"wait_min": 0, "add_above_pct": 95})
    rig = after_three_scans(plant, 1.5, ["Shell 1"])
    assert "after 0 min above 95% of capacity" in rig.status.saving.method
    state, rival = rig.decision.state, _LeadLag(only(plant, "Shell 1", "Shell 2", "Shell 3"))

    def duties(minute, kg_s):
        first, *others, _ = state.boilers
        first = first._replace(report=first.report._replace(steam_kg_s=kg_s))
        now = state._replace(time_s=START_S + 60 * minute, boilers=(first, *others))
        return [(duty.mode.label, duty.cold) for duty in rival.follow(now).duties]

    assert sorted(duties(0, 0.8)) == [("off", True), ("on", False), ("standby", False)]
    assert sorted(duties(1, 2.2)) == [("on", False), ("standby", True), ("starting", False)]
    assert sorted(duties(40, 2.2)) == [("on", False), ("on", False), ("standby", True)]
    assert sorted(duties(92, 2.2)) == [("on", False), ("on", False), ("standby", False)]


@pytest.mark.long
@pytest.mark.parametrize(
    ("on", "demand_kg_s", "advising", "cycles"),
    [
        (["Boiler 4"], 0.6, False, False),
        (["Boiler 1"], 0.25, False, True),
        (["Boiler 3", "Boiler 4"], 1.1, True, True),
    ],
)
def test_burners_that_swing_about_their_mean_are_no_lack_and_no_move(
    on, demand_kg_s, advising, cycles
):
    plant = only(old_house(), *on)
    rig, seen = after_three_scans(plant, demand_kg_s, on, advise_only=advising, noise_pct=0.5), []
    for _ in range(300):
        rig.run(seconds=2)
        seen.append(rig.status)
    assert any(s.header.supply_kg_s < 0.8 * s.header.demand_kg_s for s in seen)
    assert {s.gauges.supply for s in seen} == {None}
    assert {boiler.mode for s in seen for boiler in s.boilers} == {"on"}
    assert any(boiler.cycled_off for s in seen for boiler in s.boilers) == cycles
    assert rig.records == []
    if not advising:
        totals, boiler = rig[on[0]].totals, plant.boilers[0]
        burnt = totals.gas_kg * plant.fuel.price_per_kg
        burnt += totals.on_s * boiler.running_cost_per_h / 3600
        assert rig.status.saving.cost == pytest.approx(burnt, rel=0.08)
        assert rig.status.saving.saved == pytest.approx(0, abs=1e-6)


def test_two_fires_that_cannot_carry_the_demand_are_at_risk():
    rig = after_three_scans(only(old_house(), "Boiler 4"), 1.2, ["Boiler 4"])
    rig.run(4)
    assert rig.status.verdict.level == "at_risk"
    assert rig.status.gauges.supply.note == "Less than is drawn"
