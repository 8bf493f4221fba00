"""`boilerhouse status`"""

import asyncio
import json
import re
import ssl
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import httpx
from rich.console import Console as Terminal
from socksio import SOCKSError

from controller.cli.display import table
from controller.cli.inputs import tell
from controller.console.addresses import is_loopback
from controller.errors import InputError, RunError
from controller.northbound.webhook.proxy import ProxySettingError, proxy_for
from controller.operations.schema import AlarmStatus, Status
from controller.plant.file.load import load_plant
from controller.plant.northbound import Console
from controller.text import read_text
from drivers.connection import cause_of

DEADLINE_S = 10.0
_MOVES_SHOWN = 5
# Control codes, and the marks that turn the direction of the text after them.
_DRIVES_A_TERMINAL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def main(args: Namespace) -> None:
    url, own_certificate = _address(args)
    headers = {"Authorization": f"Bearer {_token(args.token_file)}"} if args.token_file else {}
    if headers and url.scheme == "http" and not is_loopback(url.host):
        tell("The token crosses the network unencrypted. Give the console a certificate.")
    answer = asyncio.run(_get(url, headers, _trust(args.ca, own_certificate)))
    try:
        content = answer.json()
        if answer.status_code != 200:
            hint = " Give a token with --token-file." * (answer.status_code == 401 and not headers)
            raise RunError(f"{url}: {_harmless(content['detail'])}{hint}")
        status = Status.model_validate(_harmless(content))
    except (ValueError, KeyError, TypeError) as error:
        what = f"answers, but not as this version of Boilerhouse would (HTTP {answer.status_code})"
        raise RunError(f"{url}: {what}") from error
    if args.json:
        print(json.dumps(content, indent=1))
        return
    terminal = Terminal(markup=False, emoji=False, highlight=False)
    print(f"{status.plant}: {status.control.mode}", status.verdict.text, "", sep="\n")
    terminal.print(table(status))
    print(*_lists(status), sep="\n")


def _address(args: Namespace) -> tuple[httpx.URL, Path | None]:
    """With the certificate that the plant file gives the console."""
    if args.url is None:
        console = load_plant(args.plant, needs_links=False).console if args.plant else Console()
        if console is None:
            raise InputError(f"{args.plant}: has no [console] table, so no status is served")
        own = args.plant.parent / console.certificate if console.certificate else None
        return httpx.URL(console.url()), own
    if args.plant:
        raise InputError("--url: give either this or a plant file")
    wrong = InputError(f"--url: must be like {Console().url()}, with no user or password")
    try:
        url = httpx.URL(args.url if "://" in args.url else f"http://{args.url}")
        if url.scheme not in ("http", "https") or not url.host or url.userinfo or url.query:
            raise wrong
    except (httpx.InvalidURL, UnicodeError) as error:
        raise wrong from error
    if not 0 < (url.port or 1) < 65_536:
        raise wrong
    return url, None


def _token(path: Path) -> str:
    if not re.fullmatch(r"[\w-]{1,200}", token := read_text(path, limit_mb=1).strip(), re.ASCII):
        raise InputError(f"{path}: must hold a token from `boilerhouse users`, and nothing else")
    return token


def _trust(ca: Path | None, own_certificate: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca or own_certificate)
    except OSError as error:
        cause = "is not a certificate in PEM" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"{ca or own_certificate}: {cause}") from error
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    # The gateway's certificate bears the name that others know it by, and seldom 127.0.0.1.
    context.check_hostname = own_certificate is None
    return context


async def _get(url: httpx.URL, headers: dict[str, str], trust: ssl.SSLContext) -> httpx.Response:
    try:
        proxy = proxy_for(url)
    except ProxySettingError as error:
        raise InputError(str(error)) from None
    way = proxy and httpx.Proxy(proxy.url, auth=proxy.login)
    client = httpx.AsyncClient(base_url=url, verify=trust, timeout=None, proxy=way, trust_env=False)
    try:
        async with client, asyncio.timeout(DEADLINE_S):
            return await client.get("/api/status", headers=headers)
    except TimeoutError:
        raise RunError(f"{url}: gave no answer within {DEADLINE_S:g} s") from None
    except (httpx.HTTPError, SOCKSError) as error:
        through, cause = f" through {proxy}" if proxy else "", _harmless(_root_cause(error))
        raise RunError(f"{url}: cannot be reached{through}: {cause}") from error


def _root_cause(error: BaseException) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); see --ca"
    if isinstance(error, ssl.SSLError):
        return "it does not speak TLS as https needs"
    if isinstance(error, httpx.RemoteProtocolError):
        return "it does not answer in HTTP; if it has a certificate, begin with https://"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused; is the service running, with [console] in its plant file?"
    cause = error.__cause__ or error.__context__
    return _root_cause(cause) if cause else cause_of(error)


def _harmless(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _harmless(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_harmless(item) for item in value]
    return _DRIVES_A_TERMINAL.sub("?", value) if isinstance(value, str) else value


def _lists(status: Status) -> Iterator[str]:
    moves = status.plan.moves[:_MOVES_SHOWN] if status.plan else ()
    lists = {
        "Fallbacks": list(status.control.fallbacks),
        "Alarms": [_alarm(alarm) for alarm in status.alarms],
        "Orders": [f"{o.text} ({o.owner}{': ' if o.note else ''}{o.note})" for o in status.orders],
        "Next": [f"{m.time:%H:%M}  {m.kind} {m.boiler}. {m.reason}" for m in moves],
    }
    if status.fuels and status.fuels.advice:
        lists["Advice on fuel"] = [advice.text for advice in status.fuels.advice]
    nothing = {"Next": "no start or stop is planned" if status.plan else "there is no plan"}
    for title, lines in lists.items():
        yield f"{title}:" if lines else f"{title}: {nothing.get(title, 'none')}"
        yield from (f"  {line}" for line in lines)


def _alarm(alarm: AlarmStatus) -> str:
    seen = f"acknowledged by {alarm.acknowledged_by}" if alarm.acknowledged_by else "unacknowledged"
    notes = "; ".join(note for note in (alarm.cause, alarm.cleared and "cleared", seen) if note)
    subject = f"{alarm.boiler}: " if alarm.boiler else ""
    return f"{alarm.raised:%a %H:%M}  {alarm.severity:6}  {subject}{alarm.text} ({notes})"
