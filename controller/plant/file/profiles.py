"""Reading the profiles that a plant file names, and checking them against the plant's needs."""

import os
from collections.abc import Iterable, Iterator, Mapping
from importlib import resources
from pathlib import Path

from controller.errors import InputError
from controller.plant.boiler import Boiler
from controller.plant.command_style import HOLD_THEIR_OWN
from controller.plant.file.control_needs import WAIVER
from controller.plant.file.document import Document, read_document, refuse, validated
from controller.plant.file.faults import Fault, Place
from controller.plant.schema import Plant
from controller.text import closest
from drivers.encoding import Point
from drivers.link import Link, overlaps
from drivers.points import HEADER, HEARTBEAT, OTHER_LOAD, RUNNING
from drivers.profiles.checks import profile_faults
from drivers.profiles.schema import NODE, Profile, read_back_s
from drivers.registry import PROTOCOLS

_SHIPPED = Path(str(resources.files("config"))) / "profiles"
_HEADER_POINTS = ("alive", "demand_kg_s", "pressure_bar", OTHER_LOAD)
_MAY_BE_SHARED = ("alive", "remote", HEARTBEAT)
SCANS_IN_A_TIMEOUT = 3  # So that one lost heartbeat hands nothing back.
_COARSEST = 0.05  # Of a set-point's range.
_COARSEST_PRESSURE = 0.1  # Of the droop, and so of the boiler's full load.


def load_profile(path: Path, source: str | None = None) -> Profile:
    document = read_document(path)
    profile = validated(Profile, document, str(path))
    refuse(str(path), document, (Fault(*fault) for fault in profile_faults(profile)))
    return profile.model_copy(update={"source": source or str(path.absolute())})


def put_in_profiles(
    links: Iterable[tuple[Place, object]], folder: Path
) -> tuple[list[Fault], list[str]]:
    """Replace each profile's name by its content.

    Returns the links' faults, and what is wrong in each file that was refused.
    """
    faults: list[Fault] = []
    refusals: dict[str, None] = {}
    for place, link in links:
        if not isinstance(link, dict) or "profile" not in link:
            continue
        name = link.pop("profile")
        try:
            link["profile"] = load_profile(*_find(name, folder))
        except (LookupError, InputError) as error:
            cause = str(error)
            if isinstance(error, InputError):
                refusals[cause], cause = None, f"{name!r} cannot be used"
            faults.append(Fault((*place, "link", "profile"), cause))
            _excuse_node(link, name)
    return faults, list(refusals)


def unmet_needs(plant: Plant) -> Iterator[Fault]:
    """Those of watching it. A command point may be lacking, but one that is there must be sound."""
    links = plant.links
    places = {HEADER: ("header", "link")} | {
        boiler.name: ("boiler", index, "link") for index, boiler in enumerate(plant.boilers)
    }
    for cause in _header_needs(plant, links[HEADER]):
        yield Fault((*places[HEADER], "profile"), cause)
    if links[HEADER].control_without_watchdog:
        yield Fault((*places[HEADER], WAIVER), "is for a boiler's link")
    owners: dict[object, str] = {}
    for boiler in plant.boilers:
        link, place = links[boiler.name], places[boiler.name]
        for cause in (*_boiler_needs(plant, boiler, link), *_shared_nodes(boiler, link, owners)):
            yield Fault((*place, "profile"), cause)
        for cause in _waiver_faults(boiler, link):
            yield Fault((*place, WAIVER), cause)
    for name, cause in _shared_unit_faults(links):
        yield Fault(places[name], cause)


def _find(name: object, folder: Path) -> tuple[Path, str | None]:
    """A file beside the plant file wins over an example of the same name."""
    if not isinstance(name, str) or not name or not name.isprintable():
        raise LookupError("must be a file's name in quotes")
    path, examples = folder / name, {path.stem: path for path in _SHIPPED.glob("*.toml")}
    if os.path.exists(path):  # noqa: PTH110, as that of Path raises for a name that is too long.
        return path, None
    if name in examples:
        return examples[name], name
    beside = path.parent.glob("*.toml") if os.path.isdir(path.parent) else ()  # noqa: PTH112
    meant = closest(name, [*examples, *(os.path.relpath(other, folder) for other in beside)])
    hint = f"did you mean {meant!r}?" if meant else f"examples: {', '.join(sorted(examples))}"
    raise LookupError(f"there is no file {path}; {hint}")


def _excuse_node(link: Document, name: object) -> None:
    """Whether the link needs a node is for its profile to say."""
    if str(link.get("url")).startswith(tuple(p.scheme for p in PROTOCOLS if p.has_nodes)):
        link.setdefault("node", repr(name))


def _header_needs(plant: Plant, link: Link) -> Iterator[str]:
    if link.profile is None:
        return
    names = link.profile.entries
    if others := [name for name in names if name not in _HEADER_POINTS]:
        yield f"has a boiler's points ({', '.join(others)})"
    elif plant.pressure and "pressure_bar" not in names:
        yield "has no pressure_bar, which a plant with [pressure] needs"
    elif not plant.pressure and "demand_kg_s" not in names:
        yield "has no demand_kg_s, which a plant without [pressure] needs"


def _boiler_needs(plant: Plant, boiler: Boiler, link: Link) -> Iterator[str]:
    if link.profile is None:
        return
    points = {point.name: point for point in link.points(boiler.name)}
    if "demand_kg_s" in points:
        yield "has demand_kg_s, which is the header's; a boiler's is steam_kg_s"
    if OTHER_LOAD in link.profile.entries:
        yield f"has {OTHER_LOAD}, which is the header's; a boiler's is power_kw"
    if not points.keys() & {"mode", "on_line", RUNNING}:
        yield f"has no mode, nor on_line, starting and locked_out, nor {RUNNING} and locked_out"
    if (point := points.get(plant.style_of(boiler).point or "")) and not point.codes:
        yield from _setpoint_needs(plant, boiler, point)
    if link.watchdog.exists:
        yield from _watchdog_needs(plant, link)


def _setpoint_needs(plant: Plant, boiler: Boiler, point: Point) -> Iterator[str]:
    if point.name != "pressure_setpoint_bar":
        low, high, unit = 0.0, plant.style_of(boiler).written(boiler, boiler.steam_max_kg_s), ""
        coarsest, remedy = _COARSEST * high, "check scale and unit"
    elif plant.pressure:
        own = plant.own_control(boiler)
        low, high, unit = own.lowest_bar, own.highest_bar, " bar"
        coarsest = min(_COARSEST_PRESSURE * own.droop_bar, high - low)
        remedy = f"to steer its load it needs {coarsest:.3g} bar; check scale, unit and droop_pct"
    else:
        return
    if any(point.field(point.field_for(value)) is None for value in (low, high)):
        yield f"its {point.name} cannot hold {low:g} to {high:g}{unit}; check type, scale and unit"
    elif not point.kind.is_float and point.unit.factor > coarsest:
        yield f"its {point.name} moves in steps of {point.unit.factor:.3g}{unit}; {remedy}"


def _watchdog_needs(plant: Plant, link: Link) -> Iterator[str]:
    watchdog, scan_s = link.watchdog, plant.tracking.scan_s
    if watchdog.timeout_s < SCANS_IN_A_TIMEOUT * scan_s:
        yield (
            f"its watchdog's {watchdog.timeout_s:g} s are less than {SCANS_IN_A_TIMEOUT} scans; "
            f"shorten tracking.scan_s ({scan_s:g})"
        )
    elif watchdog.timeout_s < SCANS_IN_A_TIMEOUT * scan_s + (late_s := read_back_s(link.profile)):
        yield (
            f"its watchdog's {watchdog.timeout_s:g} s are less than {SCANS_IN_A_TIMEOUT} scans and "
            f"read_back_s ({late_s:g}), for which a heartbeat can wait; lengthen the watchdog"
        )


def _waiver_faults(boiler: Boiler, link: Link) -> Iterator[str]:
    if not link.control_without_watchdog:
        return
    if boiler.command not in HOLD_THEIR_OWN:
        yield (
            "is only for a boiler that holds its own pressure, with "
            'command = "pressure", "low-high" or "enable"'
        )
    elif link.watchdog.exists:
        yield f"has no use, as {link.profile_name} has a watchdog"


def _shared_nodes(boiler: Boiler, link: Link, owners: dict[object, str]) -> Iterator[str]:
    if link.profile and link.protocol.has_nodes:
        for point in (point for point in link.points(boiler.name) if point.command):
            owner = owners.setdefault((link.endpoint, point.place), boiler.name)
            if owner != boiler.name:
                yield f"its {point.name} is {owner}'s too; put {NODE} into its id or path"


def _shared_unit_faults(links: Mapping[str, Link]) -> Iterator[tuple[str, str]]:
    """Each after its device's name."""
    for name, point, owner, other in overlaps(links):
        link, owner = links[name], "the header" if owner == HEADER else owner
        remedy = "give each its own offset"
        if point.name == other.name and point.name in _MAY_BE_SHARED:
            remedy += ", or declare the point alike in both, with shared = true"
        place = link.place_of(point)
        yield name, f"its {point.name} ({place}) overlaps {owner}'s {other.name}; {remedy}"
    feeders: dict[object, str] = {}
    for name, link in links.items():
        for point in link.points(name):
            if point.shared and point.command:
                first = feeders.setdefault((link.module, point), name)
                if links[first].watchdog != link.watchdog:
                    yield name, f"shares {first}'s heartbeat, so needs the same [watchdog]"
