"""What every request passes before a route sees it."""

import asyncio
from collections.abc import Callable

import structlog
from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from controller.console.addresses import as_address, host_of
from controller.console.refusals import refusal
from controller.console.worker_pools import RequestQueue
from controller.plant.northbound import Console

LARGEST_BODY = 16_384
_LARGEST_PRICES = 131_072  # Two weeks of quarter hours.
BODY_S = 10.0
_APART_S = 0.002
_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
        b"form-action 'self'; frame-ancestors 'none'",
    ),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
    (b"x-frame-options", b"DENY"),
]

log = structlog.get_logger()


class RequestChecks:
    def __init__(self, app: ASGIApp, table: Callable[[], Console]) -> None:
        self._app, self._table = app, table
        self._turn, self._waiting = asyncio.Lock(), RequestQueue("requests", places=500)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, answering = Request(scope, receive), False

        async def answer(message: Message) -> None:
            nonlocal answering
            if message["type"] == "http.response.start":
                answering, headers = True, list(message["headers"])
                # A file may be kept if the browser asks whether it has changed, and data never.
                keep = b"no-cache" if b"etag" in dict(headers) else b"no-store"
                message["headers"] = [*headers, *_HEADERS, (b"cache-control", keep)]
            await send(message)

        try:
            await self._wait_for_a_turn()
            _check_host(request, self._table())
            _check_site(request)
            await self._app(scope, _again(await _body(request), receive), answer)
        except HTTPException as error:  # Its body may be unread, so the connection is of no use.
            headers = {**(error.headers or {}), "Connection": "close"}
            await refusal(error.status_code, error.detail, headers)(scope, receive, answer)
        except ClientDisconnect:
            log.debug("a request to the console was cut short", path=scope["path"])
        except Exception:
            log.exception("a request to the console failed", path=scope["path"])
            if not answering:
                text = "The console has failed, and the service's log says why. Control carries on."
                await refusal(500, text)(scope, receive, answer)

    async def _wait_for_a_turn(self) -> None:
        """Requests set out one by one, so that however many come, the scan is never far behind."""
        with self._waiting.place():
            async with self._turn:
                await asyncio.sleep(_APART_S)


def _check_host(request: Request, table: Console) -> None:
    """Another site can point its own name at us, but an address cannot be pointed anywhere."""
    host = host_of(request)
    if not as_address(host) and host not in ("localhost", table.host, *table.hosts):
        advice = "Use its address, or add the name to hosts under [console] in the plant file."
        raise HTTPException(400, f"The console does not answer to this name. {advice}")


def _check_site(request: Request) -> None:
    """Browsers say which site a request comes from. Other sites may link to us, and no more."""
    headers = request.headers
    if request.method == "GET" and headers.get("sec-fetch-mode") == "navigate":
        return
    if site := headers.get("sec-fetch-site"):
        ours = site in ("same-origin", "none")
    else:  # They leave that header out over plain HTTP, unless on loopback.
        ours = headers.get("origin") in (
            None,
            *(f"{s}://{headers['host']}" for s in ("http", "https")),
        )
    if not ours:
        raise HTTPException(403, "The console takes no requests from other sites' pages.")


async def _body(request: Request) -> bytes:
    prices = request.scope.get("path") == "/api/prices"
    largest = _LARGEST_PRICES if prices else LARGEST_BODY
    too_large = HTTPException(413, f"A request may hold {largest:,} bytes at most.")
    if int(request.headers.get("content-length", 0)) > largest:
        raise too_large
    body = b""
    try:
        async with asyncio.timeout(BODY_S):
            async for chunk in request.stream():
                if len(body := body + chunk) > largest:
                    raise too_large
    except TimeoutError:
        raise HTTPException(408, "The request took too long to arrive.") from None
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if body and kind != "application/json" and not (prices and kind == "text/csv"):
        other = ", or CSV with text/csv" if prices else ""
        raise HTTPException(415, f"Send JSON, with Content-Type: application/json{other}.")
    return body


def _again(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def receive_again() -> Message:
        return unread.pop() if unread else await receive()

    return receive_again
