"""Where a device is found: the `link` table of a plant file."""

import ipaddress
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

MODBUS = "modbus"
OPCUA = "opc.tcp"
_DEFAULT_PORTS = {MODBUS: 502, OPCUA: 4840}

ENCRYPTED = "sign-and-encrypt"
CERTS = "certs"
PASSWORD_FILE = "opcua.password"
_USER = "boilerhouse"
_LOGIN_KEYS = ("certs", "user", "password_file")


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


class Login(NamedTuple):
    """Where the credentials of a secured link are. It holds no secret itself."""

    folder: Path
    user: str
    password_file: Path


class Link(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, hide_input_in_errors=True
    )

    url: str
    unit: int | None = Field(default=None, ge=0, le=255)
    node: str | None = Field(default=None, min_length=1)
    security: Literal["sign-and-encrypt", "none"] | None = None
    certs: str | None = Field(default=None, min_length=1)
    """The folder that `boilerhouse certs` made."""
    user: str | None = Field(default=None, min_length=1)
    password_file: str | None = Field(default=None, min_length=1)
    """Relative to `certs`."""
    timeout_s: float = Field(default=1.0, gt=0, le=30)
    """The deadline of each request, in wall time."""
    spacing_s: float = Field(default=0.0, ge=0, le=1)
    """The least wall time from an answer to the next request. A connection takes its longest."""

    @field_validator("url")
    @classmethod
    def _names_an_endpoint(cls, url: str) -> str:
        _endpoint(url)
        return url

    @field_validator(*_LOGIN_KEYS)
    @classmethod
    def _is_printable(cls, text: str | None) -> str | None:
        if text is not None and not text.isprintable():
            raise ValueError("must hold no control character")
        return text

    @model_validator(mode="after")
    def _keys_suit_the_protocol(self) -> Self:
        modbus = self.endpoint.scheme == MODBUS
        needed = {"unit"} if modbus else {"node", "security"}
        keys = ("unit", "node", "security", *(() if self.security == ENCRYPTED else _LOGIN_KEYS))
        given = {key for key in keys if getattr(self, key) is not None}
        faults = [f"needs {key}" for key in sorted(needed - given)]
        faults += [f"takes no {key}" for key in sorted(given - needed)]
        if "security" in needed - given:
            faults[-1] += f' (security is "{ENCRYPTED}" or "none")'
        elif not modbus and given - needed - {"unit"}:
            faults[-1] += ' while security is "none"'
        if faults:
            raise ValueError(f"{'a Modbus' if modbus else 'an OPC UA'} link {' and '.join(faults)}")
        return self

    @property
    def endpoint(self) -> Endpoint:
        return _endpoint(self.url)

    @property
    def login(self) -> Login | None:
        """None where the link is not secured."""
        if self.security != ENCRYPTED:
            return None
        folder = Path(self.certs or CERTS)
        return Login(folder, self.user or _USER, folder / (self.password_file or PASSWORD_FILE))

    @property
    def device(self) -> tuple[Endpoint, int | None, str | None]:
        """Equal for two links that reach one device, however they are spelt."""
        return self.endpoint, self.unit, self.node


def by_endpoint(links: Mapping[str, Link]) -> dict[Endpoint, dict[str, Link]]:
    groups: dict[Endpoint, dict[str, Link]] = {}
    for name, link in links.items():
        groups.setdefault(link.endpoint, {})[name] = link
    return groups
