"""`boilerhouse check`"""

from argparse import Namespace
from collections.abc import Iterator

from controller.cli.inputs import check_credentials
from controller.cli.terminal import print_columns, print_table
from controller.errors import InputError
from controller.northbound.check import northbound_faults, scada_notes
from controller.northbound.webhook.target import notes_on, target_of
from controller.plant.cost import full_load_cost_per_t
from controller.plant.file.certificates import certificate_warnings
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from controller.study.physics import fuel_notes
from controller.tracking.reference import default_response, mismatch_kg_s, reference_response
from controller.tracking.tracker import Tracker
from drivers.clock import Clock
from drivers.link import Link, by_endpoint
from drivers.units import ATMOSPHERE_BAR

_LEANEST_FUEL, _RICHEST_FUEL = 0.5, 55.0  # kg of steam from a kg: blast-furnace gas, and hydrogen.


def main(args: Namespace) -> None:
    plant = load_plant(args.plant)
    check_credentials(plant)
    if faults := northbound_faults(plant):
        raise InputError("\n".join(faults))
    tracker = Tracker(plant)
    floors_kg_s, ceilings_kg_s, _ = tracker.envelope()
    print(f"{args.plant}: OK. {plant.site.name}, up to {plant.capacity_kg_s:g} kg/s of steam.")
    if pressure := plant.pressure:
        print(
            f"The boilers take a firing rate, and the header is held at {pressure.setpoint_bar:g} "
            f"bar absolute ({pressure.setpoint_bar - ATMOSPHERE_BAR:.2f} barg)."
        )
    print()
    rows = [["Boiler", "Steam kg/s", "Within gas margins", f"{plant.site.currency}/t at full load"]]
    for index, boiler in enumerate(plant.boilers):
        rows.append(
            [
                boiler.name,
                f"{boiler.steam_min_kg_s:.3f} to {boiler.steam_max_kg_s:.3f}",
                f"{floors_kg_s[index]:.3f} to {ceilings_kg_s[index]:.3f}",
                f"{full_load_cost_per_t(plant, boiler):.2f}",
            ]
        )
    print_table(rows)
    print()
    links = [[name, link.address, link.profile_name] for name, link in plant.links.items()]
    print_columns([["Device", "Link", "Profile"], *links])
    for note in _notes(plant, tracker):
        print(f"Note: {note}")
    for warning in certificate_warnings(plant, args.plant.parent, Clock().now_s()):
        print(f"Warning: {warning}")


def _notes(plant: Plant, tracker: Tracker) -> Iterator[str]:
    """What is valid, but may not be meant."""
    for name, link in plant.links.items():
        yield from (f"{name} {note}" for note in _hand_back_notes(link))
    for first, *_ in (group.values() for group in by_endpoint(plant.links).values()):
        yield from _exposure_notes(first)
    if plant.scada:
        yield from scada_notes(plant.scada)
    if plant.pressure and plant.pressure.response_s < 2 * plant.tracking.step_s:
        yield "pressure.response_s is below twice tracking.step_s, so pressure may swing."
    reference = reference_response(plant)
    for boiler in plant.boilers:
        steam_per_gas = boiler.steam_max_kg_s / boiler.gas_at_max_kg_s
        if not _LEANEST_FUEL < steam_per_gas < _RICHEST_FUEL:
            yield (
                f"{boiler.name} makes {steam_per_gas:.2g} kg of steam from a kg of gas, where "
                "natural gas makes about 19. Are both flows in kg/s?"
            )
        if boiler.startup_min and boiler.gas_starting_kg_s > plant.header.gas_max_kg_s:
            yield (
                f"{boiler.name} can never start, as its gas_starting_kg_s is above "
                f"header.gas_max_kg_s ({plant.header.gas_max_kg_s:g})."
            )
        mismatch = mismatch_kg_s(boiler, reference, default_response(plant, boiler))
        if mismatch > tracker.disturbance_kg_s:
            yield (
                f"{boiler.name}'s gas can differ from the common model by {mismatch:.2g} "
                f"kg/s in a step, more than tracking.disturbance_kg_s "
                f"({tracker.disturbance_kg_s:.2g}). The header's gas limit may be passed briefly."
            )
    yield from fuel_notes(plant)
    if plant.webhook:
        yield from (f"webhook: {note}." for note in notes_on(target_of(plant.webhook)))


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


def _hand_back_notes(link: Link) -> Iterator[str]:
    if link.watchdog.fed_by == "nothing":
        yield "has no watchdog: it keeps our last commands until someone selects local control."
    if link.profile and link.profile.point.run and link.profile.point.run.outlives_link:
        yield "keeps our last `run` after a hand-back: once stopped, it must be enabled by hand."
