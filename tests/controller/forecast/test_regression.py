import numpy as np
import pytest

from controller.forecast.regression import BLOCK, regress


@pytest.fixture
def rows():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(40 * BLOCK, 2))
    return features, features @ [0.5, -0.2] + rng.normal(0, 0.05, len(features))


def test_spikes_and_gaps_do_not_bend_the_fit(rows):
    features, changes = rows
    changes[::50], changes[1::7] = 20 * features[::50, 0], np.nan
    assert regress(features, changes, 1).weights == pytest.approx([0.5, -0.2], abs=0.03)


@pytest.mark.parametrize("lead", [1, BLOCK, BLOCK + 1, 2 * BLOCK])
@pytest.mark.parametrize("now", [20 * BLOCK, 21 * BLOCK - 1])
def test_a_trial_uses_no_outcome_that_was_still_to_come(rows, lead, now):
    features, changes = rows
    trials = regress(features, changes, lead).trials_kg_s
    changes[now - lead + 1 :] *= -3
    others = regress(features, changes, lead).trials_kg_s
    assert others[: now + 1].tolist() == trials[: now + 1].tolist()
    assert others[-1] != trials[-1]
