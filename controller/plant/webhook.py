"""The table that says where alarms are sent."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from controller.plant.table import Table, Text

FormatName = Literal["json", "slack", "teams", "google-chat", "ntfy"]
_HIDDEN = str(SecretStr("any"))  # As the history stores a secret.


def web_address(url: str) -> str:
    """The error does not repeat it, as it may be a secret."""
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or not url.isprintable() or " " in url:
        raise ValueError("must look like https://HOST/PATH")
    return url


def _secret_address(url: SecretStr) -> SecretStr:
    if url.get_secret_value() != _HIDDEN:
        web_address(url.get_secret_value())
    return url


def _header_name(name: str) -> str:
    framing = re.fullmatch("host|content-.*|transfer-encoding|connection", name, re.IGNORECASE)
    if framing or not re.fullmatch(r"[\w-]+", name, re.ASCII):
        raise ValueError('must be the name of a header alone, like "X-Api-Key"')
    return name


class Webhook(Table):
    url: Annotated[SecretStr, Field(strict=False), AfterValidator(_secret_address)] | None = None
    url_file: Text | None = None
    format: FormatName = "json"
    least_severity: Literal["high", "medium", "low"] = "medium"
    token_file: Text | None = None
    token_header: Annotated[str, AfterValidator(_header_name)] | None = None
    timeout_s: float = Field(default=10.0, gt=0, le=120)

    @model_validator(mode="after")
    def _keys_suit_each_other(self) -> Self:
        if (self.url is None) == (self.url_file is None):
            raise ValueError("needs either url or url_file")
        if self.token_header and not self.token_file:
            raise ValueError("token_header needs token_file")
        return self
