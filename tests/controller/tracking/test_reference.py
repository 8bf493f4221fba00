import numpy as np
import pytest

from controller.plant.models import DEFAULT_RESPONSE
from controller.tracking.reference import disturbance_kg_s, mismatch_kg_s, reference_response
from tests.support import paper_plant

SLOW = {"dynamics": {"b": [0.3, 0], "f": [-0.7, 0, 0]}}


def test_like_boilers_are_their_own_reference(plant):
    assert reference_response(plant) == DEFAULT_RESPONSE
    assert mismatch_kg_s(plant.boilers[2], DEFAULT_RESPONSE) == 0


def test_unlike_boilers_get_a_gain_consistent_reference_between_them():
    plant = paper_plant(boilers={"B1": SLOW})
    reference = reference_response(plant)
    first, last = reference.after_a_step(np.array([30.0, 7200.0]))
    assert first == pytest.approx(0.21 * 0.3 + 0.79 * 0.721, abs=0.01)  # B1 is 21% of capacity.
    assert last == pytest.approx(1)
    assert (
        mismatch_kg_s(plant.boilers[0], reference) > mismatch_kg_s(plant.boilers[1], reference) > 0
    )


@pytest.mark.parametrize("step_s", [10, 60, 120])
def test_the_response_is_carried_over_to_another_tracking_step(step_s):
    times_s = np.array([120.0, 240.0, 600.0])
    reference = reference_response(paper_plant(tracking={"step_s": step_s}))
    assert reference.step_s == step_s
    assert reference.after_a_step(times_s) == pytest.approx(
        DEFAULT_RESPONSE.after_a_step(times_s), abs=0.02
    )


def test_the_default_bound_is_the_papers_on_the_papers_plant():
    plant = paper_plant(tracking={"disturbance_kg_s": None})
    assert disturbance_kg_s(plant) == pytest.approx(1e-3, rel=0.01)
