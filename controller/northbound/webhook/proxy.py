"""The proxy that the environment names for a URL.

httpx would read these variables itself, but it fails on any that it does not understand, even one
for another scheme, knows no ranges of addresses, and quotes passwords in its errors.
"""

import re
from ipaddress import ip_address, ip_network
from typing import NamedTuple
from urllib.parse import unquote
from urllib.request import getproxies_environment

import httpx

from drivers.endpoint import Endpoint

_PORTS = {"http": 80, "https": 443, "socks5": 1080, "socks5h": 1080}
_PROXY = re.compile(r"(?:(?P<scheme>\w+)://)?(?:(?P<login>.*)@)?(?P<host>[^/?#@\s]+)/?")
_EXEMPTION = re.compile(r"(?:\w+://)?(?:\[(.+)\]|([^:]+))(?::(\d{1,5}))?/?")


class ProxySettingError(Exception):
    """It names the variable and never its value, which may hold a password."""


class Proxy(NamedTuple):
    variable: str
    url: httpx.URL
    login: tuple[str, str] | None

    def __str__(self) -> str:
        return f"the proxy in {self.variable}"


def proxy_for(url: httpx.URL) -> Proxy | None:
    settings = getproxies_environment()
    here = url.host == "localhost" or Endpoint("", url.host, 0).on_loopback
    if here or any(
        _exempts(entry, url) for entry in re.findall(r"[^,;\s]+", settings.get("no", ""))
    ):
        return None
    for kind in (url.scheme, "all"):
        if setting := settings.get(kind, "").strip():
            return _parsed(f"{kind.upper()}_PROXY", setting)
    return None


def _parsed(variable: str, setting: str) -> Proxy:
    """The login runs to the last @, as few people escape the signs in a password."""
    malformed = ProxySettingError(
        f"{variable}: must look like http://HOST:PORT, or begin with https:// or socks5://"
    )
    if not (parts := _PROXY.fullmatch(setting)):
        raise malformed
    try:
        url = httpx.URL(f"{parts['scheme'] or 'http'}://{parts['host']}")
        sound = url.scheme in _PORTS and url.host and (url.port is None or 0 < url.port < 65_536)
    except (httpx.InvalidURL, ValueError):
        sound = False
    if not sound:
        raise malformed
    user, _, password = (parts["login"] or "").partition(":")
    login = (unquote(user), unquote(password)) if user or password else None
    return Proxy(variable, url.copy_with(port=url.port or _PORTS[url.scheme]), login)


def _exempts(entry: str, url: httpx.URL) -> bool:
    """Whether an entry of NO_PROXY covers the URL. One that means nothing covers nothing."""
    if parts := _EXEMPTION.fullmatch(entry):  # A bare IPv6 address or range has no port to part.
        if parts[3] and int(parts[3]) != (url.port or _PORTS[url.scheme]):
            return False
        entry = parts[1] or parts[2]
    try:
        return ip_address(url.host) in ip_network(re.sub(r"[\[\]]", "", entry), strict=False)
    except ValueError:  # One of them is a name.
        domain = entry.lower().strip("*./")
        return entry == "*" or f".{url.host.rstrip('.')}".endswith(f".{domain}")
