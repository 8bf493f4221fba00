"""One request to the webhook. No error made here repeats a secret."""

import asyncio
import logging
import re
import ssl
import traceback
from contextlib import AsyncExitStack, suppress
from typing import Any

import httpx
from socksio import SOCKSError

from controller.northbound.webhook.answer import Answer, retry_after_s
from controller.northbound.webhook.formats import FORMATS, Body
from controller.northbound.webhook.message import one_line
from controller.northbound.webhook.proxy import Proxy, proxy_for
from controller.northbound.webhook.target import Target
from controller.northbound.webhook.trust import authorities, authority_faults
from controller.operations.schema import AlarmStatus
from controller.plant.schema import Site
from drivers.connection import cause_of

_HEADERS = {"User-Agent": "Boilerhouse", "Accept-Encoding": "identity"}
_BODY_WITHIN_S = 1.0
_MOST_READ, _MOST_SHOWN = (
    16_384,
    400,
)  # Bytes. Secrets are hidden first, so that none is cut in two.
_FOR_ANOTHER_HOST = (62, 64)  # OpenSSL's codes, whose texts would name ours.

logging.getLogger("httpx").setLevel(logging.WARNING)  # It logs each URL.


class PostError(Exception):
    """The message was not accepted. The text is the cause, fit for an alarm."""

    def __init__(self, cause: str, answer: Answer | None = None, frames: str = "") -> None:
        super().__init__(cause)
        self.answer = answer
        self.frames = frames
        """Where it arose, if it was unforeseen."""

    @property
    def is_refusal(self) -> bool:
        """The fault may lie in this message, and the next may fare better."""
        return self.answer.refuses if self.answer else bool(self.frames)


async def post(target: Target, alarm: AlarmStatus, site: Site, dropped: int = 0) -> Answer:
    """Only a 2xx counts, and no redirect is followed. It may also raise `ProxySettingError`."""
    proxy, deadline_s = proxy_for(target.url), target.table.timeout_s
    way = f"through {proxy}: " if proxy else ""
    try:
        body = FORMATS[target.table.format].body(alarm, site, dropped)
        answer = await _exchange(target, body, proxy)
    except TimeoutError:
        raise PostError(f"{way}no answer within {deadline_s:g} s") from None
    except (httpx.HTTPError, OSError, SOCKSError) as error:
        raise PostError(f"{way}{_cause(error)}") from None
    except Exception as error:  # noqa: BLE001  Its text, with the secrets out, becomes the cause.
        raise unforeseen(error, _harmless(str(error), target, proxy)) from None
    if not answer.accepts:
        raise PostError("; ".join(filter(None, [way + answer.cause, target.misfit])), answer)
    return answer


def unforeseen(error: Exception, text: str = "") -> PostError:
    cause = ": ".join(filter(None, ["an unforeseen fault", type(error).__name__, text]))
    return PostError(cause, frames="".join(traceback.format_tb(error.__traceback__)))


async def _exchange(target: Target, body: Body, proxy: Proxy | None) -> Answer:
    async with AsyncExitStack() as stack:

        async def close_at_the_end(event: str, details: dict[str, Any]) -> None:
            """httpx leaves the socket open where a handshake is cut short."""
            if event.endswith(".connect_tcp.complete"):
                stack.push_async_callback(details["return_value"].aclose)

        client = await stack.enter_async_context(_client(target.url, proxy))
        request = client.stream(
            "POST",
            target.url,
            headers={**_HEADERS, **body.headers, **target.headers},
            content=body.content,
            extensions={"trace": close_at_the_end},
        )
        async with asyncio.timeout(target.table.timeout_s):  # httpx's begin anew with each byte.
            response = await stack.enter_async_context(request)
        text = await _beginning(response)
    status, pattern = response.status_code, FORMATS[target.table.format].late_status
    if pattern and (late := re.search(pattern, text)):
        status = int(late[1])
    return Answer(status, _harmless(text, target, proxy), retry_after_s(response.headers))


def _client(url: httpx.URL, proxy: Proxy | None) -> httpx.AsyncClient:
    secure_proxy = proxy is not None and proxy.url.scheme == "https"
    needed = url.scheme == "https" or secure_proxy  # They are slow to load.
    trust = authorities() if needed else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    through = None
    if proxy:
        through = httpx.Proxy(
            proxy.url, auth=proxy.login, ssl_context=trust if secure_proxy else None
        )
    return httpx.AsyncClient(verify=trust, proxy=through, timeout=None, trust_env=False)


async def _beginning(response: httpx.Response) -> str:
    """The status stands, even if the body is slow, endless or cut off."""
    data = b""
    with suppress(TimeoutError, httpx.HTTPError, OSError):
        async with asyncio.timeout(_BODY_WITHIN_S):
            async for chunk in response.aiter_raw():
                if len(data := data + chunk) >= _MOST_READ:
                    break
    return data[:_MOST_READ].decode(errors="replace")


def _harmless(text: str, target: Target, proxy: Proxy | None) -> str:
    login = proxy.login if proxy and proxy.login else ()
    return one_line(target.without_secrets(text, *login))[:_MOST_SHOWN]


def _cause(error: BaseException) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        why = "it is for another host" if error.verify_code in _FOR_ANOTHER_HOST else None
        untrusted = f"its certificate is not trusted: {why or error.verify_message}"
        return "; ".join([untrusted, *authority_faults()])
    if isinstance(error, ssl.SSLError):
        return "no secure connection can be made"
    if isinstance(error, httpx.ProxyError):  # Its own words could quote anything.
        status = re.match(r"\d{3}", str(error))
        return Answer(int(status[0]), "", 0).cause if status else str(error).rstrip(".")
    if isinstance(error, SOCKSError):
        return "it does not answer in SOCKS5"
    if isinstance(error, OSError) and error.errno:
        return cause_of(error)
    if isinstance(error, BaseExceptionGroup):
        return _cause(error.exceptions[0])
    inner = error.__cause__ or error.__context__
    return _cause(inner) if inner else "it gives no proper answer"
