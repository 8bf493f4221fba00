"""One read of every declared point, with what came back and how soon. It cannot write."""

import asyncio
from collections.abc import Mapping

from drivers.connection import LinkError
from drivers.endpoint import Endpoint
from drivers.link import Link, Module, by_endpoint
from drivers.polling.channel import connection_to
from drivers.polling.heartbeat import reads_back
from drivers.survey import Survey


async def survey(links: Mapping[str, Link]) -> dict[str, Survey]:
    """Each request has its link's deadline, and a unit's first silence is its last request."""
    found = {
        name: Survey(link, [p for p in link.points(name) if reads_back(p, link.watchdog)])
        for name, link in links.items()
    }
    async with asyncio.TaskGroup() as tasks:
        for endpoint, group in by_endpoint(links).items():
            tasks.create_task(_visit(endpoint, [found[name] for name in group]))
    return found


async def _visit(endpoint: Endpoint, devices: list[Survey]) -> None:
    connection = connection_to(endpoint, [device.link for device in devices])
    absent: dict[Module, str] = {}
    try:
        for index, device in enumerate(devices):
            if device.link.module in absent:
                device.failure = absent[device.link.module]
                continue
            try:
                if not connection.is_open:
                    await connection.open()
            except LinkError as error:
                for unreached in devices[index:]:
                    unreached.failure = f"cannot connect: {error}"
                return
            try:
                await connection.survey(device)
            except LinkError as error:
                device.failure = str(error)
                if error.absent:
                    absent[device.link.module] = device.failure
        await connection.finish_survey([device for device in devices if not device.failure])
    finally:
        await connection.close()
