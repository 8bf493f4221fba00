"""Where a device is found: the `link` table of a plant file."""

import ipaddress
from collections.abc import Mapping
from typing import Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

MODBUS = "modbus"
OPCUA = "opc.tcp"
_DEFAULT_PORTS = {MODBUS: 502, OPCUA: 4840}


class Endpoint(NamedTuple):
    """A server. Devices on one endpoint share one connection."""

    scheme: str
    host: str
    port: int

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:  # A name, which we do not look up: it may lead anywhere tomorrow.
            return False


def _endpoint(url: str) -> Endpoint:
    parts = urlsplit(url)
    if parts.scheme not in _DEFAULT_PORTS or not parts.hostname:
        raise ValueError("must look like modbus://HOST:PORT or opc.tcp://HOST:PORT/")
    if parts.username is not None:
        raise ValueError("must not hold a user or a password")
    try:
        port = parts.port
    except ValueError:
        port = 0
    if port == 0:
        raise ValueError("needs a port from 1 to 65535")
    host = "127.0.0.1" if parts.hostname == "localhost" else parts.hostname
    return Endpoint(parts.scheme, host, port or _DEFAULT_PORTS[parts.scheme])


class Link(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    url: str
    unit: int | None = Field(default=None, ge=0, le=255)
    node: str | None = Field(default=None, min_length=1)
    security: Literal["none"] | None = None
    timeout_s: float = Field(default=1.0, gt=0, le=30)
    """The deadline of each request, in wall time."""
    spacing_s: float = Field(default=0.0, ge=0, le=1)
    """The least wall time from an answer to the next request. A connection takes its longest."""

    @field_validator("url")
    @classmethod
    def _names_an_endpoint(cls, url: str) -> str:
        _endpoint(url)
        return url

    @model_validator(mode="after")
    def _keys_suit_the_protocol(self) -> Self:
        modbus = self.endpoint.scheme == MODBUS
        needed = {"unit"} if modbus else {"node", "security"}
        given = {key for key in ("unit", "node", "security") if getattr(self, key) is not None}
        faults = [f"needs {key}" for key in sorted(needed - given)]
        faults += [f"takes no {key}" for key in sorted(given - needed)]
        if faults:
            raise ValueError(f"{'a Modbus' if modbus else 'an OPC UA'} link {' and '.join(faults)}")
        return self

    @property
    def endpoint(self) -> Endpoint:
        return _endpoint(self.url)

    @property
    def device(self) -> tuple[Endpoint, int | None, str | None]:
        """Equal for two links that reach one device, however they are spelt."""
        return self.endpoint, self.unit, self.node


def by_endpoint(links: Mapping[str, Link]) -> dict[Endpoint, dict[str, Link]]:
    groups: dict[Endpoint, dict[str, Link]] = {}
    for name, link in links.items():
        groups.setdefault(link.endpoint, {})[name] = link
    return groups
