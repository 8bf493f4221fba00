"""What a protocol says of links and profiles, before anything is connected.

A protocol is a folder of `drivers` with two modules that the rest relies on:

- `protocol` has a subclass of `LinkProtocol`, whose instance `drivers.registry` lists. The decision
  core imports it by way of `Link`, so it must import neither asyncio nor the protocol's library.
- `connection` has a function `connection_to`, as `drivers.connection.Connector` describes it.

The simulator serves a protocol from the folder of the same name in `plantsim.servers`.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Set
from typing import TYPE_CHECKING
from urllib.parse import SplitResult

from drivers.encoding import Point
from drivers.endpoint import Endpoint

if TYPE_CHECKING:
    from drivers.link import Link
    from drivers.profiles.schema import Profile

ENCRYPTED = "sign-and-encrypt"
SESSION_KEYS = frozenset(
    {"certs", "user", "password_file", "anonymous", "expose_password", "connect_timeout_s"}
)


class LinkProtocol(ABC):
    name: str
    """That of its folders, and of its table in a profile."""
    title: str
    """For people."""
    scheme: str
    """That of its endpoints."""
    url_forms: Mapping[str, str]
    """How a URL looks, for each scheme that a link may have."""
    has_nodes: bool
    """Whether an endpoint's devices share its places, so that a link's `node` tells them apart."""

    @abstractmethod
    def endpoint_of(self, url: str) -> Endpoint | None:
        """None where the URL lacks a host. It raises `ValueError` for any other fault."""

    @abstractmethod
    def check_link(self, link: "Link") -> None:
        """Raises `ValueError` where the link's keys do not suit the protocol."""

    @abstractmethod
    def locate(self, profile: "Profile", name: str, node: str) -> Point:
        """An entry's place and kind. Raises `EntryError` where they make no sense."""

    @abstractmethod
    def check_point(self, profile: "Profile", point: Point) -> None:
        """Raises `EntryError` where the point cannot be read, or safely written."""

    @abstractmethod
    def overlap(self, a: Point, b: Point) -> bool:
        """Whether two points in different places have a part in common."""

    @abstractmethod
    def place_label(self, link: "Link", point: Point) -> str:
        """Where a point is, as its profile has it."""

    @abstractmethod
    def requests_to_read(self, link: "Link", points: Collection[Point]) -> int: ...

    @abstractmethod
    def requests_to_write(self, link: "Link", points: Collection[Point]) -> int: ...


def host_and_port(parts: SplitResult, default_port: int) -> tuple[str, int] | None:
    """For `endpoint_of`."""
    if not parts.hostname:
        return None
    if parts.username is not None:
        raise ValueError("must not hold a user or a password")
    try:
        port = parts.port
    except ValueError:
        port = 0
    if port == 0:
        raise ValueError("needs a port from 1 to 65535")
    return "127.0.0.1" if parts.hostname == "localhost" else parts.hostname, port or default_port


def key_faults(needed: Set[str], given: Set[str]) -> list[str]:
    """For `check_link`."""
    faults = [f"needs {key}" for key in sorted(needed - given)]
    return faults + [f"takes no {key}" for key in sorted(given - needed)]
