"""Synthetic boiler houses with no dynamics, whose true fuel is known however they are staged."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from controller.plant.fuel import Fuel
from controller.plant.supplies import Prices
from controller.verification.periods import Interval
from tests.support import START_S

PRICES = Prices(0.5, 0.9, 0.0)
CO2_KG = {Fuel.GAS: 2.69, Fuel.OIL: 3.19}
HOUR_S = 3600


def wander(rng, count, rho):
    """With a standard deviation of one, and each value `rho` of the one before."""
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal(count + 500))[500:]


def demand(rng, days, mean_kg_s):
    hours = np.arange(24 * days)
    daily = 0.3 * np.sin(2 * np.pi * hours / 24)
    return np.clip(mean_kg_s * (1 + daily + 0.15 * wander(rng, len(hours), 0.9)), 0.2, 5.9)


def staged(steam_kg_s, add_above=0.9):
    """The gas of boilers of 1.5 kg/s, each with a no-load loss and a curve that bends upward."""
    on, gas_kg_s = 1, []
    for kg_s in steam_kg_s:
        while kg_s > add_above * 1.5 * on:
            on += 1
        while on > 1 and kg_s < (add_above - 0.1) * 1.5 * (on - 1):
            on -= 1
        gas_kg_s.append(0.005 * on + 0.055 * kg_s + 0.002 * kg_s**2 / on)
    return np.array(gas_kg_s)


def intervals(steam_kg_s, flows, start_s=START_S, step_s=HOUR_S, prices=PRICES):
    """`flows` is the gas, or a flow for each fuel. `prices` may be one for each interval."""
    flows = flows if isinstance(flows, dict) else {Fuel.GAS: flows}
    return [
        Interval(
            start_s + row * step_s,
            step_s,
            kg_s * step_s,
            {fuel: flow[row] * step_s for fuel, flow in flows.items()},
            prices if isinstance(prices, Prices) else prices[row],
        )
        for row, kg_s in enumerate(steam_kg_s)
    ]


class Trial(NamedTuple):
    baseline: list
    reporting: list
    true_saving: float


def gas_trial(seed, days=14, reporting_days=14, rho=0.9, load=1.15, saves=True):
    """The house's efficiency wanders by 1%, and each meter has 1% of noise."""
    rng = np.random.default_rng(seed)
    mean_kg_s = rng.uniform(2, 3.2)
    steam = np.concatenate(
        [demand(rng, days, mean_kg_s), demand(rng, reporting_days, load * mean_kg_s)]
    )
    wandering, cut = 1 + 0.01 * wander(rng, len(steam), rho), 24 * days
    old = staged(steam, 0.6) * wandering
    gas = np.concatenate([old[:cut], (staged(steam, 0.95) * wandering if saves else old)[cut:]])
    every = intervals(*(flow * rng.normal(1, 0.01, len(flow)) for flow in (steam, gas)))
    return Trial(every[:cut], every[cut:], HOUR_S * (old - gas).sum())


def hybrid_trial(seed, days=14, below=(50, 85), mean_per_mwh=(85, 65)):
    """An electric boiler takes 1 kg/s below a price. Gas breaks even at about 85 a MWh."""
    rng = np.random.default_rng(seed)
    cut, hours = 24 * days, np.arange(48 * days)
    steam = demand(rng, 2 * days, 3.0)
    per_mwh = np.repeat(mean_per_mwh, cut) + 25 * np.sin(2 * np.pi * (hours - 3) / 24)
    per_mwh = per_mwh + 30 * wander(rng, len(hours), 0.9)

    def run(below_per_mwh):
        electric_kg_s = np.minimum(steam, 1.0) * (per_mwh < below_per_mwh)
        return {Fuel.GAS: staged(steam - electric_kg_s), Fuel.ELECTRICITY: 2350 * electric_kg_s}

    old, new = run(below[0]), run(np.repeat(below, cut))
    gas, power = (old[fuel] - new[fuel] for fuel in old)
    true_saving = HOUR_S * (0.9 * gas + per_mwh / 3.6e6 * power).sum()
    metered = {fuel: flow * rng.normal(1, 0.01, len(flow)) for fuel, flow in new.items()}
    every = intervals(steam, metered, prices=[Prices(0.9, 0.0, p / 3.6e6) for p in per_mwh])
    return Trial(every[:cut], every[cut:], true_saving)
