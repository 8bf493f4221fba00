import pytest

from controller.study.physics import fuel_mismatches, physics_notes
from tests.plantsim.kinds import COOLS, DUAL_FUEL, ELECTRODE, OIL_FIRED, plant_of
from tests.support import gas_plant, paper_plant


@pytest.mark.parametrize("shipped", [paper_plant, gas_plant])
def test_a_shipped_plant_needs_no_note(shipped):
    assert list(physics_notes(shipped())) == []


@pytest.mark.parametrize(
    ("keys", "low", "full"),
    [
        (
            {"gas_at_min_kg_s": 0.125 / 0.95, "gas_at_max_kg_s": 0.859 / 1.02},
            "5.0% less",
            "2.0% more",
        ),
        (
            {"gas_at_min_kg_s": 0.125 / 1.1, "gas_at_max_kg_s": 0.859 / 0.8},
            "10.0% more",
            "20.0% less",
        ),
        ({"gas_at_min_kg_s": 0, "gas_at_max_kg_s": 0.859 / 1.005}, "0.12 kg/s more", "0.5% more"),
    ],
)
def test_a_mismatch_is_given_at_both_ends_and_in_either_direction(keys, low, full):
    (mismatch,) = fuel_mismatches(paper_plant(boilers={"B1": keys}))
    assert mismatch.text == (
        f"B1's physics burn {low} gas than its fuel curve at low fire, and {full} at full fire."
    )


def test_a_difference_of_under_1_percent_is_no_mismatch():
    assert not any(fuel_mismatches(paper_plant(boilers={"B1": {"gas_at_max_kg_s": 0.866}})))


def test_the_notes_speak_of_each_boilers_own_fuel_and_keys():
    physics = gas_plant().boilers[0].physics.model_dump() | {"heating_value_kj_kg": 40_000.0}
    cold = {"cold_after_min": 240, "cold_startup_min": 10}
    plant = plant_of(
        OIL_FIRED | {"physics": physics},
        ELECTRODE | cold,
        DUAL_FUEL | COOLS | {"oil_starting_kg_s": 0.005},
    )
    mismatch, advice, electrodes, on_oil = physics_notes(plant)
    assert " oil than its fuel curve at low fire" in mismatch
    assert "look at oil_at_min_kg_s and oil_at_max_kg_s, and" in advice
    assert electrodes.endswith("plans and the simulated meter count on power_starting_kw (200).")
    assert "kg/s of oil" in on_oil
    assert on_oil.endswith("plans count on oil_starting_kg_s (0.005).")
