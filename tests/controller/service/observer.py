"""A third party that records the simulated plant through its sockets."""

import asyncio
from dataclasses import replace

import numpy as np

from drivers.clock import Clock
from drivers.fieldbus import Fieldbus
from drivers.points import HEADER, Mode
from tests.audit import Record, broken_limits

SLACK_S = 10.0


async def observe(plant, start_s, until_s, speed):
    """Until the simulator is `until_s()` old. Its own `alive` counters give each row's time."""
    rows, age_s = [], 0
    async with Fieldbus(plant.links, Clock()) as bus:
        while age_s < until_s():
            await asyncio.sleep(4 / speed)
            snapshot = await bus.read(1.0)
            values = {
                name: {p: r.value for p, r in points.items()} for name, points in snapshot.items()
            }
            if any(None in points.values() for points in values.values()):
                continue
            ages_s = [points["alive"] % 2**16 for points in values.values()]
            age_s = values[HEADER]["alive"]
            if max(ages_s) - min(ages_s) <= SLACK_S / 3:
                boilers = [values[boiler.name] for boiler in plant.boilers]
                columns = [
                    (Mode(int(b["mode"])).label, b["steam_kg_s"], b["gas_kg_s"]) for b in boilers
                ]
                rows.append(
                    (start_s + age_s, values[HEADER]["demand_kg_s"], *zip(*columns, strict=True))
                )
    return Record(*map(np.array, zip(*rows, strict=True)))


def seen_broken(plant, record):
    """A busy machine leaves gaps in the record, and two steps across a gap look like one."""
    gaps_s = np.diff(record.time_s)
    seen = (record.time_s, record.demand, record.modes, record.steam, record.gas)
    columns = (np.split(column, np.flatnonzero(gaps_s > SLACK_S) + 1) for column in seen)
    pieces = [Record(*piece) for piece in zip(*columns, strict=True)]
    modes_only = replace(record, steam=record.on * [b.steam_min_kg_s for b in plant.boilers])
    return broken_limits(plant, modes_only, SLACK_S + gaps_s.max()) + [
        fault for piece in pieces for fault in broken_limits(plant, piece, 2 * SLACK_S)
    ]


def starts_and_stops(record):
    changes = np.diff(record.on.astype(int), axis=0)
    return (changes == 1).sum(), (changes == -1).sum()


def unserved(record):
    seconds = np.diff(record.time_s)
    return np.maximum(0, -record.error[:-1]) @ seconds / (record.demand[:-1] @ seconds)
