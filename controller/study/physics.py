"""Whether each boiler's physics can be simulated, and agree with the rest of the plant file."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.errors import InputError
from controller.plant import life_cycle
from controller.plant.boiler import Boiler
from controller.plant.fuel import KEYS, Fuel
from controller.plant.schema import Plant
from controller.study.vessels import refired, vessel_of
from plantsim.controllers.off_line import STANDBY
from plantsim.physics.vessel import Vessel

_SAME_PRESSURE = 0.05
_HUNTS_FROM = 3.0  # Times the stated rise of pressure.
# The savings at stake are of this size. A rounded figure at a very low fire is given more room.
_SAME_FUEL = 0.01
_LEAST_FIRE = 0.1
_DEARER = 1.5  # Times the plant file's fuel for a cold start or for standby.


class Burn(NamedTuple):
    """The fuel that one load takes."""

    by_physics_kg_s: float
    by_curve_kg_s: float

    @property
    def excess_pct(self) -> float | None:
        """Of the physics over the fuel curve, unless that has no fuel at all."""
        if not self.by_curve_kg_s:
            return None
        return round(100 * (self.by_physics_kg_s / self.by_curve_kg_s - 1), 2)

    @property
    def words(self) -> str:
        if (pct := self.excess_pct) is None:
            return f"{self.by_physics_kg_s:.2g} kg/s more"
        return f"{abs(pct):.1f}% {'less' if pct < 0 else 'more'}"


class FuelMismatch(NamedTuple):
    """A boiler whose physics burn another amount than its fuel curve says."""

    boiler: str
    low_fire: Burn
    full_fire: Burn
    fuel: Fuel = Fuel.GAS

    @property
    def text(self) -> str:
        return (
            f"{self.boiler}'s physics burn {self.low_fire.words} {self.fuel} than its fuel curve "
            f"at low fire, and {self.full_fire.words} at full fire."
        )


def check_physics(plant: Plant, source: str) -> None:
    """Refuse physics that are far from the boiler's fuel curve, or from its working pressure."""
    faults = []
    for number, boiler in enumerate(plant.boilers, start=1):
        place = f"{source}: boiler {number} ({boiler.name}): physics"
        if boiler.physics is None:
            continue
        own_bar = boiler.physics.pressure_bar
        if plant.pressure and not _suits_the_header(plant, boiler, own_bar):
            faults.append(
                f"{place}.pressure_bar: is {own_bar:g}, far from that of the header "
                f"that the boiler feeds ({plant.pressure.setpoint_bar:g})"
            )
        fuel_kg_s = vessel_of(boiler, plant.pressure).steady_fuel_per_s(boiler.steam_max_kg_s)
        if not 0.5 < fuel_kg_s / boiler.full_fire_per_s < 1.5:
            faults.append(
                f"{place}: takes {fuel_kg_s:.3g} kg/s of {boiler.fuel} at full load, "
                f"far from {KEYS[boiler.fuel][1]} ({boiler.full_fire_per_s:g})"
            )
    if faults:
        raise InputError("\n".join(faults))


def _suits_the_header(plant: Plant, boiler: Boiler, own_bar: float) -> bool:
    assert plant.pressure
    header_bar = plant.pressure.setpoint_bar
    if boiler.command == "steam" and own_bar > header_bar:  # Its flow valve takes the difference.
        return True
    expected_bar = header_bar, plant.own_control(boiler).setpoint_bar
    return any(abs(own_bar / bar - 1) <= _SAME_PRESSURE for bar in expected_bar)


def fuel_mismatches(plant: Plant) -> Iterator[FuelMismatch]:
    """Both are straight between the fuel curve's corners, so they differ most at one of those."""
    for boiler, vessel in _vessels(plant):
        corners = boiler.fuel_curve.corners
        burns = [Burn(vessel.steady_fuel_per_s(kg_s), per_s) for kg_s, per_s in corners]
        least_kg_s = _LEAST_FIRE * boiler.full_fire_per_s
        if any(abs(own - curve) > _SAME_FUEL * max(curve, least_kg_s) for own, curve in burns):
            yield FuelMismatch(boiler.name, burns[0], burns[-1], boiler.fuel)


def fuel_notes(plant: Plant) -> list[str]:
    """One for each mismatch, and then what to do about them."""
    mismatches = list(fuel_mismatches(plant))
    keys = dict.fromkeys(" and ".join(KEYS[mismatch.fuel][:2]) for mismatch in mismatches)
    advice = (
        "Plans follow the fuel curve, and the simulator the physics. To make them agree, look at "
        f"{', '.join(keys)}, and in [boiler.physics] at heating_value_kj_kg and "
        "burner_efficiency (both on the higher heating value, or both on the lower), "
        "standing_loss_kw and feedwater_kj_kg."
    )
    return [*(mismatch.text for mismatch in mismatches), advice] if mismatches else []


def physics_notes(plant: Plant) -> Iterator[str]:
    """All that makes a simulation differ from what the supervisor is told."""
    yield from fuel_notes(plant)
    for boiler, vessel in _vessels(plant):
        if plant.pressure:
            yield from _header_notes(plant, boiler, vessel)
        for fuel in boiler.fuels:
            fired = boiler.fired_on(fuel)
            yield from _warming_notes(fired, vessel if fired is boiler else refired(vessel, fired))


def _header_notes(plant: Plant, boiler: Boiler, vessel: Vessel) -> Iterator[str]:
    stated = boiler.pressure_rise_bar_min
    full_fire_kw = vessel.fuel_heat_kj * boiler.full_fire_per_s
    rise_bar_min = 60 * full_fire_kw / vessel.storage_kj_bar(vessel.working_state)
    if rise_bar_min > _HUNTS_FROM * stated:
        yield (
            f"{boiler.name} may hunt: by its physics, pressure_rise_bar_min should be "
            f"{rise_bar_min:.1f}, not {stated:g}."
        )
    own = plant.own_control(boiler)
    apart_bar = abs(vessel.pressure_bar - own.setpoint_bar)
    if boiler.command in ("pressure", "enable") and apart_bar > own.droop_bar / 10:
        yield (
            f"{boiler.name}'s own controller holds physics.pressure_bar ({vessel.pressure_bar:g}), "
            f"but the supervisor expects {own.setpoint_bar:g}. Set own_setpoint_bar to match."
        )


def _warming_notes(boiler: Boiler, vessel: Vessel) -> Iterator[str]:
    name, (_, _, starting_key, standby_key, *_) = boiler.name, KEYS[boiler.fuel]
    electric = boiler.fuel is Fuel.ELECTRICITY
    holding_per_s = vessel.loss_kw(STANDBY * vessel.pressure_bar) / vessel.fuel_heat_kj
    if boiler.has_standby and not electric and holding_per_s > _DEARER * boiler.standby_per_s:
        yield (
            f"{name} burns {holding_per_s:.2g} kg/s in standby to make up its standing loss, "
            f"not {standby_key} ({boiler.standby_per_s:g})."
        )
    if boiler.cold_startup_min is None:
        return
    start_s, heat_kj = life_cycle.start_s(boiler, cold=True), vessel.heat_from_cold_kj
    loss_kw = vessel.standing_loss_kw / 2  # On the way up from ambient.
    quickest_s = heat_kj / (vessel.fuel_heat_kj * boiler.full_fire_per_s - loss_kw)
    keys = "its physics" if boiler.physics else "pressure_rise_bar_min"
    if quickest_s > start_s:
        yield (
            f"{name} will be late from cold{f' on {boiler.fuel}' if boiler.fuels[1:] else ''}: "
            f"by {keys} it needs {quickest_s / 60:.0f} min at full fire, "
            f"and cold_startup_min is {boiler.cold_startup_min:g}."
        )
        return
    needed_per_s = (heat_kj / start_s + loss_kw) / vessel.fuel_heat_kj
    if needed_per_s > _DEARER * boiler.starting_per_s:
        flow = f"{needed_per_s:.0f} kW" if electric else f"{needed_per_s:.2g} kg/s of {boiler.fuel}"
        yield (
            f"{name}'s start from cold takes {flow} by {keys}, and plans "
            f"{'and the simulated meter ' if electric else ''}count on "
            f"{starting_key} ({boiler.starting_per_s:g})."
        )


def _vessels(plant: Plant) -> list[tuple[Boiler, Vessel]]:
    return [(boiler, vessel_of(boiler, plant.pressure)) for boiler in plant.boilers]
