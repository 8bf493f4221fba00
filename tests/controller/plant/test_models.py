import numpy as np
import pytest

from controller.plant.fit import fit_model, fit_percent
from controller.plant.models import DEFAULT_RESPONSE, AffineModel, Response, response_of
from controller.study.simulated import step_test
from tests.support import paper_plant

HALF_MINUTES_S = 30.0 * np.arange(1, 6)


@pytest.mark.parametrize("index", range(5))
def test_a_fit_to_the_simulated_loop_predicts_another_record(plant, index):
    boiler = plant.boilers[index]
    model = fit_model(*step_test(boiler, 30), 30)
    assert fit_percent(model, *step_test(boiler, 30, seed=1)) > 99
    assert model.gas_per_steam == pytest.approx(boiler.fuel_curve.line.slope, rel=0.01)
    assert model.response.after_a_step(HALF_MINUTES_S) == pytest.approx(
        DEFAULT_RESPONSE.after_a_step(HALF_MINUTES_S), abs=0.002
    )


def test_the_default_response_has_the_designs_check_values():
    covered = DEFAULT_RESPONSE.after_a_step(HALF_MINUTES_S)
    assert covered == pytest.approx([0.72, 0.84, 0.88, 0.91, 0.93], abs=0.01)


def test_a_fit_finds_a_known_model_through_output_noise():
    rng = np.random.default_rng(0)
    true = AffineModel(Response.of_unit_gain((0.2, 0.1), (-1.1, 0.4, -0.05), 30), 0.05, -0.002)
    steam = np.repeat(rng.uniform(1, 3, 60), 20)
    model = fit_model(steam, true.simulate(steam) + rng.normal(0, 0.001, len(steam)), 30)
    assert fit_percent(model, steam, true.simulate(steam)) > 99
    assert model.gas_idle_kg_s == pytest.approx(-0.002, abs=3e-4)


def test_the_state_space_form_is_the_transfer_function():
    inputs, state, outputs = np.random.default_rng(0).normal(size=20), np.zeros(4), []
    for u in inputs:
        outputs.append(state[0])
        state = DEFAULT_RESPONSE.transition @ state + DEFAULT_RESPONSE.drive * u
    assert outputs == pytest.approx(DEFAULT_RESPONSE.simulate(inputs))


def test_the_plant_file_gives_the_shape_and_the_fuel_curve_the_gain():
    plant = paper_plant(boilers={"B1": {"dynamics": {"b": [7, 0], "f": [-0.5, 0, 0]}}})
    assert response_of(plant.boilers[0]).after_a_step(HALF_MINUTES_S[:3]) == pytest.approx(
        [0.5, 0.75, 0.875]
    )
    assert response_of(plant.boilers[1]) == DEFAULT_RESPONSE
