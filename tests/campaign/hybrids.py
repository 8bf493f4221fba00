"""Hybrid plants: electric boilers under caps and tariffs, oil, and prices that swing or fail."""

import math

from tests.campaign.kinds import is_bare
from tests.campaign.plants import link, rounded

PRICE_STEP_S = 900
PRICES_FROM_S = -2 * 86_400
"""From a trial's start."""
_KJ_KG = 2360  # Of electricity for steam.
_OIL_PER_GAS = 1.1
_GAS_MWH_M3 = 0.009  # What a cubic metre gives to the water.
_STYLES = ("firing-rate", "firing-rate", "firing-rate", "pressure", "low-high", "enable")
# A trial begins at noon, just before the next day's prices come, or an hour before midnight.
_ZONES = ("Etc/GMT-12", "Etc/GMT+1", "UTC")


def hybridise(rng, document, all_kinds):
    """Change a plant in place."""
    boilers = document["boiler"]
    electric = rng.choice([0, 1, 1, 1, 1, 2, 2])
    if not electric or rng.random() < 0.35:
        _give_oil(rng, document)
    largest_kg_s = max(boiler["steam_max_kg_s"] for boiler in boilers)
    for _ in range(electric):
        boiler = _electrode(rng, len(boilers) + 1, largest_kg_s * rng.choice([0.1, 0.3, 0.6, 1]))
        if all_kinds:
            _vary_electrode(rng, boiler, document)
        boilers.append(boiler)
    if electric:
        document["plant"]["timezone"] = rng.choice(_ZONES)
        document["electricity"] = _electricity(rng, document, boilers[-electric:])
    if rng.random() < 0.3:
        document["carbon"] = {"price_per_t": rng.choice([30, 100])}


def prices_per_mwh(rng, document):
    """By the quarter hour, about the price at which the fuels cost alike. It may be empty."""
    if "electricity" not in document or rng.random() < 0.25:
        return []
    even = _even_per_mwh(document)
    period, phase = rng.choice([4, 8, 16, 96]), rng.uniform(0, math.tau)
    swing, noise = rng.choice([0.3, 1, 2.5]), rng.choice([0, 0.1, 0.5])
    rows = -PRICES_FROM_S // PRICE_STEP_S + rng.choice([3, 6, 96, 192, 192])  # Some run out.
    waves = (swing * math.sin(math.tau * row / period + phase) for row in range(rows))
    spikes = (rng.choice([-10, 40]) if rng.random() < 0.02 else 0 for _ in range(rows))
    parts = (rng.gauss(1 + wave + spike, noise) for wave, spike in zip(waves, spikes, strict=True))
    return [round(even * part, 2) for part in parts]


def fuel_faults(rng, document, has_prices):
    """What only such a plant can suffer, each as the kinds and keys of its events."""
    faults = []
    for boiler in document["boiler"]:
        # Nothing would tell us of a change of fuel on a burner with bare contacts.
        if {"gas_at_max_kg_s", "oil_at_max_kg_s"} <= boiler.keys() and not is_bare(boiler):
            faults.append([("fuel_change", {"boiler": boiler["name"]})])
    if most_kw := document.get("electricity", {}).get("other_load_max_kw"):
        for part in (1, rng.random()):
            faults.append([("other_load", {"power_kw": round(part * most_kw - 0.05, 1)})])
        faults.append([("no_value", {"boiler": "header", "point": "other_load_kw"})])
    if has_prices:
        wrong = [{"percent": -100}, {"percent": 900}, {"offset_per_mwh": rng.choice([-500, 30])}]
        faults += [[("lost_prices", {})], [("wrong_prices", rng.choice(wrong))]]
    return [fault for fault in faults if rng.random() < 0.6]


def meter_of(boiler):
    """That of its usual fuel."""
    return {"oil": "oil_kg_s", "electricity": "power_kw"}.get(boiler.get("fuel"), "gas_kg_s")


def _give_oil(rng, document):
    """Some burners take it too, and some nothing else."""
    boilers, header = document["boiler"], document["header"]
    chosen = rng.sample(boilers, rng.randint(1, min(3, len(boilers))))
    for boiler in chosen:
        boiler["oil_at_max_kg_s"] = rounded(_OIL_PER_GAS * boiler["gas_at_max_kg_s"])
        if boiler is not boilers[0] and rng.random() < 0.25:
            _take_out_the_gas(boiler)
    per_m3 = document["fuel"]["price_per_m3"] / 0.76 * 850 * rng.uniform(0.7, 1.8)
    document["oil"] = {"price_per_m3": rounded(per_m3)}
    if rng.random() < 0.4:
        full_kg_s = sum(boiler["oil_at_max_kg_s"] for boiler in chosen)
        least_kg_s = _OIL_PER_GAS * sum(_low_fire_kg_s(boiler) for boiler in chosen)
        part = rng.uniform(0.5, 1)
        document["oil"]["max_kg_s"] = rounded(1.01 * least_kg_s + part * (full_kg_s - least_kg_s))
    if "gas_max_kg_s" in header:
        gas_kg_s = sum(boiler.get("gas_at_max_kg_s", 0) for boiler in boilers)
        header["gas_max_kg_s"] = min(header["gas_max_kg_s"], rounded(gas_kg_s))


def _low_fire_kg_s(boiler):
    """As gas."""
    return boiler.get("gas_at_min_kg_s") or boiler["oil_at_min_kg_s"] / _OIL_PER_GAS


def _take_out_the_gas(boiler):
    for key in [key for key in boiler if "gas" in key]:
        value = boiler.pop(key)
        boiler[key.replace("gas", "oil")] = (
            [[steam, rounded(_OIL_PER_GAS * gas)] for steam, gas in value]
            if isinstance(value, list)
            else rounded(_OIL_PER_GAS * value)
        )
    boiler["fuel"] = "oil"
    if physics := boiler.get("physics"):
        physics["heating_value_kj_kg"] = rounded(physics["heating_value_kj_kg"] / _OIL_PER_GAS)


def _electrode(rng, number, full_kg_s):
    startup_min = rng.choice([1, 2, 2, 5])
    boiler = {
        "name": f"E{number}",
        "link": link(number),
        "fuel": "electricity",
        "efficiency": 0.99,
        "steam_max_kg_s": rounded(full_kg_s),
        "steam_step_kg_s": rounded(full_kg_s * rng.uniform(0.15, 0.6)),
        "power_at_max_kw": rounded(1.004 * _KJ_KG * full_kg_s),
        "power_starting_kw": rounded(_KJ_KG * full_kg_s * rng.uniform(0.03, 0.1)),
        "running_cost_per_h": rounded(1 + full_kg_s * rng.uniform(0, 1)),
        "starting_cost_per_h": rounded(3 + full_kg_s * rng.uniform(0, 4)),
        "min_off_min": rng.choice([2, 5, 10]),
        "startup_min": startup_min,
        "min_on_min": rng.choice([5, 10, 20]),
        "pressure_rise_bar_min": rng.choice([2, 3, 5]),
    }
    _turn_down_to(boiler, rng.choice([0.02, 0.02, 0.1]))
    return boiler


def _turn_down_to(boiler, part):
    boiler["steam_min_kg_s"] = rounded(part * boiler["steam_max_kg_s"])
    boiler["power_at_min_kw"] = rounded((part + 0.004) / 1.004 * boiler["power_at_max_kw"])


def _vary_electrode(rng, boiler, document):
    if "pressure" in document:
        boiler["command"] = rng.choice(_STYLES)
        if boiler["command"] == "low-high":
            _turn_down_to(boiler, 0.5)
    if rng.random() < 0.4:
        boiler |= {"cold_after_min": rng.choice([45, 240]), "cold_startup_min": 10}
        if rng.random() < 0.6:
            boiler["standby_power_kw"] = rounded(0.004 * boiler["power_at_max_kw"])


def _electricity(rng, document, boilers):
    even = _even_per_mwh(document)
    table = {
        "price_per_mwh": rounded(even * rng.choice([-0.5, 0.3, 0.7, 1, 2])),
        "fee_per_mwh": rounded(even * rng.choice([0, 0, 0.2, 1])),
    }
    if rng.random() < 0.3:
        key = rng.choice(["price_per_mwh", "fee_per_mwh"])
        hours = ["Mon-Sun 00:30-01:45", "Mon-Sun 12:45-13:30"]
        table["period"] = [{"hours": hours, key: rounded(even * rng.choice([0, 3]))}]
    if rng.random() < 0.6:
        full_kw = sum(boiler["power_at_max_kw"] for boiler in boilers)
        table["max_kw"] = rounded(full_kw * rng.uniform(0.3, 1.1))
        if rng.random() < 0.6:
            table["other_load_max_kw"] = rounded(full_kw * rng.uniform(0.2, 1.5))
            table["max_kw"] = rounded(table["max_kw"] + 0.8 * table["other_load_max_kw"])
    return table


def _even_per_mwh(document):
    return document["fuel"]["price_per_m3"] / _GAS_MWH_M3
