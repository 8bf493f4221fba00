"""A third party that records the simulated plant through its sockets."""

import asyncio

import numpy as np

from drivers.clock import Clock
from drivers.fieldbus import Fieldbus
from drivers.points import HEADER, Mode
from tests.audit import Record

SLACK_S = 10.0


async def observe(plant, start_s, plant_s, speed):
    """Until the simulator is `plant_s` old. Its own `alive` counters give each row's time."""
    rows, age_s = [], 0
    async with Fieldbus(plant.links, Clock()) as bus:
        while age_s < plant_s:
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
