"""`boilerhouse check`"""

import math
from argparse import Namespace
from collections.abc import Iterator

from controller.cli.assumed import print_assumed
from controller.cli.check_fuels import break_evens, supply_notes
from controller.cli.check_settings import setting_notes, setting_rows
from controller.cli.inputs import check_credentials
from controller.cli.terminal import print_columns, print_table
from controller.errors import InputError
from controller.northbound.check import northbound_faults, scada_notes
from controller.northbound.webhook.target import notes_on, target_of
from controller.operations.units import PlantUnits, brief, plant_units
from controller.plant.boiler import Boiler
from controller.plant.command_style import STYLE_NAMES
from controller.plant.cost import full_load_cost_per_t
from controller.plant.file.certificates import certificate_warnings
from controller.plant.file.control_needs import control_notes
from controller.plant.file.load import inspect_plant
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.study.physics import fuel_notes
from controller.tracking.fuel_mix import FuelMix
from controller.tracking.reference import default_response, mismatch_kg_s, reference_response
from controller.tracking.tracker import Tracker
from drivers.clock import Clock
from drivers.link import Link, by_endpoint
from drivers.units import PRESSURES


def main(args: Namespace) -> None:
    plant, assumed, unlinked = inspect_plant(args.plant)
    check_credentials(plant)
    if faults := northbound_faults(plant):
        raise InputError("\n".join(faults))
    mix, units = FuelMix(plant), plant_units(plant)
    capacity = brief(units.steam, plant.capacity_kg_s)
    print(f"{args.plant}: OK. {plant.site.name}, up to {capacity} of steam.")
    if pressure := plant.pressure:
        print(f"The header is held at {_both_ways(pressure.setpoint_bar, units.pressure.name)}.")
    print()
    print_table(list(_boilers(plant, mix, units)))
    print()
    for line in break_evens(plant):
        print(line, end="\n\n")
    links = [
        [name, "none", ""] if name in unlinked else [name, link.address, link.profile_name]
        for name, link in plant.links.items()
    ]
    if len(unlinked) < len(links):
        print_columns([["Device", "Link", "Profile"], *links])
    if unlinked:
        print(f"Before run, probe or plantsim, give a link to: {', '.join(unlinked)}.")
    print()
    print_columns(list(setting_rows(plant)))
    if assumed:
        print()
        print_assumed(plant, assumed)
    for note in _notes(plant, mix):
        print(f"Note: {note}")
    for warning in certificate_warnings(plant, args.plant.parent, Clock().now_s()):
        print(f"Warning: {warning}")


def _both_ways(bar: float, unit: str) -> str:
    name = unit.removesuffix("g")
    absolute, gauge = (round(PRESSURES[each].from_ours(bar), 2) for each in (name, f"{name}g"))
    return f"{absolute:g} {name} absolute ({gauge:g} {name}g)"


def _boilers(plant: Plant, mix: FuelMix, units: PlantUnits) -> Iterator[list[str]]:
    """A dual-fuel burner has a row for each fuel."""
    steam, on_gas = units.steam, plant.fuels == (Fuel.GAS,)
    fuel_headings = (
        ("Within gas margins", f"Gas {units.gas_label}") if on_gas else ("Within margins", "Fuel")
    )
    cost_heading = f"{plant.site.currency}/{units.steam_amount.name} at full load"
    yield ["Boiler", "Command", f"Steam {steam.name}", *fuel_headings, cost_heading]

    def firing(boiler: Boiler) -> list[str]:
        ends = map(units.fuel(boiler.fuel).number, (boiler.low_fire_per_s, boiler.full_fire_per_s))
        unit = "" if on_gas else f" {units.fuel_label(boiler.fuel)} {boiler.fuel}"
        cost = units.per_amount(full_load_cost_per_t(plant.prices, boiler))
        return [" to ".join(ends) + unit, f"{cost:.2f}"]

    floors_kg_s, ceilings_kg_s, _ = mix.envelope({})
    for boiler, *margins_kg_s in zip(plant.boilers, floors_kg_s, ceilings_kg_s, strict=True):
        yield [
            boiler.name,
            STYLE_NAMES[plant.style_of(boiler)],
            " to ".join(map(steam.number, (boiler.steam_min_kg_s, boiler.steam_max_kg_s))),
            " to ".join(map(steam.number, margins_kg_s)),
            *firing(boiler),
        ]
        for fuel in set(boiler.fuels) - {boiler.fuel}:
            yield [f"{boiler.name} on {fuel}", "", "", "", *firing(boiler.fired_on(fuel))]


def _notes(plant: Plant, mix: FuelMix) -> Iterator[str]:
    """What is valid, but may not be meant."""
    yield from control_notes(plant)
    for first, *_ in (group.values() for group in by_endpoint(plant.links).values()):
        yield from _exposure_notes(first)
    if plant.scada:
        yield from scada_notes(plant.scada)
    if plant.pressure and plant.pressure.response_s < 2 * plant.tracking.step_s:
        yield "pressure.response_s is below twice tracking.step_s, so pressure may swing."
    yield from supply_notes(plant)
    yield from setting_notes(plant)
    if mix.gas:
        yield from _tracking_notes(plant, mix.gas)
    yield from fuel_notes(plant)
    if plant.webhook:
        yield from (f"webhook: {note}." for note in notes_on(target_of(plant.webhook)))


def _tracking_notes(plant: Plant, tracker: Tracker) -> Iterator[str]:
    """The tracking MPC has only the boilers on gas."""
    on_gas = tuple(boiler for boiler in plant.boilers if boiler.fuel is Fuel.GAS)
    reference = reference_response(plant.model_copy(update={"boilers": on_gas}))
    gas = plant_units(plant).gas
    for boiler in on_gas:
        mismatch = mismatch_kg_s(boiler, reference, default_response(plant, boiler))
        if mismatch > tracker.disturbance_kg_s and math.isfinite(plant.header.gas_max_kg_s):
            yield (
                f"{boiler.name}'s gas can differ from the common model by "
                f"{brief(gas, mismatch, 2)} in a step, more than tracking.disturbance_kg_s "
                f"({brief(gas, tracker.disturbance_kg_s, 2)}). "
                "The header's gas limit may be passed briefly."
            )


def _exposure_notes(link: Link) -> Iterator[str]:
    login = link.login
    if link.security != "none" or (link.endpoint.on_loopback and not login):
        return
    note = f"{link.endpoint} is not encrypted: readings and commands can be read and forged."
    if login is None:
        yield note
    elif login.exposes_password:
        yield (
            f"{note} The password of {login.user} is exposed too: it goes to whoever answers "
            "there, and in the clear unless the server offers to encrypt it."
        )
    else:
        yield (
            f"{note} The user's name, {login.user}, can be read too. The password goes only "
            "encrypted, to a trusted server."
        )
