"""Synthetic plant files: plausible, unlike each other, and not quite true to their physics."""

import math

from plantsim.physics.steam import saturation
from plantsim.physics.vessel import Vessel

_STARTS_MIN = (3, 5, 10, 20, 30, 45, 60, 120, 240)
_STEPS_MIN = (5, 10, 15, 30, 60)


def plant_document(rng):
    count = rng.choice([1, 2, 2, 3, 3, 3, 4, 4, 5, 6, 8, 12])
    bar, holds_pressure = round(rng.uniform(6, 25), 1), rng.random() < 0.7
    largest_kg_s, ratio = _log_uniform(rng, 0.5, 20), rng.choice([1, 1, 2, 4, 10])
    slowest = rng.choice([3, 4, 4, 5, 5, 6, 7, 8])
    starts_min = _STARTS_MIN[rng.choice([0, max(0, slowest - 2)]) : slowest + 1]
    off_by, bias = rng.choice([0, 0, 0.05, 0.2]), rng.uniform(-1, 1)
    boilers = [
        _boiler(
            rng,
            number,
            largest_kg_s / _log_uniform(rng, 1, ratio),
            bar,
            rng.choice(starts_min),
            off_by * (bias + rng.uniform(-1, 1)) / 2,
        )
        for number in range(1, count + 1)
    ]
    # An engineer lengthens the step where rest and start would take very many.
    longest_min = max(b["min_off_min"] + b["startup_min"] for b in boilers)
    steps_min = [s for s in _STEPS_MIN if longest_min / s * math.sqrt(count) <= 30] or [60]
    document = {
        "plant": {"name": "Synthetic plant", "timezone": "UTC", "currency": "EUR"},
        "fuel": {"price_per_m3": round(rng.uniform(0.15, 0.8), 2), "density_kg_m3": 0.76},
        "header": {"link": link(100)},
        "schedule": {"step_min": max(steps_min[0], rng.choice([5, 10, 10, 10, 15]))},
        "tracking": {"step_s": rng.choice([10, 20, 30, 30]) if holds_pressure else 30},
        "boiler": boilers,
    }
    if holds_pressure:
        document["pressure"] = {"setpoint_bar": bar, "header_m3": round(4 * largest_kg_s + 2)}
    if count > 2 and rng.random() < 0.15:
        full_kg_s = sum(boiler["gas_at_max_kg_s"] for boiler in boilers)
        document["header"]["gas_max_kg_s"] = rounded(rng.uniform(0.85, 1) * full_kg_s)
    return document


def _boiler(rng, number, full_kg_s, bar, startup_min, error):
    """`error` is the part by which the file's gas is above what the physics need."""
    once_through = startup_min <= 5
    physics = {
        "pressure_bar": bar,
        "volume_m3": rounded(full_kg_s * (2 if once_through else rng.uniform(6, 15))),
        "metal_kg": rounded(full_kg_s * (4000 if once_through else 9000)),
        "heating_value_kj_kg": 47100,
        "burner_efficiency": round(rng.uniform(0.8, 0.96), 3),
        "standing_loss_kw": rounded(full_kg_s * rng.uniform(20, 60)),
        "feedwater_kj_kg": 440,
    }
    vessel, least_kg_s = Vessel(**physics), full_kg_s / rng.choice([2, 3, 4, 5, 10])
    latent_kj_kg = saturation(bar).steam_kj_kg - vessel.feedwater_kj_kg
    rise_bar_min = 60 * full_kg_s * latent_kj_kg / vessel.storage_kj_bar(vessel.working_state)
    full_gas_kg_s = vessel.steady_fuel_per_s(full_kg_s) * (1 + error)
    return {
        "name": f"B{number}",
        "link": link(number),
        "efficiency": physics["burner_efficiency"],
        "steam_min_kg_s": rounded(least_kg_s),
        "steam_max_kg_s": rounded(full_kg_s),
        "steam_step_kg_s": rounded(full_kg_s * rng.uniform(0.12, 0.4)),
        "gas_at_min_kg_s": rounded(vessel.steady_fuel_per_s(least_kg_s) * (1 + error)),
        "gas_at_max_kg_s": rounded(full_gas_kg_s),
        "gas_starting_kg_s": rounded(full_gas_kg_s * rng.uniform(0.2, 0.35)),
        "running_cost_per_h": rounded(2 + full_kg_s * rng.uniform(0.5, 4)),
        "starting_cost_per_h": rounded(10 + full_kg_s * rng.uniform(2, 15)),
        "min_off_min": max(3, round(startup_min * rng.uniform(0.3, 1))),
        "startup_min": startup_min,
        "min_on_min": round(startup_min * rng.uniform(1, 2)) + 10,
        "pressure_rise_bar_min": rounded(rise_bar_min * rng.uniform(0.8, 1.2)),
        "physics": physics,
    }


def link(unit):
    return {"url": "modbus://127.0.0.1:15020", "unit": unit}


def _log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def rounded(value):
    return float(f"{value:.4g}")
