"""Setting up the simulator from a plant file."""

import random
from collections.abc import Callable, Collection, Sequence

import numpy as np

from controller.errors import InputError
from controller.plant import life_cycle
from controller.plant.boiler import Boiler
from controller.plant.models import Array
from controller.plant.schema import Plant
from controller.plant.table import Span
from drivers.points import OPTIONAL, points_of
from plantsim.controllers import boiler as simulated
from plantsim.controllers.fired import FiredBoiler
from plantsim.faults import Fault
from plantsim.house import House
from plantsim.physics.header import SteamHeader
from plantsim.physics.vessel import Vessel

_SETTLING_S = 600.0
# A driver makes up for any other point that a device lacks.
_OPTIONAL = {
    "steam_kg_s",
    "gas_kg_s",
    "pressure_bar",
    "demand_kg_s",
    "firing_pct",
    "flame",
    "fault_code",
}


def build_house(
    plant: Plant,
    demand_kg_s: Callable[[float], float],
    start_s: float,
    on: Collection[str],
    noise_pct: float = 0.0,
    seed: int = 0,
    faults: Sequence[Fault] = (),
) -> House:
    """The boilers named in `on` share the first demand, each at the same part of its range."""
    on_line = [boiler for boiler in plant.boilers if boiler.name in on]
    least_kg_s = sum(boiler.steam_min_kg_s for boiler in on_line)
    most_kg_s = sum(boiler.steam_max_kg_s for boiler in on_line)
    total_kg_s = min(demand_kg_s(start_s), plant.header.steam_max_kg_s)

    def load_kg_s(boiler: Boiler) -> float | None:
        if boiler.name not in on:
            return None
        limits_kg_s = [boiler.steam_min_kg_s, boiler.steam_max_kg_s]
        return float(np.interp(total_kg_s, [least_kg_s, most_kg_s], limits_kg_s))

    header = SteamHeader(held.setpoint_bar, held.header_m3) if (held := plant.pressure) else None
    boilers = {
        b.name: FiredBoiler(_spec(b), load_kg_s(b), header.pressure_bar)
        if header and plant.style_of(b).sets_fire
        else simulated.Boiler(_spec(b), load_kg_s(b))
        for b in plant.boilers
    }
    standard = {name: {p.name for p in points_of(name, OPTIONAL)} for name in plant.links}
    lacking = {name: (points & _OPTIONAL) - plant.points(name) for name, points in standard.items()}
    return House(boilers, demand_kg_s, start_s, noise_pct / 100, seed, faults, header, lacking)


def enough_boilers(plant: Plant, demand_kg_s: float, time_s: float) -> list[str]:
    """The first of the available boilers, in the file's order, that cover a demand."""
    names = []
    for boiler in plant.boilers:
        out = any(
            span.start_s <= time_s < span.end_s
            for span in plant.outages_of(boiler, Span(time_s, time_s + 1))
        )
        if demand_kg_s > 0 and not out:
            names.append(boiler.name)
            demand_kg_s -= boiler.steam_max_kg_s
    return names


def step_test(
    boiler: Boiler, step_s: float, changes: int = 60, seed: int = 0
) -> tuple[Array, Array]:
    """Steam and gas of the simulated closed loop under random steps of load, from rest."""
    rng = random.Random(seed)
    low_kg_s, high_kg_s = boiler.steam_min_kg_s, boiler.steam_max_kg_s
    setpoint_kg_s = (low_kg_s + high_kg_s) / 2
    plant = simulated.Boiler(_spec(boiler), setpoint_kg_s)
    # Clear of the burner's limits, where no linear model holds.
    edge_kg_s = 0.1 * (high_kg_s - low_kg_s)
    steam_kg_s: list[float] = []
    gas_kg_s: list[float] = []
    for _ in range(changes):
        for _ in range(max(1, round(_SETTLING_S / step_s))):
            gas_kg_s.append(plant.gas_kg_s)
            steam_kg_s.append(setpoint_kg_s)
            plant.write("steam_setpoint_kg_s", setpoint_kg_s)
            plant.write("heartbeat", len(steam_kg_s))
            plant.advance(step_s)
        setpoint_kg_s = rng.uniform(
            max(low_kg_s + edge_kg_s, setpoint_kg_s - boiler.steam_step_kg_s),
            min(high_kg_s - edge_kg_s, setpoint_kg_s + boiler.steam_step_kg_s),
        )
    return np.array(steam_kg_s), np.array(gas_kg_s)


def _spec(boiler: Boiler) -> simulated.BoilerSpec:
    if boiler.physics is None:
        raise InputError(f"boiler {boiler.name} has no physics")
    return simulated.BoilerSpec(
        vessel=Vessel(**boiler.physics.model_dump()),
        steam_min_kg_s=boiler.steam_min_kg_s,
        steam_max_kg_s=boiler.steam_max_kg_s,
        gas_min_kg_s=boiler.gas_at_min_kg_s,
        gas_max_kg_s=boiler.gas_at_max_kg_s,
        gas_starting_kg_s=boiler.gas_starting_kg_s,
        startup_s=life_cycle.start_s(boiler),
    )
