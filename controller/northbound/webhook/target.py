"""Where messages go, and what lets them in. No error made here repeats the URL or the token."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

import httpx

from controller.northbound.webhook.formats import FORMATS, format_at
from controller.northbound.webhook.proxy import ProxySettingError, proxy_for
from controller.northbound.webhook.trust import trust_faults
from controller.plant.webhook import Webhook, web_address
from drivers.credentials import CredentialError, read_secret

_SHORTEST_SECRET = 3  # Characters. To hide each "1" and "v1" would leave nothing to read.


@dataclass(frozen=True)
class Target:
    table: Webhook
    url: httpx.URL = field(repr=False)
    token: str = field(repr=False)

    @property
    def headers(self) -> dict[str, str]:
        if not self.token:
            return {}
        if self.table.token_header:
            return {self.table.token_header: self.token}
        return {"Authorization": f"Bearer {self.token}"}

    @property
    def misfit(self) -> str:
        """A hint, where the URL is that of another service than the format's.

        A stated "json" is taken as meant, since a workflow of one's own may well read it.
        """
        name, stated = format_at(self.url.host, self.url.path), self.table.format
        meant = stated == "json" and "format" in self.table.model_fields_set
        if not name or name == stated or meant:
            return ""
        return f'the URL is one of {FORMATS[name].receiver}, which wants format = "{name}"'

    def without_secrets(self, text: str, *more: str) -> str:
        """For what others wrote, which may quote any part of the request."""
        parts = re.split("[/?]|(?<=[?&])[^=&]*=|&", self.url.raw_path.decode())
        parts += [*map(unquote, parts), *self.token.split(), *more]
        parts += [self.url.username, self.url.password]
        for part in sorted(parts, key=len, reverse=True):
            if len(part) >= _SHORTEST_SECRET:
                text = text.replace(part, "***")
        return text


def target_of(table: Webhook) -> Target:
    """The files are read each time, so that a new token needs no restart."""
    token = ""
    if table.token_file:
        token = read_secret(Path(table.token_file), "the token").strip()
        if not (token and token.isascii() and token.isprintable()):
            raise CredentialError(f"{table.token_file}: must hold the token, in plain ASCII")
    if table.url:
        address = table.url.get_secret_value()
    else:
        address = read_secret(Path(str(table.url_file)), "the URL").strip()
    place = table.url_file or "webhook: url"
    try:
        url = httpx.URL(web_address(address))
        sound = bool(url.host)  # A name is decoded only here.
    except (ValueError, httpx.InvalidURL):
        sound = False
    if not sound:
        raise CredentialError(f"{place}: must look like https://HOST/PATH")
    if table.format == "ntfy" and url.path == "/":
        raise CredentialError(f"{place}: must name the topic, like https://ntfy.sh/TOPIC")
    return Target(table, url, token)


def notes_on(target: Target) -> Iterator[str]:
    """What may keep messages from being seen, in the table or in this process's environment."""
    if target.misfit:
        yield target.misfit
    try:
        proxy_for(target.url)
    except ProxySettingError as error:
        yield str(error)
    if target.url.scheme == "https":
        yield from trust_faults()
