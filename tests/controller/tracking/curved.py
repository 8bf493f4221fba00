"""Invented plants with fuel curves, and their exact economic dispatch by brute force."""

import itertools

import numpy as np

from controller.tracking.dispatch_limits import DispatchLimits, Role
from tests.support import paper_plant

PAPER_BOILERS = paper_plant().boilers


def curved_keys(rng, convex, spread):
    """For the paper's boilers: two to four segments, whose slopes differ by up to ±`spread`."""
    keys = {}
    for b in PAPER_BOILERS:
        count = rng.integers(2, 5)
        widths, slopes = rng.uniform(0.5, 1.5, count), rng.uniform(1 - spread, 1 + spread, count)
        rises = widths * (np.sort(slopes) if convex else slopes)
        steam = np.interp(widths.cumsum(), [0, widths.sum()], [b.steam_min_kg_s, b.steam_max_kg_s])
        gas = np.interp(rises.cumsum(), [0, rises.sum()], [b.gas_at_min_kg_s, b.gas_at_max_kg_s])
        keys[b.name] = {"gas_curve_kg_s": np.column_stack([steam, gas])[:-1].tolist()}
    return keys


def gas_of(boiler, steam):
    return np.interp(steam, *np.array(boiler.fuel_curve.corners).T)


def total_gas(boilers, steam):
    return sum(gas_of(b, kg_s) for b, kg_s in zip(boilers, steam, strict=True) if kg_s > 0)


def least_gas(boilers, low, high, total):
    """Some cheapest loading has all boilers but one at a corner, so try every such loading."""
    corners = [
        np.unique(np.clip([steam for steam, _ in b.fuel_curve.corners], least, most))
        for b, least, most in zip(boilers, low, high, strict=True)
    ]
    best = np.inf
    for free in range(len(boilers)):
        loads = np.array(list(itertools.product(*corners[:free], [0.0], *corners[free + 1 :])))
        loads[:, free] = total - loads.sum(axis=1)
        fits = (loads[:, free] >= low[free] - 1e-9) & (loads[:, free] <= high[free] + 1e-9)
        gas = sum(gas_of(b, steam) for b, steam in zip(boilers, loads[fits].T, strict=True))
        best = min(best, gas.min(initial=np.inf))
    return best


def ranges_of(boilers):
    return np.array([(b.steam_min_kg_s, b.steam_max_kg_s) for b in boilers]).T


def within_a_move(boilers, roles, steam):
    """The limits as the guard gives them."""
    (low, high), move = ranges_of(boilers), np.array([b.move_kg_s for b in boilers])
    ours = roles > Role.HELD
    lowest, highest = np.maximum(low, steam - move), np.minimum(high, steam + move)
    return DispatchLimits(roles, steam, *np.where(ours, [lowest, highest], steam))
