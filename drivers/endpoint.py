"""What a link's URL leads to: a server, a gateway or a serial port."""

import ipaddress
import posixpath
from typing import NamedTuple
from urllib.parse import urlsplit

MODBUS = "modbus"
OPCUA = "opc.tcp"
_SERIAL = "rtu"
_GATEWAY = "rtu+tcp"
_DEFAULT_PORTS = {MODBUS: 502, _GATEWAY: 502, OPCUA: 4840}
_CHARACTER_BITS = 11


class SerialSettings(NamedTuple):
    baud: int
    parity: str
    stop_bits: int

    @property
    def frame_gap_s(self) -> float:
        """The silence that ends a frame, by the standard."""
        return max(3.5 * _CHARACTER_BITS / self.baud, 0.00175)


class Endpoint(NamedTuple):
    """Devices on one endpoint share one connection. A serial port has its path for a host."""

    scheme: str
    """The protocol, however it is framed."""
    host: str
    port: int
    rtu: bool = False

    def __str__(self) -> str:
        if self.is_serial:
            return f"{_SERIAL}://{self.host}"
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{_GATEWAY if self.rtu else self.scheme}://{host}:{self.port}"

    @property
    def is_serial(self) -> bool:
        return self.rtu and not self.port

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:  # A name, which we do not look up: it may lead anywhere tomorrow.
            return False


def endpoint_of(url: str) -> Endpoint:
    parts = urlsplit(url)
    if parts.scheme == _SERIAL:
        if parts.netloc or not parts.path.startswith("/") or not url.isprintable():
            raise ValueError("must look like rtu:///dev/ttyUSB0, or rtu+tcp://HOST:PORT")
        return Endpoint(MODBUS, posixpath.normpath(parts.path), 0, rtu=True)
    if parts.scheme not in _DEFAULT_PORTS or not parts.hostname:
        raise ValueError(
            "must look like modbus://HOST:PORT, rtu+tcp://HOST:PORT, rtu:///dev/ttyUSB0 "
            "or opc.tcp://HOST:PORT/"
        )
    if parts.username is not None:
        raise ValueError("must not hold a user or a password")
    try:
        port = parts.port
    except ValueError:
        port = 0
    if port == 0:
        raise ValueError("needs a port from 1 to 65535")
    host = "127.0.0.1" if parts.hostname == "localhost" else parts.hostname
    rtu = parts.scheme == _GATEWAY
    return Endpoint(
        MODBUS if rtu else parts.scheme, host, port or _DEFAULT_PORTS[parts.scheme], rtu
    )
