"""What a link's URL leads to: a server, a gateway or a serial port."""

import ipaddress
from typing import NamedTuple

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
    framing: str = ""
    """The URL's own scheme, where it names another framing than the protocol's usual one."""

    def __str__(self) -> str:
        if self.is_serial:
            return f"{self.framing}://{self.host}"
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.framing or self.scheme}://{host}:{self.port}"

    @property
    def is_serial(self) -> bool:
        return bool(self.framing) and not self.port

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:  # A name, which we do not look up: it may lead anywhere tomorrow.
            return False
