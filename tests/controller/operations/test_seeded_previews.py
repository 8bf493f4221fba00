"""A few of the orders of `make previews`: one of each kind, on every shape of demand."""

import pytest

from tests.campaign.orders import try_an_order


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 7, 14, 15, 22, 11])
def test_the_plant_does_what_the_preview_said(seed):
    assert try_an_order(seed).failures == []
