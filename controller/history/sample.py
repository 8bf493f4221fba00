"""What one scan gives the trends."""

import math
from dataclasses import replace

from controller.control.estimate.state import BoilerBalance
from controller.plant.schema import Plant
from controller.supervisor.decision import Decision, Inputs
from controller.supervisor.memory import Memory
from controller.supervisor.watch import Watch
from drivers.points import Mode


def sample(plant: Plant, inputs: Inputs, decision: Decision, memory: Memory) -> list[float]:
    """In the order of `rollup.TOTALS`, then each boiler's steam. NaN stands for the unknown."""
    steams_kg_s, supply_kg_s, gas_kg_s = [], 0.0, 0.0
    for boiler in plant.boilers:
        points, seen = plant.points(boiler.name), memory.stations[boiler.name].watch
        watch = Watch(boiler, points, replace(seen, pulse=replace(seen.pulse)))
        watch.read(inputs.snapshot[boiler.name], inputs.time_s)
        steams_kg_s.append(_steam_kg_s(watch, memory.stations[boiler.name].balance))
        # A boiler that was shut down and then switched off must not blank the totals for weeks.
        if watch.answers or watch.mode is None or watch.mode.fired:
            supply_kg_s += steams_kg_s[-1]
            gas_kg_s += _gas_kg_s(watch)
    demand_kg_s = math.nan if decision.measured_kg_s is None else decision.measured_kg_s
    bar = math.nan if decision.pressure_bar is None else decision.pressure_bar
    return [demand_kg_s, supply_kg_s, gas_kg_s, bar, bar, bar, *steams_kg_s]


def _steam_kg_s(watch: Watch, balance: BoilerBalance | None) -> float:
    """By its meter or, for a boiler that has none, by its fire."""
    unread = not watch.answers or (watch.mode is Mode.ON and "steam_kg_s" in watch.bad_meters)
    return math.nan if unread or balance is None else balance.steam_kg_s


def _gas_kg_s(watch: Watch) -> float:
    """By its meter or, without one, by its gas line."""
    boiler = watch.boiler
    if "gas_kg_s" in watch.values:
        return watch.values["gas_kg_s"]
    if not watch.answers or "gas_kg_s" in watch.bad_meters:
        return math.nan
    if watch.mode is Mode.ON and not watch.cycling:
        return boiler.gas_kg_s(watch.output_kg_s)
    return boiler.gas_starting_kg_s if watch.mode is Mode.STARTING else 0.0
