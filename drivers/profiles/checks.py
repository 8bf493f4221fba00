"""What makes a well-formed profile senseless or unsafe, whatever its plant."""

from collections.abc import Iterator
from itertools import combinations

from drivers.encoding import Kind, Point
from drivers.points import HEARTBEAT, MODE_FLAGS, RUNNING, TAKE_OVER, Mode
from drivers.profiles.layout import Ratings, point_of
from drivers.profiles.schema import NODE, Entry, EntryError, Points, Profile, Quantity
from drivers.registry import PROTOCOLS, protocols_in

_Fault = tuple[tuple[str, ...], str]


def profile_faults(profile: Profile) -> Iterator[_Fault]:
    """Each with its place in the file."""
    protocols = protocols_in(profile)
    if len(protocols) != 1:
        first, *others = (protocol.name for protocol in PROTOCOLS)
        tables = " or ".join(f"[{name}]" for name in others)
        yield (first,), f"a profile needs either this table or {tables}"
        return
    [protocol] = protocols
    points: dict[str, Point] = {}
    for name, entry in profile.entries.items():
        try:
            point = point_of(profile, name, NODE, Ratings())
            _check_field(point, entry)
            if point.command:
                _check_command(point, entry)
            protocol.check_point(profile, point)
            points[name] = point
        except EntryError as error:
            yield ("point", name, *filter(None, [error.key])), str(error)
    for a, b in combinations(points.values(), 2):
        if _clash(a, b) if a.place == b.place else protocol.overlap(a, b):
            yield ("point", b.name), f"overlaps {a.name}"
    yield from (_contact_faults if profile.point.running else _mode_faults)(profile.point)
    yield from _watchdog_faults(profile, points.get(HEARTBEAT))


def _check_field(point: Point, entry: Entry) -> None:
    if isinstance(entry, Quantity) and point.kind is Kind.BOOL:
        raise EntryError("", "is a number, so cannot be a bool or a coil")
    if point.bit is None and point.bits > 1:
        raise EntryError("bits", "needs bit, the lowest of them")
    if point.bit is not None:
        if point.kind.is_float or point.kind is Kind.BOOL:
            raise EntryError("bit", "needs a whole-number type")
        if point.bit + point.bits > (width := point.kind.bits):
            raise EntryError("bit", f"is past the end of a {point.kind.value} (0 to {width - 1})")
    for code in point.codes:
        if code.low < point.kind.limits[0] or code.high > point.largest_field:
            raise EntryError("", f"cannot hold the code {code.high}")
    for a, b in combinations(point.codes, 2):
        if a.meaning != b.meaning and max(a.low, b.low) <= min(a.high, b.high):
            raise EntryError("", f"gives the code {max(a.low, b.low)} two meanings")


def _check_command(point: Point, entry: Entry) -> None:
    if entry.eeprom:
        raise EntryError("eeprom", "a command is written cyclically, which would wear it out")
    if point.otherwise is not None:
        raise EntryError("", "is written, so needs both yes and no")


def _clash(a: Point, b: Point) -> bool:
    """Two readings may share a place, as may different bits."""
    return a.kind is not b.kind or (a.collides_with(b) and (a.command or b.command))


def _contact_faults(point: Points) -> Iterator[_Fault]:
    """Of a boiler that has a running contact in place of a mode."""
    if told := [name for name in ("mode", "on_line", "starting") if getattr(point, name)]:
        yield ("point", RUNNING), f"has no use beside {told[0]}; call it flame"
    elif not point.locked_out:
        yield ("point", "locked_out"), f"is missing, and needed beside {RUNNING}"


def _mode_faults(point: Points) -> Iterator[_Fault]:
    """A profile that tells the mode at all must be able to tell each."""
    flags = {name: getattr(point, name) for name in MODE_FLAGS}
    if point.mode is None:
        if any(flags.values()):
            cause = f"is missing, and needed where there is no mode and no {RUNNING}"
            yield from ((("point", name), cause) for name, flag in flags.items() if not flag)
        return
    for name in ("on_line", "starting"):
        if flags[name]:
            yield ("point", name), "has no use beside mode"
    needed = [mode.label for mode in Mode if mode is not Mode.STANDBY]
    untold = [label for label in needed if not getattr(point.mode, label)]
    if len(untold) < len(needed) or point.mode.standby:
        for label in untold:
            if not flags.get(label):
                yield ("point", "mode", label), "is missing"


def _watchdog_faults(profile: Profile, heartbeat: Point | None) -> Iterator[_Fault]:
    watchdog, entries = profile.watchdog, profile.entries
    if watchdog is None:
        if entries.keys() & {HEARTBEAT, TAKE_OVER}:
            yield ("watchdog",), "is missing; it says how the device notices that we are gone"
        return
    fed_by = f'fed_by = "{watchdog.fed_by}"'
    if watchdog.has_a_point != (HEARTBEAT in entries):
        cause = "is missing, and needed" if watchdog.has_a_point else "has no use"
        yield ("point", HEARTBEAT), f"{cause} with {fed_by}"
    if watchdog.fed_by == "any-request" and TAKE_OVER not in entries:
        yield ("point", TAKE_OVER), f"is missing; with {fed_by} a mere poll would take control"
    if watchdog.fed_by == "constant" and watchdog.value is None:
        yield ("watchdog", "value"), f"is missing, and needed with {fed_by}"
    if heartbeat and watchdog.value is not None and heartbeat.field_for(watchdog.value) is None:
        yield ("watchdog", "value"), "does not fit the heartbeat's point"
    if heartbeat and watchdog.fed_by == "counter":
        top = heartbeat.largest_field if watchdog.value is None else watchdog.value
        if top < 2:
            yield ("watchdog", "fed_by"), 'must be "toggle" for a heartbeat with only two values'
