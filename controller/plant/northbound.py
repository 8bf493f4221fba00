"""The tables that open the service to people and to the plant's other systems."""

import re
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from controller.plant.table import GasUnit, PressureUnit, SteamUnit, Table, Text
from drivers.endpoint import Endpoint
from drivers.link import CERTS, Link, Login
from drivers.opcua.protocol import OPCUA

SCADA_PASSWORD_FILE = "scada.password"


def _host_name(text: str) -> str:
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?", text, re.ASCII):
        raise ValueError('must be a name alone, like "gateway.example.com", with no port')
    return text.lower().removesuffix(".")


def _host_and_port(text: str) -> str:
    host, _, port = text.rpartition(":")
    try:
        if host.startswith("[") and host.endswith("]"):
            IPv6Address(host[1:-1])
        elif re.fullmatch(r"[\d.]+", host):
            IPv4Address(host)
        else:
            _host_name(host)
        if port.isascii() and port.isdigit() and 0 < int(port) < 65_536:
            return text.lower()
    except ValueError as error:
        raise ValueError(_LIKE_LISTEN) from error
    raise ValueError(_LIKE_LISTEN)


_LIKE_LISTEN = 'must be an address and a port, like "127.0.0.1:8750" or "[::1]:8750"'


class Console(Table):
    listen: Annotated[str, AfterValidator(_host_and_port)] = "127.0.0.1:8750"
    hosts: tuple[Annotated[str, AfterValidator(_host_name)], ...] = Field((), strict=False)
    login_on_loopback: bool = False
    certificate: Text | None = None
    key: Text | None = None
    steam_unit: SteamUnit | None = None
    gas_unit: GasUnit | None = None
    pressure_unit: PressureUnit | None = None

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if (self.certificate is None) != (self.key is None):
            raise ValueError("TLS needs both certificate and key")
        return self

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])

    def url(self, port: int | None = None) -> str:
        """Where the gateway itself reaches it."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        scheme = "https" if self.certificate else "http"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port or self.port}"


def _opcua_endpoint(url: str) -> Endpoint:
    try:
        return Link(url=url, node="any", security="none").endpoint
    except ValueError:
        raise ValueError(f"must look like {OPCUA.scheme}://HOST:PORT/") from None


def _opcua_address(url: str) -> str:
    _opcua_endpoint(url)
    return url


class Scada(Table):
    url: Annotated[Text, AfterValidator(_opcua_address)] = "opc.tcp://127.0.0.1:4850/"
    security: Literal["sign-and-encrypt", "none"] = "sign-and-encrypt"
    certs: Text = CERTS
    user: Text | None = None
    """An encrypted server has one by default, and a plain one only if it is named."""
    password_file: Text = SCADA_PASSWORD_FILE
    """Not that of the links, which could command the boilers."""
    anonymous: bool | None = None

    @model_validator(mode="after")
    def _login_keys_suit_each_other(self) -> Self:
        named = "password_file" in self.model_fields_set
        if self.anonymous and (self.user or named):
            raise ValueError("takes no user or password_file while it is anonymous")
        if self.security == "none" and not self.user and (named or self.anonymous is False):
            raise ValueError('needs a user, or else it is anonymous while security is "none"')
        return self

    @property
    def endpoint(self) -> Endpoint:
        return _opcua_endpoint(self.url)

    @property
    def login(self) -> Login | None:
        encrypted = self.security != "none"
        if not (encrypted or self.user):
            return None
        folder, user = Path(self.certs), None if self.anonymous else self.user or "scada"
        return Login(folder, user, folder / self.password_file, encrypted)
