"""Learning a fuel curve from blocks of steady running, with no plant behind them."""

import math
import random
from itertools import groupby

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.control.estimate.drift.blocks import BLOCK_S, Block, Flows
from controller.control.estimate.drift.learnt import Learnt, published
from controller.control.state.drift import Suspect
from controller.plant.drift import DriftLimits, Excess
from tests.support import START_S, gas_plant, hybrid_plant

PLANT = gas_plant()
BOILER = PLANT.boilers[0]
CURVE, FULL_KG_S = BOILER.fuel_curve, BOILER.steam_max_kg_s
HOUR = round(3600 / BLOCK_S)


class Meters:
    """One boiler, with the header's meter and its firing rate where it has those."""

    def __init__(self, checked=True, others_kg_s=2.0):
        self.learnt, self.time_s = Learnt(CURVE.design), START_S
        self.checked, self.others_kg_s, self.rng = checked, others_kg_s, random.Random(1)

    @property
    def drift(self):
        return published(self.learnt, CURVE)

    def run(self, blocks, loads=(0.8,), excess=Excess(), steam=1.0, fuel=1.0, header=1.0):  # noqa: B008
        """The last three are what each meter shows of the truth."""
        for index in range(blocks):
            kg_s = FULL_KG_S * loads[index % len(loads)]
            per_s = excess.laid_on(BOILER).fuel_curve.fuel_per_s(kg_s)
            shown_kg_s = kg_s * steam * self.rng.gauss(1, 0.002)
            witnesses = (
                CURVE.steam_kg_s(per_s),
                shown_kg_s + self.others_kg_s,
                header * (kg_s + self.others_kg_s),
            )
            by_fuel_kg_s = CURVE.steam_kg_s(per_s * fuel * self.rng.gauss(1, 0.002))
            self.take(Flows(shown_kg_s, by_fuel_kg_s, *(witnesses if self.checked else [None] * 3)))
        return self.drift

    def take(self, means):
        self.time_s += BLOCK_S
        learnt = self.learnt.after(means, BLOCK_S, CURVE, self.time_s)
        self.learnt = learnt.concluded(CURVE, PLANT, 0.5)


def test_fouling_is_announced_within_two_hours_with_its_size_and_its_cost():
    meters = Meters()
    assert not meters.run(24 * HOUR).announced
    said = meters.run(2 * HOUR, excess=Excess(0.05)).announced
    assert said.excess.value == pytest.approx(0.05, abs=0.003)
    wasted_kg = 0.05 * CURVE.fuel_per_s(0.8 * FULL_KG_S) * 86_400
    assert said.cost_per_day == pytest.approx(0.5 * wasted_kg, rel=0.06)
    assert "unless" not in meters.drift.excess_cause(BOILER.fuel)


def test_a_boiler_at_one_load_gets_one_excess_and_is_less_certain_elsewhere():
    drift = Meters().run(24 * HOUR, excess=Excess(0.05))
    assert drift.at_low_fire.value == pytest.approx(0.05, abs=0.015)
    assert drift.at_full_fire.value == pytest.approx(0.05, abs=0.003)
    assert drift.excess.within < drift.at_full_fire.within < drift.at_low_fire.within / 4
    true_kg_s = CURVE.steam_kg_s(BOILER.full_fire_per_s / 1.05)
    assert abs(drift.ceiling_kg_s.value - true_kg_s) < drift.ceiling_kg_s.within < 0.01 * FULL_KG_S


def test_a_standing_loss_is_told_from_fouling_once_the_load_has_varied():
    meters = Meters()
    drift = meters.run(12 * HOUR, loads=(0.25, 0.6, 0.95), excess=Excess(0.0, 0.015))
    assert meters.learnt.fit.excess == pytest.approx((0.0, 0.015), abs=0.003)
    assert drift.at_low_fire.value > 3 * drift.at_full_fire.value


def test_two_wild_blocks_change_nothing():
    meters = Meters(checked=False)
    before = meters.run(6 * HOUR)
    after = meters.run(2, excess=Excess(0.4))
    assert (after.excess.value, after.announced) == (
        pytest.approx(before.excess.value, abs=1e-3),
        None,
    )
    assert not meters.run(HOUR).announced


def test_a_change_is_found_though_every_other_block_is_at_a_load_that_tells_little():
    meters = Meters()
    meters.run(6 * HOUR)
    meters.run(3, loads=(0.8, 0.2), excess=Excess(0.05))
    assert meters.learnt.fit.at(0.8).value == pytest.approx(0.05, abs=0.005)


def test_the_alarm_keeps_its_words_until_the_excess_has_moved_and_clears_a_day_after_it():
    meters = Meters()
    first = meters.run(2 * HOUR, excess=Excess(0.04)).announced
    assert meters.run(24 * HOUR, excess=Excess(0.05)).announced == first
    worse = meters.run(2 * HOUR, excess=Excess(0.09)).announced
    assert worse.excess.value == pytest.approx(0.09, abs=0.003)
    assert meters.run(2 * HOUR).announced == worse
    assert not meters.learnt.off_its_curve
    assert not meters.run(23 * HOUR).announced


def daily(blocks):
    return [0.6 + 0.35 * math.cos(2 * math.pi * index / (24 * HOUR)) for index in range(blocks)]


@pytest.mark.parametrize("standing", [0.015, 0.03])
def test_a_standing_loss_is_one_alarm_however_the_load_swings(standing):
    meters = Meters()
    meters.run(24 * HOUR, daily(24 * HOUR), Excess(0.0, standing))
    said = {meters.run(1, [load], Excess(0.0, standing)).announced for load in daily(48 * HOUR)}
    assert len(said) == 1
    assert None not in said


def test_a_gas_valve_that_is_not_linear_makes_no_meter_of_fouling():
    meters, suspects = Meters(), set()
    for index, load in enumerate(daily(72 * HOUR)):
        kg_s, more = FULL_KG_S * load, 1.05 if index > 24 * HOUR else 1.0
        by_fuel_kg_s = CURVE.steam_kg_s(more * CURVE.fuel_per_s(kg_s))
        by_firing_kg_s = FULL_KG_S * (by_fuel_kg_s / FULL_KG_S) ** 1.15
        meters.take(Flows(kg_s, by_fuel_kg_s, by_firing_kg_s, kg_s + 2, kg_s + 2))
        suspects.add(meters.drift.suspect)
    assert suspects == {None}
    assert meters.drift.announced.excess.value == pytest.approx(0.05, abs=0.01)


def test_a_meter_that_fails_at_low_flows_is_one_alarm_and_the_curve_is_learnt_at_the_others():
    meters, suspects = Meters(), []
    for load in daily(72 * HOUR):
        suspects.append(meters.run(1, [load], fuel=1.0 if load > 0.28 else 0.3).suspect)
    assert len(list(groupby(suspects))) == 2
    assert meters.drift.steady_s > 48 * 3600


def test_a_boiler_that_is_off_its_curve_from_the_first_day_blames_no_meter():
    wrong_file, wrong_header = Meters(), Meters()
    assert wrong_file.run(6 * HOUR, fuel=1.06).suspect is None
    assert wrong_file.drift.excess_cause(BOILER.fuel).endswith("unless it is its gas meter")
    assert wrong_header.run(6 * HOUR, excess=Excess(0.05), header=1.016).suspect is None
    assert wrong_header.drift.announced


@pytest.mark.parametrize(
    ("fault", "suspect"),
    [
        ({"steam": 0.95}, Suspect.STEAM),
        ({"steam": 1.06}, Suspect.STEAM),
        ({"fuel": 1.05}, Suspect.FUEL),
        ({"fuel": 0.5}, Suspect.FUEL),
    ],
)
@pytest.mark.parametrize("excess", [Excess(), Excess(0.06)], ids=["sound", "fouled"])
def test_a_failed_meter_is_named_and_moves_no_curve(fault, suspect, excess):
    meters = Meters()
    meters.run(6 * HOUR, header=0.96)  # Some steam goes to the deaerator.
    meters.run(3 * HOUR, excess=excess, header=0.96)
    before = meters.learnt
    assert meters.run(12 * HOUR, excess=excess, header=0.96, **fault).suspect is suspect
    assert meters.learnt.fit == before.fit
    assert meters.run(24 * HOUR, excess=excess, header=0.96).suspect is None


def test_a_meter_that_drifts_over_weeks_is_not_taken_for_fouling():
    meters = Meters()
    for step in range(120):
        assert not meters.run(4 * HOUR, steam=1 - step * 0.0005).announced
    assert meters.drift.suspect is Suspect.STEAM
    assert not meters.learnt.off_its_curve


def test_a_header_meter_that_goes_wrong_blames_no_sound_boiler():
    meters = Meters()
    meters.run(6 * HOUR)
    assert meters.run(6 * HOUR, header=1.05).suspect is None


def test_the_alarm_says_which_meters_nothing_bears_out():
    small, alone = Meters(others_kg_s=20.0), Meters(checked=False)
    for meters in (small, alone):
        meters.run(2 * HOUR, excess=Excess(0.05))
    assert small.drift.excess_cause(BOILER.fuel).endswith("unless it is its steam meter")
    assert alone.drift.excess_cause(BOILER.fuel).endswith("unless it is its steam or gas meter")


@pytest.mark.parametrize(("by_fuel_kg_s", "suspect"), [(1.5, Suspect.FROZEN), (0, Suspect.FROZEN)])
def test_a_fuel_meter_that_stands_still_needs_no_third_signal(by_fuel_kg_s, suspect):
    meters = Meters(checked=False)
    meters.run(HOUR)
    for kg_s in (1.5, 1.4, 1.3, 1.2, 1.2, 1.5, 1.5, 1.5):
        meters.take(Flows(kg_s, by_fuel_kg_s, None, None, None))
    assert (meters.drift.suspect, meters.drift.announced) == (suspect, None)
    assert not meters.learnt.off_its_curve


def test_a_boiler_that_seems_far_too_good_is_not_believed():
    meters = Meters(checked=False)
    assert meters.run(2 * HOUR, fuel=0.6).suspect is Suspect.EITHER
    assert meters.learnt.counted == Excess()


@given(st.floats(-2, 2), st.floats(-1, 1), st.sampled_from(hybrid_plant().boilers))
def test_a_learnt_curve_rises_and_stays_within_its_bounds(of_fuel, standing, boiler):
    limits, curve = DriftLimits(most_above_pct=20, most_below_pct=5), boiler.fuel_curve
    learnt = Excess(of_fuel, standing).within(limits, curve).laid_on(boiler).fuel_curve
    assert all(segment.fuel_per_steam > 0 for segment in learnt.segments)
    for (kg_s, per_s), (learnt_kg_s, learnt_per_s) in zip(
        curve.corners, learnt.corners, strict=True
    ):
        assert learnt_kg_s == kg_s
        assert 0.95 * per_s - 1e-9 <= learnt_per_s <= 1.2 * per_s + 1e-9


def test_a_bound_on_low_fire_leaves_full_fire_as_it_is_learnt():
    curve = hybrid_plant().boilers[-1].fuel_curve
    assert Excess(0.0, 0.04).within(DriftLimits(), curve).at(1.0) == pytest.approx(0.04)
    assert Excess(0.08, -0.005).within(DriftLimits(most_above_pct=0), CURVE).at(1.0) == 0


def gathered(bars, scan_s=30.0):
    block, flows = Block(), Flows(2.0, 2.0, None, None, None)
    for bar in bars:
        block = block.after(flows, bar, BOILER, scan_s)
    return block.finished(BOILER)


def test_a_block_waits_for_the_pressure_that_it_began_with():
    rise = [10 + 0.02 * scan for scan in range(30)]
    assert gathered([10.0] * 20) is None
    assert gathered([10.0] * 21).steam_kg_s == 2.0
    assert gathered(rise) is None
    assert gathered([*rise, *reversed(rise), 10.0, 10.0]).steam_kg_s == pytest.approx(
        2.0, abs=0.002
    )


def test_a_block_outlasts_lost_replies_but_not_a_long_silence():
    def length_s(lost):
        block = Block()
        for flows in ([Flows(2.0, 2.0, None, None, None)] + [None] * lost) * 5:
            block = block.after(flows, 10.0, BOILER, 30.0)
        return block.length_s

    assert (length_s(3), length_s(5)) == (480, 0)


@pytest.mark.parametrize(("scan_s", "steady"), [(2.0, True), (30.0, False)])
def test_a_fire_that_swings_is_steady_only_to_scans_that_can_follow_it(scan_s, steady):
    block = Block()
    for scan in range(round(660 / scan_s)):
        fire_kg_s = 1.5 + 0.5 * math.cos(2 * math.pi * scan * scan_s / 120)
        block = block.after(Flows(1.5, fire_kg_s, None, None, None), 10.0, BOILER, scan_s)
    assert (block.finished(BOILER) is not None) == steady


def test_a_gap_in_the_scans_is_no_steady_running():
    assert gathered([10.0] * 30, scan_s=180.0) is None
