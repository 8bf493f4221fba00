"""Seeded random plants that are small enough for the exact method, and full of corner cases."""

import random
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest

from controller.market import Market
from controller.plant.file.load import parse_plant
from controller.schedule.problem import Cooling, Dwell, whole_file_problem
from drivers.points import Mode
from tests.controller.schedule.exact import OFF, ON, STANDBY, STARTING, Case
from tests.support import START, _edited, series

SHELL_PLANT = Path(__file__).with_name("shell-plant.toml")
HYBRID_PLANT = Path(__file__).with_name("hybrid-plant.toml")


def shell_plant(*, boilers=None, outages=(), **tables):
    """Two shell boilers with curves, standby and cold starts, and a coil generator with none.

    A shell rests 2 steps, starts in 1 or, after 24 steps off, in 12, and then runs 6.
    """
    return _edited(SHELL_PLANT, boilers, outages, tables)


def hybrid_plant(*, boilers=None, outages=(), **tables):
    """The same three, and an electrode boiler of 2 kg/s that takes 110 to 4,730 kW."""
    return _edited(HYBRID_PLANT, boilers, outages, tables)


def seeds(first, quick, in_all=120):
    slow = (pytest.param(first + n, marks=pytest.mark.long) for n in range(quick, in_all))
    return [*range(first, first + quick), *slow]


def case_and_problem(plant, demand_kg_s, on, per_mwh=(), gas_per_m3=()):
    """One problem in two forms: for the exact method, and for the scheduler."""
    states = tuple((ON if boiler.name in (on or ()) else OFF, 0) for boiler in plant.boilers)
    first, step_s = None if on is None else states, plant.schedule.step_s
    case = Case(plant, START, tuple(demand_kg_s), first, tuple(per_mwh), tuple(gas_per_m3))
    market = Market(*(series(each, step_s) if each else None for each in (per_mwh, gas_per_m3)))
    return case, whole_file_problem(plant, series(demand_kg_s, step_s), on, market)


def midway(case, problem, states):
    """The same with each boiler in a mode that must last some more steps, and some warmth."""
    units = tuple(
        replace(unit, mode=Mode[mode.upper()], hold_steps=steps, warm_steps=sum(warm))
        for unit, (mode, steps, *warm) in zip(problem.units, states, strict=True)
    )
    return replace(case, first=tuple(states)), replace(problem, units=units)


def random_case(seed, lifelike=False):
    """A `lifelike` plant has fuel curves, fixed outputs, standby and cold starts."""
    rng = random.Random(seed)
    steps = rng.randint(4, 16) if lifelike else rng.randint(1, 12)
    plant = random_plant(rng, steps, lifelike)
    on = [boiler.name for boiler in plant.boilers if rng.random() < 0.5]
    demand_kg_s = random_demand(rng, plant, steps)
    if lifelike:  # A lull, in which boilers cool.
        first, part = rng.randint(1, steps - 2), rng.choice([0, 0.2])
        for step in range(first, rng.randint(first, steps - 1)):
            demand_kg_s[step] *= part
    return case_and_problem(plant, demand_kg_s, rng.choice([None, on, on]))


def random_hybrid_case(seed):
    """Boilers on several fuels, with their supplies' limits, at prices that are often negative."""
    rng = random.Random(seed)
    steps = rng.randint(2, 10)
    plant = _random_hybrid(rng, steps)
    on = [boiler.name for boiler in plant.boilers if rng.random() < 0.5]
    demand_kg_s = [kg_s * rng.choice([0, 0.3, 1, 1]) for kg_s in random_demand(rng, plant, steps)]
    return case_and_problem(
        plant, demand_kg_s, rng.choice([None, on, on]), *random_prices(rng, steps)
    )


def random_prices(rng, steps):
    """Of electricity and of gas. With none, the plant file's stand."""
    per_mwh = [rng.choice([-16, 0, -900, *rng.sample(range(-500, 600), 5)]) for _ in range(steps)]
    gas_per_m3 = [rng.choice([0, 0.1, 0.22, 0.6]) for _ in range(steps)]
    return per_mwh * (rng.random() < 0.9), gas_per_m3 * (rng.random() < 0.3)


def _random_hybrid(rng, steps):
    document = _document(rng, steps, lifelike=True, fewest=2)
    boilers, header = document["boiler"], document["header"]
    fuels = ["electricity", *rng.choices(["gas", "gas", "oil", "electricity"], k=len(boilers) - 1)]
    rng.shuffle(fuels)
    full = dict.fromkeys(["gas", "oil", "electricity"], 0.0)
    for boiler, fuel in zip(boilers, fuels, strict=True):
        full[fuel] += _convert(boiler, fuel)
    least = {
        fuel: min((boiler[key] for boiler in boilers if key in boiler), default=0.0)
        for fuel, key in (("oil", "oil_at_min_kg_s"), ("electricity", "power_at_min_kw"))
    }
    on_gas = [boiler for boiler in boilers if boiler["fuel"] == "gas"]
    document["header"] = {key: value for key, value in header.items() if "gas" not in key}
    if on_gas:
        document["header"] |= {k: v for k, v in _header_limits(rng, on_gas).items() if "gas" in k}
    power = {"price_per_mwh": rng.choice([-200, 80]), "fee_per_mwh": rng.choice([0, 16])}
    if rng.random() < 0.6:
        power["max_kw"] = max(least["electricity"], full["electricity"] * rng.uniform(0.3, 0.95))
        if rng.random() < 0.3:
            power["other_load_max_kw"] = power["max_kw"] * rng.uniform(0, 0.5)
    document["electricity"] = power | {"co2_kg_per_mwh": rng.choice([0, 300])}
    document["carbon"] = {"price_per_t": rng.choice([0, 0, 80])}
    if full["oil"]:
        document["oil"] = {"price_per_m3": rng.choice([0, 200, 300, 900])}
        if rng.random() < 0.5:
            document["oil"]["max_kg_s"] = max(least["oil"], full["oil"] * rng.uniform(0.4, 0.95))
    return parse_plant(document, "random")


def _convert(boiler, fuel):
    """From gas to this fuel. Returns what it takes at full fire."""
    electric, full = fuel == "electricity", boiler["gas_at_max_kg_s"]
    boiler["fuel"], scale = fuel, 4000 if electric else 1
    if electric:
        boiler.pop("gas_curve_kg_s", None)
    for key in [key for key in boiler if "gas" in key]:
        name = key.replace("gas", "power").replace("kg_s", "kw") if electric else key
        boiler[name.replace("gas", fuel)] = boiler.pop(key) * scale
    return full * scale


def random_states(rng, plant):
    def state(boiler):
        off, starting, on = Dwell.of(boiler, plant.schedule)
        cooling = Cooling.of(boiler, plant.schedule)
        modes = [(OFF, off), (STARTING, cooling.starting if cooling else starting), (ON, on)]
        mode, most = rng.choice(modes + [(STANDBY, off)] * boiler.has_standby)
        return mode, rng.randint(0, most + 1), rng.randint(0, cooling.after) if cooling else 0

    return [state(boiler) for boiler in plant.boilers]


def random_demand(rng, plant, steps):
    sizes_kg_s = [boiler.steam_max_kg_s for boiler in plant.boilers]
    top_kg_s = sum(sizes_kg_s) * rng.choice([0.3, 0.7, 1.0, 1.4])

    def value():
        whole_boilers = sum(rng.sample(sizes_kg_s, rng.randint(0, len(sizes_kg_s))))
        return whole_boilers if rng.random() < 0.2 else round(rng.uniform(0, top_kg_s), 3)

    values = [value()]
    while len(values) < steps:
        values.append(values[-1] if rng.random() < 0.3 else value())
    return values


def random_plant(rng, steps, lifelike=False):
    return parse_plant(_document(rng, steps, lifelike), "random")


def _document(rng, steps, lifelike, fewest=1):
    step_min = rng.choice([10, 10, 15, 7.5])
    boilers = [_boiler(rng, number, step_min) for number in range(1, rng.randint(fewest, 4) + 1)]
    if lifelike:
        boilers = [_lifelike(rng, boiler, step_min) for boiler in boilers[:3]]
    return {
        "plant": {"name": "Random", "timezone": "Europe/Rome", "currency": "EUR"},
        "fuel": {"price_per_m3": rng.choice([0, 0.22, 0.22, 1.5]), "density_kg_m3": 0.71},
        "header": {"link": _link(100)} | _header_limits(rng, boilers),
        "schedule": {
            "step_min": step_min,
            "shortfall_cost_per_t": rng.choice([0, 150, 400, 2000, 1e5, 1e5, 1e5]),
        },
        "boiler": boilers,
        "outage": [_outage(rng, boilers, steps, step_min) for _ in range(rng.choice([0, 1, 2, 4]))],
    }


def _link(unit):
    return {"url": "modbus://127.0.0.1:15020", "unit": unit}


def _boiler(rng, number, step_min):
    def minutes():
        return step_min * rng.choice([0, 0, 0.1, 1, 1, 1.5, 2, 2.1, 3])

    steam_min_kg_s = rng.choice([0, 0.1, round(rng.uniform(0.05, 0.8), 3)])
    range_kg_s = rng.choice([1, round(rng.uniform(0.1, 1.5), 3)])
    # A small share of gas at low fire gives the fuel curve a negative intercept.
    gas_at_min_kg_s = steam_min_kg_s * rng.uniform(0.1, 1.3) + rng.choice([0, 0.03])
    return {
        "name": f"B{number}",
        "link": _link(number),
        "efficiency": 0.9,
        "steam_min_kg_s": steam_min_kg_s,
        "steam_max_kg_s": steam_min_kg_s + range_kg_s,
        "steam_step_kg_s": 0.4,
        "gas_at_min_kg_s": gas_at_min_kg_s,
        "gas_at_max_kg_s": gas_at_min_kg_s + range_kg_s * rng.uniform(0.4, 0.9),
        "gas_starting_kg_s": rng.choice([0, 0.1, 0.28, 0.6]),
        "running_cost_per_h": rng.choice([0, 30, rng.randint(100, 400)]),
        "starting_cost_per_h": rng.choice([0, 30, rng.randint(100, 900)]),
        "min_off_min": minutes(),
        "startup_min": minutes(),
        "min_on_min": minutes(),
    }


def _lifelike(rng, boiler, step_min):
    if rng.random() < 0.2:
        boiler["steam_min_kg_s"] = boiler["steam_max_kg_s"]
        boiler["gas_at_min_kg_s"] = boiler["gas_at_max_kg_s"]
    elif count := rng.choice([0, 1, 2, 3]):

        def rising(low_key, high_key):
            low, high = boiler[low_key], boiler[high_key]
            return [low + (high - low) * n / 12 for n in sorted(rng.sample(range(1, 12), count))]

        steam = rising("steam_min_kg_s", "steam_max_kg_s")
        gas = rising("gas_at_min_kg_s", "gas_at_max_kg_s")
        boiler["gas_curve_kg_s"] = [list(corner) for corner in zip(steam, gas, strict=True)]
    if rng.random() < 0.6:
        boiler["standby_gas_kg_s"] = rng.choice([0, 0.005, 0.02, 0.1])
    if rng.random() < 0.8:
        boiler["cold_after_min"] = step_min * rng.choice([0.5, 1, 2, 3, 3.5, 6, 30])
        boiler["cold_startup_min"] = boiler["startup_min"] + step_min * rng.choice([0, 1, 2, 3.5])
    return boiler


def _header_limits(rng, boilers):
    limits = {}
    for flow, low_key, high_key in [
        ("steam", "steam_min_kg_s", "steam_max_kg_s"),
        ("gas", "gas_at_min_kg_s", "gas_at_max_kg_s"),
    ]:
        least = min(boiler[low_key] for boiler in boilers)
        most = sum(boiler[high_key] for boiler in boilers)
        low, high = sorted(least + (most - least) * rng.uniform(0.02, 0.9) for _ in range(2))
        if rng.random() < 0.35:
            limits[f"{flow}_min_kg_s"] = low
        if rng.random() < 0.35:
            limits[f"{flow}_max_kg_s"] = high
    return limits


def _outage(rng, boilers, steps, step_min):
    first = rng.choice([-1, 0, rng.randint(0, steps), rng.randint(0, steps), rng.uniform(0, steps)])
    length = rng.choice([0.05, 1, 1, 2, rng.uniform(0.1, 4)])
    return {
        "boiler": rng.choice(boilers)["name"],
        "from": START + timedelta(minutes=step_min * first),
        "to": START + timedelta(minutes=step_min * (first + length)),
    }
