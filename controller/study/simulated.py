"""Setting up the simulator from a plant file."""

import random
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from controller.plant import life_cycle
from controller.plant.boiler import Boiler
from controller.plant.command_style import OwnControl
from controller.plant.fuel import Fuel
from controller.plant.models import Array
from controller.plant.schema import Plant, Pressure
from controller.plant.table import Span
from controller.study.vessels import low_fire_per_s, refired, vessel_of
from plantsim.controllers import boiler as simulated
from plantsim.controllers.electrode import ElectrodeBoiler, ElectrodeValveBoiler
from plantsim.controllers.fired import FiredBoiler
from plantsim.controllers.flow_valve import FlowValveBoiler
from plantsim.controllers.own_pressure import ModulatingBoiler, OnOffBoiler
from plantsim.controllers.spec import BoilerSpec, ColdStart, Firing, Tuning
from plantsim.controllers.staged import StagedBoiler
from plantsim.faults import Fault
from plantsim.house import House
from plantsim.physics.header import SteamHeader
from plantsim.physics.vessel import Vessel

_SETTLING_S = 600.0
_USUAL_OTHER_LOAD = 0.6  # Of the most that the rest of the site takes.
_ENDLESS_S = sys.float_info.max  # Unlike infinity, it has run out until it is first fed.


def build_house(
    plant: Plant,
    demand_kg_s: Callable[[float], float],
    start_s: float,
    on: Collection[str],
    noise_pct: float = 0.0,
    seed: int = 0,
    faults: Sequence[Fault] = (),
    standby: Collection[str] = (),
    tunings: Mapping[str, Tuning] | None = None,
) -> House:
    """The boilers named in `on` share the first demand, within their fuels' supplies.

    Those in `standby` have long been kept warm, and the rest long off. `tunings` replaces the
    settings of some boilers' own controllers.
    """
    other_kw = usual_other_load_kw(plant)
    on_line = [boiler for boiler in plant.boilers if boiler.name in on]
    loads_kg_s = _first_loads(plant, on_line, demand_kg_s(start_s), other_kw or 0.0)
    boilers, links = {}, plant.links
    for boiler in plant.boilers:
        name, spec = boiler.name, spec_of(boiler, plant.pressure)
        if tunings and name in tunings:
            spec = replace(spec, tuning=tunings[name])
        boilers[name] = _simulated(plant, boiler, spec, loads_kg_s.get(name))
        if name in standby:
            boilers[name].begin_in_standby()
        if not links[name].watchdog.exists:
            boilers[name].watchdog_s = _ENDLESS_S
    header = SteamHeader(held.setpoint_bar, held.header_m3) if (held := plant.pressure) else None
    points = {n: {p.name for p in link.points(n)} for n, link in links.items() if link.profile}
    noise = noise_pct / 100
    return House(boilers, demand_kg_s, start_s, noise, seed, faults, header, points, other_kw)


def usual_other_load_kw(plant: Plant) -> float | None:
    """What the rest of the simulated site takes, where that is metered."""
    return plant.other_load_max_kw and _USUAL_OTHER_LOAD * plant.other_load_max_kw


def _first_loads(
    plant: Plant, on_line: list[Boiler], demand_kg_s: float, other_kw: float
) -> dict[str, float]:
    """Each is at the same part of its range, but where a supply holds its fuel's boilers back."""
    most_parts = {}
    for fuel in {boiler.fuel for boiler in on_line}:
        fires = [(b.low_fire_per_s, b.full_fire_per_s) for b in on_line if b.fuel is fuel]
        left_per_s = plant.supply_per_s(fuel) - (other_kw if fuel is Fuel.ELECTRICITY else 0.0)
        most_parts[fuel] = float(np.interp(left_per_s, np.sum(fires, axis=0), [0, 1]))
    parts = sorted({0.0, *most_parts.values()})
    loads_kg_s = {
        b.name: np.interp(
            np.minimum(parts, most_parts[b.fuel]), [0, 1], [b.steam_min_kg_s, b.steam_max_kg_s]
        )
        for b in on_line
    }
    total_kg_s = min(demand_kg_s, plant.header.steam_max_kg_s)
    totals_kg_s = sum(loads_kg_s.values(), np.zeros(len(parts)))
    return {
        name: float(np.interp(total_kg_s, totals_kg_s, own)) for name, own in loads_kg_s.items()
    }


def enough_boilers(plant: Plant, demand_kg_s: float, time_s: float) -> list[str]:
    """The first of the available boilers, in the file's order, that cover a demand."""
    names = []
    for boiler in plant.boilers:
        out = any(span.holds(time_s) for span in plant.outages_of(boiler, Span(time_s, time_s + 1)))
        if demand_kg_s > 0 and not out:
            names.append(boiler.name)
            demand_kg_s -= boiler.steam_max_kg_s
    return names


def step_test(
    boiler: Boiler, step_s: float, changes: int = 60, seed: int = 0
) -> tuple[Array, Array]:
    """Steam and fuel of the simulated closed loop under random steps of load, from rest."""
    rng = random.Random(seed)
    low_kg_s, high_kg_s = boiler.steam_min_kg_s, boiler.steam_max_kg_s
    setpoint_kg_s = (low_kg_s + high_kg_s) / 2
    plant = simulated.Boiler(spec_of(boiler, None), setpoint_kg_s)
    # Clear of the burner's limits, where no linear model holds.
    edge_kg_s = 0.1 * (high_kg_s - low_kg_s)
    steam_kg_s: list[float] = []
    fuel_per_s: list[float] = []
    for _ in range(changes):
        for _ in range(max(1, round(_SETTLING_S / step_s))):
            fuel_per_s.append(plant.fuel_per_s)
            steam_kg_s.append(setpoint_kg_s)
            plant.write("steam_setpoint_kg_s", setpoint_kg_s)
            plant.write("heartbeat", len(steam_kg_s))
            plant.advance(step_s)
        setpoint_kg_s = rng.uniform(
            max(low_kg_s + edge_kg_s, setpoint_kg_s - boiler.steam_step_kg_s),
            min(high_kg_s - edge_kg_s, setpoint_kg_s + boiler.steam_step_kg_s),
        )
    return np.array(steam_kg_s), np.array(fuel_per_s)


def spec_of(boiler: Boiler, header: Pressure | None) -> BoilerSpec:
    vessel, cold = vessel_of(boiler, header), None
    if boiler.cold_after_min is not None:
        # The supervisor knows only the header's pressure, and must not take a cold boiler for hot.
        working_bar = min(vessel.pressure_bar, header.setpoint_bar if header else np.inf)
        startup_s = life_cycle.start_s(boiler, cold=True)
        cold = ColdStart(60 * boiler.cold_after_min, startup_s, life_cycle.HOT * working_bar)
    others = (boiler.fired_on(fuel) for fuel in boiler.fuels if fuel is not boiler.fuel)
    return BoilerSpec(
        **_firing(boiler, vessel)._asdict(),
        steam_min_kg_s=boiler.steam_min_kg_s,
        steam_max_kg_s=boiler.steam_max_kg_s,
        startup_s=life_cycle.start_s(boiler),
        cold=cold,
        droop_bar=OwnControl.of(boiler, header.setpoint_bar).droop_bar if header else 0.0,
        second=next((_firing(other, refired(vessel, other)) for other in others), None),
    )


def _firing(boiler: Boiler, vessel: Vessel) -> Firing:
    return Firing(
        boiler.fuel,
        vessel,
        low_fire_per_s(boiler),
        boiler.full_fire_per_s,
        boiler.starting_per_s,
        boiler.standby_per_s if boiler.has_standby else None,
    )


def _simulated(
    plant: Plant, boiler: Boiler, spec: BoilerSpec, steam_kg_s: float | None
) -> simulated.Boiler:
    if plant.pressure is None:
        return (simulated.Boiler if spec.has_a_burner else ElectrodeBoiler)(spec, steam_kg_s)
    at_first = spec, steam_kg_s, plant.pressure.setpoint_bar
    match boiler.command:
        case "steam":
            return (FlowValveBoiler if spec.has_a_burner else ElectrodeValveBoiler)(*at_first)
        case "pressure" | "enable":
            kind = OnOffBoiler if boiler.has_one_output else ModulatingBoiler
            return kind(*at_first, takes_setpoint=boiler.command == "pressure")
        case "low-high":
            return StagedBoiler(*at_first, "high_fire")
        case _ if boiler.has_one_output:
            return StagedBoiler(*at_first, "firing_setpoint_pct")
        case _:
            return FiredBoiler(*at_first)
