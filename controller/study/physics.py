"""Whether each boiler's physics can be simulated, and agree with the rest of the plant file."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.errors import InputError
from controller.plant import life_cycle
from controller.plant.boiler import Boiler
from controller.plant.schema import Plant
from controller.study.vessels import vessel_of
from plantsim.controllers.off_line import STANDBY
from plantsim.physics.vessel import Vessel

_SAME_PRESSURE = 0.05
_HUNTS_FROM = 3.0  # Times the stated rise of pressure.
# The savings at stake are of this size. A rounded figure at a very low fire is given more room.
_SAME_FUEL = 0.01
_LEAST_FIRE = 0.1
_DEARER = 1.5  # Times the plant file's gas for a cold start or for standby.


class Burn(NamedTuple):
    """The gas that one load takes."""

    by_physics_kg_s: float
    by_curve_kg_s: float

    @property
    def excess_pct(self) -> float | None:
        """Of the physics over the fuel curve, unless that has no gas at all."""
        if not self.by_curve_kg_s:
            return None
        return round(100 * (self.by_physics_kg_s / self.by_curve_kg_s - 1), 2)

    @property
    def words(self) -> str:
        if (pct := self.excess_pct) is None:
            return f"{self.by_physics_kg_s:.2g} kg/s more"
        return f"{abs(pct):.1f}% {'less' if pct < 0 else 'more'}"


class FuelMismatch(NamedTuple):
    """A boiler whose physics burn another amount of gas than its fuel curve says."""

    boiler: str
    low_fire: Burn
    full_fire: Burn

    @property
    def text(self) -> str:
        return (
            f"{self.boiler}'s physics burn {self.low_fire.words} gas than its fuel curve at low "
            f"fire, and {self.full_fire.words} at full fire."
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
        gas_kg_s = vessel_of(boiler, plant.pressure).steady_gas_kg_s(boiler.steam_max_kg_s)
        if not 0.5 < gas_kg_s / boiler.full_fire_per_s < 1.5:
            faults.append(
                f"{place}: takes {gas_kg_s:.3g} kg/s of gas at full load, "
                f"far from gas_at_max_kg_s ({boiler.full_fire_per_s:g})"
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
        burns = [Burn(vessel.steady_gas_kg_s(kg_s), gas) for kg_s, gas in boiler.fuel_curve.corners]
        least_kg_s = _LEAST_FIRE * boiler.full_fire_per_s
        if any(abs(own - curve) > _SAME_FUEL * max(curve, least_kg_s) for own, curve in burns):
            yield FuelMismatch(boiler.name, burns[0], burns[-1])


def fuel_notes(plant: Plant) -> list[str]:
    """One for each mismatch, and then what to do about them."""
    notes = [mismatch.text for mismatch in fuel_mismatches(plant)]
    advice = (
        "Plans follow the fuel curve, and the simulator the physics. To make them agree, look at "
        "gas_at_min_kg_s and gas_at_max_kg_s, and in [boiler.physics] at heating_value_kj_kg and "
        "burner_efficiency (both on the higher heating value, or both on the lower), "
        "standing_loss_kw and feedwater_kj_kg."
    )
    return [*notes, advice] if notes else []


def physics_notes(plant: Plant) -> Iterator[str]:
    """All that makes a simulation differ from what the supervisor is told."""
    yield from fuel_notes(plant)
    for boiler, vessel in _vessels(plant):
        if plant.pressure:
            yield from _header_notes(plant, boiler, vessel)
        yield from _warming_notes(boiler, vessel)


def _header_notes(plant: Plant, boiler: Boiler, vessel: Vessel) -> Iterator[str]:
    stated = boiler.pressure_rise_bar_min
    full_fire_kw = vessel.heat_kj_kg * boiler.full_fire_per_s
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
    holding_kg_s = vessel.loss_kw(STANDBY * vessel.pressure_bar) / vessel.heat_kj_kg
    if boiler.standby_gas_kg_s is not None and holding_kg_s > _DEARER * boiler.standby_gas_kg_s:
        yield (
            f"{boiler.name} burns {holding_kg_s:.2g} kg/s in standby to make up its standing loss, "
            f"not standby_gas_kg_s ({boiler.standby_gas_kg_s:g})."
        )
    if boiler.cold_startup_min is None:
        return
    start_s, heat_kj = life_cycle.start_s(boiler, cold=True), vessel.heat_from_cold_kj
    loss_kw = vessel.standing_loss_kw / 2  # On the way up from ambient.
    quickest_s = heat_kj / (vessel.heat_kj_kg * boiler.full_fire_per_s - loss_kw)
    gas_kg = (heat_kj + loss_kw * start_s) / vessel.heat_kj_kg
    keys = "its physics" if boiler.physics else "pressure_rise_bar_min"
    if quickest_s > start_s:
        yield (
            f"{boiler.name} will be late from cold: by {keys} it needs {quickest_s / 60:.0f} min "
            f"at full fire, and cold_startup_min is {boiler.cold_startup_min:g}."
        )
    elif gas_kg > _DEARER * boiler.starting_per_s * start_s:
        yield (
            f"{boiler.name}'s start from cold takes {gas_kg / start_s:.2g} kg/s of gas by {keys}, "
            f"and plans count on gas_starting_kg_s ({boiler.starting_per_s:g})."
        )


def _vessels(plant: Plant) -> list[tuple[Boiler, Vessel]]:
    return [(boiler, vessel_of(boiler, plant.pressure)) for boiler in plant.boilers]
