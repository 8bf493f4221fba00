"""Invented plants of any size, in which no two boilers are alike."""

import json
import math
import random
from typing import Any

from controller.plant.file.load import parse_plant
from controller.plant.schema import Plant

_HEATING_VALUE_KJ_KG = 47_100.0
_FEEDWATER_KJ_KG = 440.0
_STEAM_KJ_KG = 2777.1  # Saturated at 10 bar.


def unlike_plant(count: int, seed: int) -> Plant:
    """Gas boilers of 2 to 15 t/h. With one seed, a larger plant begins with a smaller's boilers."""
    rng = random.Random(seed)
    boilers = [_boiler(rng, number) for number in range(1, count + 1)]
    document = {
        "plant": {"name": f"{count} unlike boilers", "timezone": "UTC", "currency": "EUR"},
        "fuel": {"price_per_m3": 0.45, "density_kg_m3": 0.76},
        "header": {
            "link": {"url": "modbus://127.0.0.1:15020", "unit": 100},
            "gas_max_kg_s": 0.95 * sum(boiler["gas_at_max_kg_s"] for boiler in boilers),
        },
        "boiler": boilers,
    }
    return parse_plant(document, f"the plant of seed {seed}")


def _boiler(rng: random.Random, number: int) -> dict[str, Any]:
    most_kg_s = math.exp(rng.uniform(math.log(2), math.log(15))) / 3.6
    least_kg_s = most_kg_s / rng.uniform(4, 10)
    efficiency = rng.uniform(0.85, 0.96)
    heat_kj_kg = _STEAM_KJ_KG - _FEEDWATER_KJ_KG
    loss_kw = rng.uniform(0.01, 0.04) * most_kg_s * heat_kj_kg

    def gas_kg_s(steam_kg_s: float) -> float:
        return (steam_kg_s * heat_kj_kg + loss_kw) / (efficiency * _HEATING_VALUE_KJ_KG)

    return {
        "name": f"B{number}",
        "link": {"url": "opc.tcp://127.0.0.1:14840/", "node": f"B{number}", "security": "none"},
        "efficiency": efficiency,
        "steam_min_kg_s": least_kg_s,
        "steam_max_kg_s": most_kg_s,
        "steam_step_kg_s": rng.uniform(0.15, 0.35) * most_kg_s,
        "gas_at_min_kg_s": gas_kg_s(least_kg_s),
        "gas_at_max_kg_s": gas_kg_s(most_kg_s),
        "gas_starting_kg_s": rng.uniform(0.2, 0.35) * gas_kg_s(most_kg_s),
        "running_cost_per_h": rng.uniform(2, 8) * most_kg_s,
        "starting_cost_per_h": rng.uniform(8, 25) * most_kg_s,
        "min_off_min": rng.choice([10, 20, 30, 40]),
        "startup_min": rng.choice([5, 10, 20, 30, 40]),
        "min_on_min": rng.choice([10, 20, 30, 40, 60]),
        "physics": {
            "pressure_bar": 10,
            "volume_m3": rng.uniform(6, 14) * most_kg_s,
            "metal_kg": rng.uniform(4000, 9000) * most_kg_s,
            "heating_value_kj_kg": _HEATING_VALUE_KJ_KG,
            "burner_efficiency": efficiency,
            "standing_loss_kw": loss_kw,
            "feedwater_kj_kg": _FEEDWATER_KJ_KG,
        },
    }


def as_toml(tables: dict[str, Any]) -> str:
    return "\n".join(f"{key} = {_inline(value)}" for key, value in tables.items())


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_inline(part)}' for key, part in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value)
