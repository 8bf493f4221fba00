"""One request to the webhook. Its URL may be a secret, so no error made here repeats it."""

import asyncio
import logging
import ssl
from functools import cache
from pathlib import Path
from typing import NamedTuple

import httpx

from controller.plant.northbound import Webhook, web_address
from drivers.connection import cause_of
from drivers.credentials import CredentialError, read_secret
from drivers.endpoint import Endpoint

_REFUSED_FOR_ITS_CONTENT = (400, 413, 422)

logging.getLogger("httpx").setLevel(logging.WARNING)  # It logs each URL.


class PostError(Exception):
    def __init__(self, cause: str, hopeless: bool = False) -> None:
        super().__init__(cause)
        self.hopeless = hopeless
        """The fault may lie in this message, and the next may fare better."""


class Target(NamedTuple):
    url: httpx.URL
    headers: dict[str, str]


def target_of(table: Webhook) -> Target:
    """The files are read each time, so that a new token needs no restart."""
    headers = {"Content-Type": "application/json", "User-Agent": "Boilerhouse"}
    if table.token_file:
        token = read_secret(Path(table.token_file), "the token").strip()
        if not (token and token.isascii() and token.isprintable()):
            raise CredentialError(f"{table.token_file}: must hold the token, in plain ASCII")
        if table.token_header:
            headers[table.token_header] = token
        else:
            headers["Authorization"] = f"Bearer {token}"
    if table.url:
        url = table.url.get_secret_value()
    else:
        url = read_secret(Path(str(table.url_file)), "the URL").strip()
    try:
        return Target(httpx.URL(web_address(url)), headers)
    except (ValueError, httpx.InvalidURL):
        place = table.url_file or "webhook: url"
        raise CredentialError(f"{place}: must look like https://HOST/PATH") from None


async def post(target: Target, content: str, deadline_s: float) -> None:
    """Only a 2xx counts. A redirect is not followed, and no answer's body is read."""
    host = target.url.host
    here = host == "localhost" or Endpoint("", host, 0).on_loopback  # It is no proxy's business.
    try:
        async with (
            asyncio.timeout(deadline_s),  # httpx's own limits begin anew with each byte.
            httpx.AsyncClient(verify=_authorities(), timeout=None, trust_env=not here) as client,
            client.stream("POST", target.url, headers=target.headers, content=content) as answer,
        ):
            code = answer.status_code
    except TimeoutError:
        raise PostError(f"no answer within {deadline_s:g} s") from None
    except (httpx.HTTPError, OSError) as error:
        raise PostError(_cause(error)) from None
    if not httpx.codes.is_success(code):
        hint = ", and redirects are not followed" if httpx.codes.is_redirect(code) else ""
        raise PostError(f"it answers with status {code}{hint}", code in _REFUSED_FOR_ITS_CONTENT)


@cache
def _authorities() -> ssl.SSLContext:
    """The system's, where a company's own authority is installed."""
    return ssl.create_default_context()


def _cause(error: BaseException) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return "its certificate is not trusted"
    if isinstance(error, ssl.SSLError):
        return "no secure connection can be made"
    if isinstance(error, OSError) and error.errno:
        return cause_of(error)
    if isinstance(error, BaseExceptionGroup):
        return _cause(error.exceptions[0])
    inner = error.__cause__ or error.__context__
    return _cause(inner) if inner else "it gives no proper answer"
