"""A few of the orders of `make previews`: one of each kind, on every shape of demand."""

import pytest

from controller.plant.drift import DriftLimits
from tests.campaign.orders import try_an_order
from tests.controller.operations.houses import cooling_plant, old_house


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 7, 14, 22, 11])
def test_the_plant_does_what_the_preview_said(seed):
    assert try_an_order(seed).failures == []


@pytest.mark.long
def test_so_does_one_whose_plans_keep_to_the_curves_that_the_preview_knew():
    """One of its boilers is 12% off its curve, which is learnt only after the preview."""
    assert try_an_order(15, drift=DriftLimits(plan_on_learnt_curves=False)).failures == []


@pytest.mark.long
@pytest.mark.parametrize(("plant", "seed"), [(old_house, 3), (cooling_plant, 7)])
def test_so_do_boilers_on_their_own_controllers_and_boilers_that_go_cold(plant, seed):
    result = try_an_order(seed, plant())
    assert len(result.previewed) >= 2
    assert result.failures == []
