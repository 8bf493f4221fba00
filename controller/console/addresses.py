"""What the names and addresses in a request say about its sender."""

import re
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from starlette.requests import HTTPConnection

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?", re.ASCII)
_OF_A_PROXY = ("forwarded", "x-forwarded-", "x-real-ip", "via")


def as_address(host: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(host)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def is_loopback(host: str) -> bool:
    address = as_address(host)
    return address.is_loopback if address else host == "localhost"


def network_of(host: str) -> str:
    """One machine can take any address in its IPv6 network."""
    address = as_address(host)
    if isinstance(address, IPv6Address):
        return str(ip_network((int(address), 64), strict=False)) if int(address) >> 64 else host
    return str(address or host)


def host_of(request: HTTPConnection) -> str:
    """The name or address that it was sent to, or nothing if that is malformed."""
    match = _HOST.fullmatch(request.headers.get("host", "").lower())
    return (match[1] or match[2]).removesuffix(".") if match else ""


def from_this_machine(request: HTTPConnection) -> bool:
    """A proxy on loopback speaks for others, and what it says of them is not believed."""
    return (
        request.client is not None
        and is_loopback(request.client.host)
        and is_loopback(host_of(request))
        and not any(name.startswith(_OF_A_PROXY) for name in request.headers)
    )
