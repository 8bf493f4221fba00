"""One read of every declared point, with what came back and how soon. It cannot write."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers import nodes, registers
from drivers.channel import connection_to
from drivers.clock import wall_s
from drivers.connection import LinkError
from drivers.encoding import Point
from drivers.heartbeat import reads_back
from drivers.link import Endpoint, Link, by_endpoint
from drivers.modbus import ILLEGAL_VALUE, ModbusConnection, RefusalError
from drivers.opcua import OpcUaConnection
from drivers.registers import Cells


class Times(NamedTuple):
    answer_s: float
    share_s: float
    """How long a request keeps others waiting: more with spacing, and less where they overlap."""


@dataclass
class Survey:
    link: Link
    points: list[Point]
    raws: dict[str, float | None] = field(default_factory=dict)
    """By point, for those that the device has answered for."""
    cells: Cells = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    """By point, the device's reason for giving no number."""
    types: dict[str, str] = field(default_factory=dict)
    """By point, the server's type where it is not the profile's."""
    failure: str = ""
    """Why a scan could not read the device."""
    times: Times | None = None


async def survey(links: Mapping[str, Link]) -> dict[str, Survey]:
    """Each request has its link's deadline, and a device's first silence is its last request."""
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
    try:
        for index, device in enumerate(devices):
            try:
                if not connection.is_open:
                    await connection.open()
            except LinkError as error:
                for unreached in devices[index:]:
                    unreached.failure = f"cannot connect: {error}"
                return
            try:
                if isinstance(connection, ModbusConnection):
                    await _read_registers(connection, device)
                elif isinstance(connection, OpcUaConnection):
                    await _read_nodes(connection, device)
            except LinkError as error:
                device.failure = str(error)
        if isinstance(connection, OpcUaConnection):
            await _time_nodes(connection, [device for device in devices if not device.failure])
    finally:
        await connection.close()


async def _read_registers(connection: ModbusConnection, device: Survey) -> None:
    line = connection.line
    requests, answering_s = line.requests, line.answering_s
    try:
        device.cells = await connection.read_cells(device.link, device.points)
    except RefusalError as error:
        if error.code > ILLEGAL_VALUE:
            raise
        device.failure = str(error)
        for point in device.points:  # Which of them?
            try:
                device.cells |= await connection.read_cells(device.link, [point])
            except RefusalError as refusal:
                device.refusals[point.name] = str(refusal)
    answer_s = (line.answering_s - answering_s) / (line.requests - requests)
    device.times = Times(answer_s, answer_s + line.spacing_s)
    device.raws = {point.name: registers.decode(point, device.cells) for point in device.points}


async def _read_nodes(connection: OpcUaConnection, device: Survey) -> None:
    results = await connection.read_data(device.link, device.points)
    for point, data in zip(device.points, results, strict=True):
        device.raws[point.name] = nodes.decode(data)
        if data.StatusCode is not None and not data.StatusCode.is_good():
            device.refusals[point.name] = data.StatusCode.name
        elif data.Value and data.Value.VariantType != nodes.VARIANT_TYPES[point.kind]:
            device.types[point.name] = data.Value.VariantType.name


async def _time_nodes(connection: OpcUaConnection, devices: list[Survey]) -> None:
    """Read them again, all at once as a scan does, and with no path left to look up."""
    began_s, took_s = wall_s(), []

    async def read(device: Survey) -> None:
        try:
            await connection.read_data(device.link, device.points)
            took_s.append(wall_s() - began_s)
        except LinkError as error:
            device.failure = str(error)

    if connection.is_open:
        await asyncio.gather(*map(read, devices))
    for device in devices:
        if took_s and not device.failure:
            device.times = Times(min(took_s), max(took_s) / len(took_s))
