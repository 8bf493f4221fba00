"""The simulated vessel of a plant file's boiler: from `[boiler.physics]`, or derived without."""

from dataclasses import replace

from controller.plant import life_cycle
from controller.plant.boiler import Boiler
from controller.plant.command_style import OwnControl
from controller.plant.fuel import Corner, Fuel
from controller.plant.schema import Pressure
from plantsim.controllers.loops import band_bar
from plantsim.controllers.off_line import STANDBY
from plantsim.physics.part_load import PartLoad
from plantsim.physics.steam import saturation
from plantsim.physics.vessel import Vessel

ASSUMED_BAR = 10.0
"""The working pressure of a boiler whose plant file names none."""
_FEEDWATER_KJ_KG = 440.0  # At 105 °C.
_METAL_KG_M3 = 1350.0  # For each cubic metre of water, as in a shell boiler.
_LEAST_WATER = 3.0  # Times the mass of the steam above it.
_LOSS_RANGE = 0.005, 0.1  # Of the heat in the steam at full load.
_LEAST_ELECTRIC_LOSS = 0.001  # It has no flue.
_LEAST_FUEL = 1e-4  # Of full fire's. A flame burns some, whatever the file says.
# A flow valve's boiler works above the header by these parts of its pressure: at least, and beyond
# the sag of its own loop, and at most.
_VALVE_MARGINS = 0.1, 0.05, 0.4


def vessel_of(boiler: Boiler, header: Pressure | None) -> Vessel:
    vessel = _stated(boiler) if boiler.physics else _derived(boiler, _working_bar(boiler, header))
    if header is None or boiler.command != "steam":
        return vessel
    least, beyond_sag, most = _VALVE_MARGINS
    sag = band_bar(vessel, boiler.steam_max_kg_s) / header.setpoint_bar
    valve_bar = header.setpoint_bar * (1 + min(max(least, sag + beyond_sag), most))
    if valve_bar <= vessel.pressure_bar:
        return vessel
    return _stated(boiler, valve_bar) if boiler.physics else _derived(boiler, valve_bar)


def refired(vessel: Vessel, boiler: Boiler) -> Vessel:
    """A dual-fuel boiler's vessel on its other fuel, of which it burns just the curve."""
    heat_kw = boiler.steam_max_kg_s * vessel.rise_kj_kg + vessel.standing_loss_kw
    heating_value_kj_kg = heat_kw / (vessel.burner_efficiency * boiler.full_fire_per_s)
    plain = replace(vessel, heating_value_kj_kg=heating_value_kj_kg, part_load=None)
    return _burning(plain, _corners(boiler))


def low_fire_per_s(boiler: Boiler) -> float:
    return _corners(boiler)[0][1] if boiler.physics is None else boiler.low_fire_per_s


def _working_bar(boiler: Boiler, header: Pressure | None) -> float:
    if header:
        return OwnControl.of(boiler, header.setpoint_bar).setpoint_bar
    # A step of load would empty a boiler that stores less than a minute of its steam.
    return max(ASSUMED_BAR, boiler.pressure_rise_bar_min)


def _stated(boiler: Boiler, working_bar: float | None = None) -> Vessel:
    """Its physics set the fuel at low and full fire, and its fuel curve the shape between."""
    assert boiler.physics
    vessel = Vessel(**boiler.physics.model_dump())
    if working_bar:
        vessel = replace(vessel, pressure_bar=working_bar)
    curve = boiler.fuel_curve
    if curve.is_straight:
        return vessel
    corners = [
        (kg_s, vessel.steady_fuel_per_s(curve.onto_chord(kg_s))) for kg_s, _ in curve.corners
    ]
    return _burning(vessel, corners)


def _derived(boiler: Boiler, working_bar: float) -> Vessel:
    """It burns its fuel curve, stores what `pressure_rise_bar_min` says, and loses its standby
    fuel. Its nominal efficiency is that at full fire."""
    unit = Vessel(working_bar, 1.0, 0.0, 1.0, boiler.efficiency, 1.0, _FEEDWATER_KJ_KG)
    steam_kw = boiler.steam_max_kg_s * unit.rise_kj_kg
    storage_kj_bar = boiler.storage_kg_bar * unit.rise_kj_kg
    loss_kw = steam_kw * _loss_part(boiler, unit)
    fuel_heat_kj = (steam_kw + loss_kw) / boiler.full_fire_per_s
    unit = replace(
        unit, heating_value_kj_kg=fuel_heat_kj / boiler.efficiency, standing_loss_kw=loss_kw
    )
    vessel = _sized(unit, storage_kj_bar, 0.5)
    if boiler.cold_startup_min is not None:
        net_kw = fuel_heat_kj * boiler.starting_per_s - loss_kw
        vessel = _lightened(vessel, net_kw * life_cycle.start_s(boiler, cold=True))
    return _burning(vessel, _corners(boiler))


def _loss_part(boiler: Boiler, vessel: Vessel) -> float:
    """The standing loss, as a part of the heat in the steam at full load."""
    full_per_s = boiler.full_fire_per_s
    if boiler.has_standby:
        cooler = vessel.loss_kw(STANDBY * vessel.pressure_bar) / vessel.standing_loss_kw
        of_fire = min(max(boiler.standby_per_s / cooler / full_per_s, _LEAST_FUEL), 0.5)
        return of_fire / (1 - of_fire)
    least, most = _LOSS_RANGE
    if boiler.fuel is Fuel.ELECTRICITY:
        least = _LEAST_ELECTRIC_LOSS
    slope, idle_per_s = boiler.fuel_curve.lines[0]
    part = max(idle_per_s / (slope * boiler.steam_max_kg_s), least)
    if boiler.cold_after_min is not None:
        # By the time that it counts as cold it should no longer be hot. If it can, it should have
        # lost no more by then than a warm start's fuel restores.
        rest_min = boiler.cold_after_min
        restored_min = boiler.startup_min * boiler.starting_per_s / full_per_s
        unhot_min = 1.3 * (1 - life_cycle.HOT) * vessel.pressure_bar / boiler.pressure_rise_bar_min
        part = max(min(part, restored_min / (rest_min + boiler.startup_min)), unhot_min / rest_min)
    return min(part, most)


def _sized(vessel: Vessel, storage_kj_bar: float, water_part: float) -> Vessel:
    metal_kg = _METAL_KG_M3 * water_part
    unit = replace(vessel, volume_m3=1.0, metal_kg=metal_kg, water_part=water_part)
    volume_m3 = storage_kj_bar / unit.storage_kj_bar(unit.working_state)
    return replace(unit, volume_m3=volume_m3, metal_kg=volume_m3 * metal_kg)


def _lightened(vessel: Vessel, cold_start_kj: float) -> Vessel:
    """With the same storage, but so little water and steel that this heat starts it from cold.

    Steam space stores heat only under pressure, so it takes far less to warm up.
    """
    if vessel.heat_from_cold_kj <= cold_start_kj:
        return vessel
    storage_kj_bar = vessel.storage_kj_bar(vessel.working_state)
    sat = saturation(vessel.pressure_bar)
    low, high = 1 / (1 + sat.water_kg_m3 / (_LEAST_WATER * sat.steam_kg_m3)), vessel.water_part
    for _ in range(20):
        middle = (low + high) / 2
        fits = _sized(vessel, storage_kj_bar, middle).heat_from_cold_kj <= cold_start_kj
        low, high = (middle, high) if fits else (low, middle)
    return _sized(vessel, storage_kj_bar, low)


def _corners(boiler: Boiler) -> list[Corner]:
    (low_kg_s, fuel_per_s), *others = boiler.fuel_curve.corners
    return [(low_kg_s, max(fuel_per_s, _LEAST_FUEL * others[0][1])), *others]


def _burning(vessel: Vessel, corners: list[Corner]) -> Vessel:
    """The same vessel, with the efficiencies that make it burn these."""
    effective = {fuel_per_s: vessel.steady_fuel_per_s(kg_s) for kg_s, fuel_per_s in corners}
    lit = {fuel_per_s: per_s for fuel_per_s, per_s in effective.items() if fuel_per_s and per_s}
    return replace(vessel, part_load=PartLoad((0.0, *lit), (0.0, *lit.values())))
