"""Sharing a total on fuel curves, with no rate limits in the way."""

import numpy as np
import pytest

from controller.study.sharing import Unison
from controller.tracking.dispatch_limits import DispatchLimits, Role
from controller.tracking.sharing import Ranges, Sharing
from tests.controller.tracking.curved import curved_keys, least_gas, ranges_of, total_gas
from tests.support import paper_plant


def twins(corners, count=2):
    (low, at_low), *between, (high, at_high) = corners
    keys = {
        "steam_min_kg_s": low,
        "steam_max_kg_s": high,
        "gas_at_min_kg_s": at_low,
        "gas_at_max_kg_s": at_high,
        "gas_curve_kg_s": between,
    }
    return paper_plant(boilers={"*": keys}).boilers[:1] * count


def dispatch(boilers, total, now=None, roles=None, sharing=Sharing):
    ranges = Ranges(*ranges_of(boilers))
    roles = np.array(roles or [Role.FREE] * len(boilers))
    limits = DispatchLimits(roles, ranges.low if now is None else np.array(now), *ranges)
    sharing = sharing(boilers)
    return sharing.around(sharing.split(limits, ranges), limits, total).loads(total)


# A maker's efficiencies for a 500 hp fire-tube boiler, with radiation of 1% of its full input.
FIRE_TUBE = [
    (load, (load + 0.01 / 0.801) / efficiency)
    for load, efficiency in ((0.25, 0.82), (0.5, 0.817), (0.75, 0.81), (1.0, 0.801))
]
BULGING = [(0.2, 0.2), (0.6, 0.64), (1.0, 1.0)]  # Marginal rates of 1.1 and then 0.9.


def test_twins_on_a_convex_curve_share_equally_and_burn_a_percent_less_for_it():
    boilers = twins(FIRE_TUBE)
    loads = dispatch(boilers, 1.25, now=[1.0, 0.25])
    assert loads == pytest.approx([0.625, 0.625])
    assert total_gas(boilers, loads) / total_gas(boilers, [1, 0.25]) == pytest.approx(0.99, 0.003)


def test_of_twins_on_a_bulging_curve_one_goes_up_before_the_other():
    assert dispatch(twins(BULGING), 1.2, now=[0.5, 0.7]) == pytest.approx([0.2, 1.0])


def test_many_twins_do_not_all_climb_the_bulge():
    """21 are at full fire, and the 0.2 kg/s that is left over costs 1.1 times its weight."""
    boilers = twins(BULGING, 40)
    assert total_gas(boilers, dispatch(boilers, 25.0)) == pytest.approx(21 + 19 * 0.2 + 0.22)


@pytest.mark.parametrize("sharing", [Sharing, Unison])
@pytest.mark.parametrize("corners", [FIRE_TUBE, BULGING])
def test_a_leaving_boiler_comes_last_on_a_curve_too(corners, sharing):
    boilers, roles, least = twins(corners), [Role.LEAVING, Role.FREE], corners[0][0]
    assert dispatch(boilers, 1.1, [0.9, 0.3], roles, sharing) == pytest.approx([least, 1.1 - least])
    assert dispatch(boilers, 1.7, [0.9, 0.3], roles, sharing) == pytest.approx([0.7, 1.0])


@pytest.mark.parametrize(("convex", "worst", "mean"), [(True, 1e-9, 1e-9), (False, 3e-3, 1e-4)])
def test_the_loads_cost_what_brute_force_finds_or_next_to_it(convex, worst, mean):
    gaps = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        boilers = paper_plant(boilers=curved_keys(rng, convex, 0.05)).boilers[: 2 + seed % 4]
        low, high = ranges_of(boilers)
        for total in rng.uniform(low.sum(), high.sum(), 5):
            loads = dispatch(boilers, total, now=rng.uniform(low, high))
            assert loads.sum() == pytest.approx(total)
            assert (low <= loads).all()
            assert (loads <= high + 1e-12).all()
            gaps.append(total_gas(boilers, loads) / least_gas(boilers, low, high, total) - 1)
    assert -1e-9 < min(gaps) <= max(gaps) < worst
    assert np.mean(gaps) < mean


def test_a_total_that_wobbles_between_two_optima_moves_no_load_back_and_forth():
    """Up to a total of 1 the straight one is the cheaper to raise, and beyond it the other."""
    boilers = (*twins(BULGING, 1), *twins([(0.2, 0.2), (1.0, 1.0 + 0.8 / 30)], 1))
    for now in ([0.2, 0.8], [0.8, 0.2]):
        loads, idle = now, int(np.argmin(now))
        for total in (0.97, 1.03, 0.98, 1.02):
            loads = dispatch(boilers, total, loads)
            assert loads[idle] == pytest.approx(0.2)
    assert dispatch(boilers, 1.15, [0.2, 0.8]) == pytest.approx([0.95, 0.2])
    assert dispatch(boilers, 0.85, [0.8, 0.2]) == pytest.approx([0.2, 0.65])


def test_unison_gives_unlike_curves_one_firing_rate():
    boilers = (*twins(BULGING, 1), *twins(FIRE_TUBE, 1))
    for total in (0.6, 1.1, 1.9):
        first, second = dispatch(boilers, total, sharing=Unison)
        assert first + second == pytest.approx(total)
        assert boilers[0].firing_pct(first) == pytest.approx(boilers[1].firing_pct(second))
