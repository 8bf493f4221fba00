"""Reading the profiles that a plant file names, and checking them against the plant's needs."""

import os
from collections.abc import Iterable, Iterator
from importlib import resources
from pathlib import Path

from controller.errors import InputError
from controller.plant.boiler import Boiler
from controller.plant.command_style import CommandStyle
from controller.plant.file.document import Document, read_document, refuse, validated
from controller.plant.file.faults import Fault, Place
from controller.plant.schema import Plant
from controller.text import closest
from drivers.link import Link
from drivers.points import HEADER
from drivers.profiles.checks import profile_faults
from drivers.profiles.schema import NODE, Profile, read_back_s
from drivers.registry import PROTOCOLS

_SHIPPED = Path(str(resources.files("config"))) / "profiles"
_HEADER_POINTS = ("alive", "demand_kg_s", "pressure_bar")
SCANS_IN_A_TIMEOUT = 3  # So that one lost heartbeat hands nothing back.
_COARSEST = 0.05  # Of a set-point's range.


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
    links = plant.links
    for cause in _header_needs(plant, links[HEADER]):
        yield Fault(("header", "link", "profile"), cause)
    owners: dict[object, str] = {}
    for index, boiler in enumerate(plant.boilers):
        link = links[boiler.name]
        for cause in (*_boiler_needs(plant, boiler, link), *_shared_commands(boiler, link, owners)):
            yield Fault(("boiler", index, "link", "profile"), cause)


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
    if not points.keys() & {"mode", "on_line"}:
        yield "has no mode, nor on_line, starting and locked_out"
    if "run" not in points:
        yield "has no run"
    style = plant.style_of(boiler)
    if (name := style.point) not in points:
        having = "with" if plant.pressure else "without"
        yield f"has no {name}, which a plant {having} [pressure] needs"
    else:
        point, full = points[name], style.written(boiler, boiler.steam_max_kg_s)
        if any(point.field(point.field_for(value)) is None for value in (0.0, full)):
            yield f"its {name} cannot hold 0 to {full:g}; check type, scale and unit"
        elif not point.kind.is_float and point.unit.factor > _COARSEST * full:
            yield f"its {name} moves in steps of {point.unit.factor:.3g}; check scale and unit"
    yield from _watchdog_needs(plant, style, link)


def _shared_commands(boiler: Boiler, link: Link, owners: dict[object, str]) -> Iterator[str]:
    if link.profile and link.protocol.has_nodes:
        for point in (point for point in link.points(boiler.name) if point.command):
            if (
                owner := owners.setdefault((link.endpoint, point.place), boiler.name)
            ) != boiler.name:
                yield f"its {point.name} is {owner}'s too; put {NODE} into its id or path"


def _watchdog_needs(plant: Plant, style: CommandStyle, link: Link) -> Iterator[str]:
    watchdog, scan_s = link.watchdog, plant.tracking.scan_s
    if watchdog.fed_by == "nothing":
        if style.sets_fire:
            yield "has no watchdog, so its firing rate would stand still if the link were lost"
    elif watchdog.timeout_s < SCANS_IN_A_TIMEOUT * scan_s:
        yield (
            f"its watchdog's {watchdog.timeout_s:g} s are less than {SCANS_IN_A_TIMEOUT} scans; "
            f"shorten tracking.scan_s ({scan_s:g})"
        )
    elif watchdog.timeout_s < SCANS_IN_A_TIMEOUT * scan_s + (late_s := read_back_s(link.profile)):
        yield (
            f"its watchdog's {watchdog.timeout_s:g} s are less than {SCANS_IN_A_TIMEOUT} scans and "
            f"read_back_s ({late_s:g}), for which a heartbeat can wait; lengthen the watchdog"
        )
