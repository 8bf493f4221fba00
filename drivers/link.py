"""Where a device is found: the `link` table of a plant file."""

from collections.abc import Iterator, Mapping
from itertools import combinations, product
from pathlib import Path
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from drivers.encoding import Point
from drivers.endpoint import Endpoint, SerialSettings
from drivers.points import OPCUA_NAMESPACE, OPTIONAL, TAKES_STEAM, points_of
from drivers.profiles.layout import Ratings, point_of
from drivers.profiles.offset import Offset, OffsetKey
from drivers.profiles.schema import (
    NO_WATCHDOG,
    STANDARD_MODBUS,
    STANDARD_WATCHDOG,
    Modbus,
    Profile,
    Watchdog,
)
from drivers.protocol import ENCRYPTED, SESSION_KEYS, LinkProtocol
from drivers.registry import endpoint_of, protocol_of, protocols_in

CERTS = "certs"
PASSWORD_FILE = "opcua.password"
CONNECT_TIMEOUT_S = 60.0
_USER = "boilerhouse"


class Login(NamedTuple):
    """How the two ends of a connection prove who they are. It holds no secret itself."""

    folder: Path
    user: str | None
    """None is anonymous."""
    password_file: Path
    encrypted: bool = True
    """The channel."""
    exposes_password: bool = False
    """Without an encrypted channel, whether it may go to any server, and if need be as it is."""


class Module(NamedTuple):
    """What answers, or falls silent, as one. Several devices may share a Modbus unit."""

    endpoint: Endpoint
    within: int | str | None


class Overlap(NamedTuple):
    device: str
    point: Point
    earlier_device: str
    earlier_point: Point


class Link(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, hide_input_in_errors=True
    )

    url: str
    unit: int | None = Field(default=None, ge=0, le=255)
    offset: OffsetKey = None
    node: str | None = Field(default=None, min_length=1)
    security: Literal["sign-and-encrypt", "none"] | None = None
    certs: str | None = Field(default=None, min_length=1)
    """The folder that `boilerhouse certs` made."""
    user: str | None = Field(default=None, min_length=1)
    password_file: str | None = Field(default=None, min_length=1)
    """Relative to `certs`."""
    anonymous: bool | None = None
    """An encrypted link logs in as a user, unless this is set."""
    expose_password: bool | None = None
    connect_timeout_s: float | None = Field(default=None, gt=0, le=600)
    """The deadline of an OPC UA handshake, in wall time."""
    timeout_s: float = Field(default=1.0, gt=0, le=30)
    """The deadline of each request, in wall time."""
    spacing_s: float = Field(default=0.0, ge=0, le=1)
    """The least wall time from an answer to the next request. A connection takes its longest."""
    baud: int | None = Field(default=None, ge=300, le=1_000_000)
    parity: Literal["none", "even", "odd"] | None = None
    stop_bits: Literal[1, 2] | None = None
    profile: Profile | None = None
    """A plant file names it, and loading puts its content here. None is the standard map."""
    control_without_watchdog: bool | None = None
    """The site accepts that a boiler which we have disabled stays off if we die."""
    _uses: frozenset[str] = TAKES_STEAM
    _ratings: Ratings = Ratings()

    @field_validator("url")
    @classmethod
    def _names_an_endpoint(cls, url: str) -> str:
        endpoint_of(url)
        return url

    @field_validator("certs", "user", "password_file")
    @classmethod
    def _is_printable(cls, text: str | None) -> str | None:
        if text is not None and not text.isprintable():
            raise ValueError("must hold no control character")
        return text

    @model_validator(mode="after")
    def _keys_suit_the_protocol(self) -> Self:
        protocol = self.protocol
        if self.profile and protocol not in (meant := protocols_in(self.profile)):
            raise ValueError(f"its profile is for {meant[0].title if meant else 'no protocol'}")
        protocol.check_link(self)
        if self.offset:
            for point in self.in_plant(OPTIONAL)._unmoved_points(""):
                self.offset.moved(point)
        return self

    def in_plant(self, uses: frozenset[str], ratings: Ratings | None = None) -> Self:
        """The link with what only its plant knows, such as the optional points that it uses."""
        link = self.model_copy()
        link._uses = uses
        if ratings and self.profile:
            link._ratings = ratings
        return link

    @property
    def protocol(self) -> LinkProtocol:
        return protocol_of(self.endpoint)

    @property
    def protocol_keys(self) -> set[str]:
        """The keys that are given, of those that only some protocols take.

        A serial link is free to have its stop bits.
        """
        keys = ["unit", "offset", "node", "security", "baud", "parity", *SESSION_KEYS]
        if not self.endpoint.is_serial:
            keys.append("stop_bits")
        return {key for key in keys if getattr(self, key) is not None}

    @property
    def uses(self) -> frozenset[str]:
        return self._uses

    @property
    def ratings(self) -> Ratings:
        return self._ratings

    def points(self, device: str) -> tuple[Point, ...]:
        """Those of the device's that its plant has a use for."""
        points = self._unmoved_points(device)
        return tuple(map(self.offset.moved, points)) if self.offset else points

    def _unmoved_points(self, device: str) -> tuple[Point, ...]:
        if self.profile is None:
            return points_of(device, self._uses)
        unused = OPTIONAL - self._uses
        names = [name for name in self.profile.entries if name not in unused]
        return tuple(point_of(self.profile, name, self.node or "", self._ratings) for name in names)

    def place_of(self, point: Point) -> str:
        """As its profile has it, but moved by the offset."""
        place = self.protocol.place_label(self, point)
        return place if point.bit is None else f"{place} bit {point.bit}"

    @property
    def modbus(self) -> Modbus:
        return (self.profile and self.profile.modbus) or STANDARD_MODBUS

    @property
    def namespace(self) -> str:
        opcua = self.profile and self.profile.opcua
        return opcua.namespace if opcua else OPCUA_NAMESPACE

    @property
    def watchdog(self) -> Watchdog:
        return self.profile.watchdog or NO_WATCHDOG if self.profile else STANDARD_WATCHDOG

    @property
    def toggles_s(self) -> float | None:
        alive = self.profile and self.profile.point.alive
        return alive.toggles_s if alive else None

    @property
    def pause_s(self) -> float:
        return max(self.spacing_s, self.profile.spacing_s if self.profile else 0.0)

    @property
    def serial(self) -> SerialSettings | None:
        if self.baud is None or self.parity is None:
            return None
        return SerialSettings(self.baud, self.parity, self.stop_bits or 1)

    @property
    def endpoint(self) -> Endpoint:
        return endpoint_of(self.url)

    @property
    def address(self) -> str:
        """For people."""
        within = (
            f"node {self.node}" if self.node else "" if self.unit is None else f"unit {self.unit}"
        )
        offset = f" offset {self.offset}" if self.offset else ""
        return f"{self.endpoint} {within}{offset}".rstrip()

    @property
    def profile_name(self) -> str:
        if self.profile is None:
            return "the standard map"
        return f"{self.profile.name} ({Path(self.profile.source).name})"

    @property
    def login(self) -> Login | None:
        """None where the link has neither encryption nor a user."""
        encrypted = self.security == ENCRYPTED
        if not (encrypted or self.user):
            return None
        folder, user = Path(self.certs or CERTS), None if self.anonymous else self.user or _USER
        password_file = folder / (self.password_file or PASSWORD_FILE)
        return Login(folder, user, password_file, encrypted, bool(self.expose_password))

    @property
    def module(self) -> Module:
        if self.unit is not None:
            return Module(self.endpoint, self.unit)
        return Module(self.endpoint, self.node or (self.profile.source if self.profile else None))

    @property
    def device(self) -> tuple[Module, str | None, Offset]:
        """Equal for two links that reach one device, however they are spelt.

        Those that share a unit can differ in this and still overlap, which `overlaps` finds.
        """
        source = self.profile.source if self.profile and self.unit is not None else None
        return self.module, source, self.offset or Offset()


def by_endpoint(links: Mapping[str, Link]) -> dict[Endpoint, dict[str, Link]]:
    groups: dict[Endpoint, dict[str, Link]] = {}
    for name, link in links.items():
        groups.setdefault(link.endpoint, {})[name] = link
    return groups


def by_module(links: Mapping[str, Link]) -> dict[Module, dict[str, Link]]:
    groups: dict[Module, dict[str, Link]] = {}
    for name, link in links.items():
        groups.setdefault(link.module, {})[name] = link
    return groups


def overlaps(links: Mapping[str, Link]) -> Iterator[Overlap]:
    """The first of each pair of devices on one unit. A point that both have as `shared` is none."""
    for group in by_module(links).values():
        for (earlier, first), (name, link) in combinations(group.items(), 2):
            for a, b in product(link.points(name), first.points(earlier)):
                collide = a.collides_with(b) if a.place == b.place else link.protocol.overlap(a, b)
                if collide and not (a.shared and a == b):
                    yield Overlap(name, a, earlier, b)
                    break
