"""Whether `[boiler.physics]` can be simulated, and agrees with the rest of the plant file."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.errors import InputError
from controller.plant.boiler import Boiler, Physics
from controller.plant.schema import Plant
from plantsim.physics.vessel import Vessel

_SAME_PRESSURE = 0.05
_HUNTS_FROM = 3.0  # Times the stated rise of pressure.
# The savings at stake are of this size. A rounded figure at a very low fire is given more room.
_SAME_FUEL = 0.01
_LEAST_FIRE = 0.1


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
    """Refuse a plant that cannot be simulated, or whose physics are far from its fuel curves."""
    faults = []
    for number, boiler in enumerate(plant.boilers, start=1):
        place = f"{source}: boiler {number} ({boiler.name}): physics"
        if boiler.physics is None:
            continue
        own_bar, header_bar = (
            boiler.physics.pressure_bar,
            plant.pressure and plant.pressure.setpoint_bar,
        )
        if header_bar and abs(own_bar / header_bar - 1) > _SAME_PRESSURE:
            faults.append(
                f"{place}.pressure_bar: is {own_bar:g}, far from that of the header "
                f"that the boiler feeds ({header_bar:g})"
            )
        gas_kg_s = _vessel(boiler.physics).steady_gas_kg_s(boiler.steam_max_kg_s)
        if not 0.5 < gas_kg_s / boiler.gas_at_max_kg_s < 1.5:
            faults.append(
                f"{place}: takes {gas_kg_s:.3g} kg/s of gas at full load, "
                f"far from gas_at_max_kg_s ({boiler.gas_at_max_kg_s:g})"
            )
    if faults:
        raise InputError("\n".join(faults))


def fuel_mismatches(plant: Plant) -> Iterator[FuelMismatch]:
    """Both are straight lines, so they differ most at low fire or at full fire."""
    for boiler, vessel in _vessels(plant):
        burns = (
            Burn(vessel.steady_gas_kg_s(boiler.steam_min_kg_s), boiler.gas_at_min_kg_s),
            Burn(vessel.steady_gas_kg_s(boiler.steam_max_kg_s), boiler.gas_at_max_kg_s),
        )
        least_kg_s = _LEAST_FIRE * boiler.gas_at_max_kg_s
        if any(abs(own - curve) > _SAME_FUEL * max(curve, least_kg_s) for own, curve in burns):
            yield FuelMismatch(boiler.name, *burns)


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
    for boiler, vessel in _vessels(plant) if plant.pressure else ():
        stated = boiler.pressure_rise_bar_min
        full_fire_kw = vessel.heat_kj_kg * boiler.gas_at_max_kg_s
        rise_bar_min = 60 * full_fire_kw / vessel.storage_kj_bar(vessel.working_state)
        if rise_bar_min > _HUNTS_FROM * stated:
            yield (
                f"{boiler.name} may hunt: by its physics, pressure_rise_bar_min should be "
                f"{rise_bar_min:.1f}, not {stated:g}."
            )


def _vessels(plant: Plant) -> list[tuple[Boiler, Vessel]]:
    return [(boiler, _vessel(boiler.physics)) for boiler in plant.boilers if boiler.physics]


def _vessel(physics: Physics) -> Vessel:
    return Vessel(**physics.model_dump())
