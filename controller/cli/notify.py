"""`boilerhouse notify`"""

import asyncio
from argparse import Namespace

from controller.cli.inputs import tell
from controller.errors import InputError, RunError
from controller.northbound.webhook.formats import FORMATS, format_at
from controller.northbound.webhook.message import TEST
from controller.northbound.webhook.post import PostError, post
from controller.northbound.webhook.proxy import ProxySettingError, proxy_for
from controller.northbound.webhook.target import notes_on, target_of
from controller.operations.schema import AlarmStatus
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from controller.plant.webhook import Webhook
from drivers.credentials import CredentialError


def main(args: Namespace) -> None:
    plant = load_plant(args.plant, needs_links=False)
    if not (table := plant.webhook):
        raise InputError(f"{args.plant}: has no [webhook] to send a message to")
    try:
        target = target_of(table)
        proxy = proxy_for(target.url)
    except (CredentialError, ProxySettingError) as error:
        raise InputError(str(error)) from error
    for note in notes_on(target):
        tell(f"Note: {note}.")
    try:
        answer = asyncio.run(
            post(target, _test_alarm(plant, table, args.launched.now_s()), plant.site)
        )
    except PostError as error:
        raise RunError("\n".join(_failure(error))) from None
    service = FORMATS[format_at(target.url.host, target.url.path) or table.format]
    way = f", through {proxy}" if proxy else ""
    print(f"{service.receiver} took the test message with status {answer.status}{way}.")
    if answer.text:
        print(f"Its answer: {answer.text}")
    print(service.caveat or "See that it has reached the person on call.")


def _test_alarm(plant: Plant, table: Webhook, now_s: float) -> AlarmStatus:
    return AlarmStatus(
        id=round(1000 * now_s),
        key=TEST,
        boiler=None,
        severity=table.least_severity,
        text="This is a test, and there is nothing to do. Alarms will arrive here.",
        cause="",
        reaction="",
        raised=plant.local_time(now_s),
        cleared=None,
        acknowledged_by=None,
    )


def _failure(error: PostError) -> list[str]:
    lines = [f"The test message was not delivered: {error}."]
    if error.answer and error.answer.text:
        lines.append(f"Its answer: {error.answer.text}")
    if error.answer and error.answer.wait_s:
        lines.append(f"Try again in {error.answer.wait_s:.0f} s.")
    return lines
