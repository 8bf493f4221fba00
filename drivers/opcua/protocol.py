"""What OPC UA asks of a link and a profile."""

import re
from collections.abc import Collection, Iterator
from types import MappingProxyType
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from drivers.encoding import Kind, Name, Point
from drivers.endpoint import Endpoint
from drivers.points import OPCUA_NAMESPACE
from drivers.profiles.schema import NODE, Entry, EntryError, Profile
from drivers.protocol import ENCRYPTED, SESSION_KEYS, LinkProtocol, host_and_port, key_faults

if TYPE_CHECKING:
    from drivers.link import Link

_PORT = 4840
_OWN_NAMESPACE = re.compile(r"nsu=([^;]+);(.+)")


class OpcUaProtocol(LinkProtocol):
    name, title, scheme = "opcua", "OPC UA", "opc.tcp"
    url_forms = MappingProxyType({scheme: "opc.tcp://HOST:PORT/"})
    has_nodes = True

    def endpoint_of(self, url: str) -> Endpoint | None:
        address = host_and_port(urlsplit(url), _PORT)
        return Endpoint(self.scheme, *address) if address else None

    def check_link(self, link: "Link") -> None:
        needed, given = {"security"}, link.protocol_keys - SESSION_KEYS
        if link.profile is None or link.profile.needs_node:
            needed.add("node")
        faults = key_faults(needed, given)
        if "security" not in given:
            faults[-1] += f' (security is "{ENCRYPTED}" or "none")'
        elif "node" in given - needed:
            faults[-1] += ", since its profile has no {node}"
        if faults := faults or list(_login_faults(link)):
            raise ValueError(f"an OPC UA link {' and '.join(faults)}")

    def locate(self, profile: Profile, name: str, node: str) -> Point:
        assert profile.opcua
        entry: Entry = getattr(profile.point, name)
        namespace = profile.opcua.namespace

        def named(text: str) -> Name:
            own = _OWN_NAMESPACE.fullmatch(text)
            uri, text = (own[1], own[2]) if own else (namespace, text)
            return Name(uri, text.replace(NODE, node))

        for key in ("table", "address", "word_order", "byte_order"):
            if getattr(entry, key) is not None:
                raise EntryError(key, "is for Modbus")
        if bool(entry.id) == bool(entry.path):
            raise EntryError("", "needs either an id or a path")
        if entry.type is None:
            raise EntryError("type", "is missing")
        if entry.id is None:
            return Point(name, Kind(entry.type), path=tuple(map(named, entry.path)))
        if entry.id.startswith("ns="):
            raise EntryError("id", "must leave out ns=, since a restart can change that number")
        if not re.fullmatch(r"s=.+|i=[0-9]{1,9}", named(entry.id).text):
            raise EntryError("id", 'must look like "s=Boiler.Mode" or "i=1042"')
        return Point(name, Kind(entry.type), node=named(entry.id))

    def check_point(self, profile: Profile, point: Point) -> None:
        if point.command and point.bit is not None:
            raise EntryError("bit", "a command needs a node of its own")

    def overlap(self, a: Point, b: Point) -> bool:
        return False

    def place_label(self, link: "Link", point: Point) -> str:
        return "/".join(name.text for name in names_of(link, point)).removeprefix("s=")

    def requests_to_read(self, link: "Link", points: Collection[Point]) -> int:
        return 1

    def requests_to_write(self, link: "Link", points: Collection[Point]) -> int:
        return min(len(points), 1)


OPCUA = OpcUaProtocol()


def _login_faults(link: "Link") -> Iterator[str]:
    given, plain = link.protocol_keys, link.security != ENCRYPTED
    if link.anonymous and (keys := given & {"user", "password_file"}):
        yield f"takes no {' or '.join(sorted(keys))} while it is anonymous"
    elif plain and not link.user:
        if keys := given & {"certs", "password_file", "expose_password"}:
            yield f'takes no {" or ".join(sorted(keys))} without a user, while security is "none"'
        elif link.anonymous is False:
            yield 'needs a user, or else it is anonymous while security is "none"'
    elif link.expose_password and not plain:
        yield "takes no expose_password while it is encrypted"


def names_of(link: "Link", point: Point) -> tuple[Name, ...]:
    """The steps of a point's browse path, or else its id alone."""
    return point.path or (point.node or Name(OPCUA_NAMESPACE, f"s={link.node}.{point.name}"),)
