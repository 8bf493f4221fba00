"""What control needs of the boilers' links, beyond what it takes to watch them."""

from collections.abc import Iterator

from controller.plant.boiler import Boiler
from controller.plant.command_style import HOLD_THEIR_OWN
from controller.plant.fuel import KEYS, Fuel
from controller.plant.schema import Plant
from drivers.link import Link, by_module
from drivers.points import HEADER, ON_OIL, OTHER_LOAD, STANDBY

WAIVER = "control_without_watchdog"
_SUPPLY_KEYS = {Fuel.GAS: "header.gas_max_kg_s", Fuel.OIL: "oil.max_kg_s"}


def control_faults(plant: Plant) -> Iterator[str]:
    """Why the plant can only be watched, each after its place in the plant file."""
    links = plant.links
    modules = by_module(links)
    for number, boiler in enumerate(plant.boilers, 1):
        link = links[boiler.name]
        causes = [*_lacking_commands(plant, boiler, link)] or _lacking_watchdog(
            plant, boiler, link, alone=len(modules[link.module]) == 1
        )
        yield from (f"boiler {number} ({boiler.name}): link.profile: {cause}" for cause in causes)


def control_notes(plant: Plant) -> Iterator[str]:
    """For `check`: why control would be refused, what is not read, and what a hand-back leaves."""
    for fault in control_faults(plant):
        yield f"`run` needs --advise, because of {fault}."
    links = plant.links
    for boiler in plant.boilers:
        yield from (f"{boiler.name} {note}" for note in _hand_back_notes(links[boiler.name]))
    yield from _unread_notes(plant)
    yield from _supply_notes(plant)


def _unread_notes(plant: Plant) -> Iterator[str]:
    for boiler in plant.boilers:
        if len(boiler.fuels) > 1 and ON_OIL not in plant.points(boiler.name):
            yield f"{boiler.name}'s profile has no {ON_OIL}, so it is taken to burn {boiler.fuel}."
    if plant.other_load_max_kw is not None and OTHER_LOAD not in plant.points(HEADER):
        yield (
            f"The header's profile has no {OTHER_LOAD}, so the rest of the site is always taken "
            f"to draw other_load_max_kw ({plant.other_load_max_kw:g})."
        )


def _supply_notes(plant: Plant) -> Iterator[str]:
    def full_per_s(fuel: Fuel) -> float:
        return sum(b.fired_on(fuel).full_fire_per_s for b in plant.boilers if fuel in b.fuels)

    enables = any(boiler.link.control_without_watchdog for boiler in plant.boilers)
    for fuel, key in _SUPPLY_KEYS.items():
        if enables and full_per_s(fuel) > plant.supply_per_s(fuel):
            yield (
                "A hand-back enables every boiler that has no watchdog, and together the boilers "
                f"can draw more than {key} ({plant.supply_per_s(fuel):g})."
            )
    cap_kw, own_kw = plant.supply_per_s(Fuel.ELECTRICITY), full_per_s(Fuel.ELECTRICITY)
    if own_kw and own_kw + (plant.other_load_max_kw or 0.0) > cap_kw:
        yield (
            f"Under local control the electric boilers can pass electricity.max_kw ({cap_kw:g}). "
            "Only a limit in their own controllers holds it then."
        )


def _lacking_commands(plant: Plant, boiler: Boiler, link: Link) -> Iterator[str]:
    wanted = {"run": "control"}
    if point := plant.style_of(boiler).point:
        by_default = f"a plant {'with' if plant.pressure else 'without'} [pressure]"
        wanted[point] = f'command = "{boiler.command}"' if boiler.command else by_default
    if boiler.has_standby:
        wanted[STANDBY] = KEYS[boiler.fuel][3]
    names = {point.name for point in link.points(boiler.name)}
    return (
        f"has no {name}, which {why} needs" for name, why in wanted.items() if name not in names
    )


def _lacking_watchdog(plant: Plant, boiler: Boiler, link: Link, alone: bool) -> Iterator[str]:
    if link.watchdog.fed_by == "any-request" and not alone:
        yield "has a watchdog that its neighbours' polls would feed, so it could not be handed back"
    if link.watchdog.exists:
        return
    if boiler.command in HOLD_THEIR_OWN:
        if not link.control_without_watchdog:
            yield (
                "has no watchdog, so a boiler that we had disabled would stay off if we died; "
                f"to accept that, set {WAIVER} = true in its link"
            )
    elif plant.style_of(boiler).sets_fire:
        yield "has no watchdog, so its firing rate would stand still if the link were lost"
    elif link.profile and link.profile.watchdog is None:
        yield "has no [watchdog], which says how the device notices that we are gone"


def _hand_back_notes(link: Link) -> Iterator[str]:
    if link.profile is None or link.profile.point.run is None:
        return
    if link.control_without_watchdog:
        yield "has no watchdog: a clean stop enables it, but it can stay off if we die."
        return
    if link.profile.watchdog and not link.watchdog.exists:
        yield "has no watchdog: it keeps our last commands until someone selects local control."
    if link.profile.point.run.outlives_link:
        yield "keeps our last `run` after a hand-back: once stopped, it must be enabled by hand."
