"""The protocols that there are. `drivers.protocol` says what each must offer."""

from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from drivers.endpoint import Endpoint
from drivers.modbus.protocol import MODBUS
from drivers.opcua.protocol import OPCUA
from drivers.protocol import LinkProtocol

if TYPE_CHECKING:
    from drivers.profiles.schema import Profile

PROTOCOLS: tuple[LinkProtocol, ...] = (MODBUS, OPCUA)

_BY_SCHEME = {scheme: protocol for protocol in PROTOCOLS for scheme in protocol.url_forms}


def endpoint_of(url: str) -> Endpoint:
    protocol = _BY_SCHEME.get(urlsplit(url).scheme)
    if protocol and (endpoint := protocol.endpoint_of(url)):
        return endpoint
    *forms, last = (form for protocol in PROTOCOLS for form in protocol.url_forms.values())
    raise ValueError(f"must look like {', '.join(forms)} or {last}")


def protocol_of(endpoint: Endpoint) -> LinkProtocol:
    return _BY_SCHEME[endpoint.scheme]


def protocols_in(profile: "Profile") -> list[LinkProtocol]:
    """Those that the profile has a table for. A sound profile has exactly one."""
    return [protocol for protocol in PROTOCOLS if getattr(profile, protocol.name, None)]
