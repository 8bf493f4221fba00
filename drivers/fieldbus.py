"""Every device of the plant, behind one read and one command."""

import asyncio
from collections.abc import Coroutine, Mapping
from types import MappingProxyType
from typing import Self

from drivers.channel import Channel
from drivers.clock import Clock
from drivers.device import Device
from drivers.link import Link, by_endpoint
from drivers.points import Snapshot
from drivers.tasks import first_of


class Fieldbus:
    """`links` is keyed by the boilers' names and `HEADER`. Nothing is sent unless asked for."""

    def __init__(self, links: Mapping[str, Link], clock: Clock) -> None:
        self._channels = {
            endpoint: Channel(endpoint, group.values())
            for endpoint, group in by_endpoint(links).items()
        }
        self._devices = {
            name: Device(name, link, self._channels[link.endpoint], clock)
            for name, link in links.items()
        }
        self._polls: dict[Device, asyncio.Task[None]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._errors: list[BaseException] = []
        self._entered = False

    async def __aenter__(self) -> Self:
        self._entered = True
        return self

    async def __aexit__(self, *_: object) -> None:
        self._entered = False
        for task in self._tasks:
            task.cancel()
        try:
            if self._tasks:
                await asyncio.wait(self._tasks)
        finally:
            await asyncio.gather(*(channel.close() for channel in self._channels.values()))
        self._raise_errors()

    async def read(self, wait_s: float) -> Snapshot:
        """Poll every device, and return the newest readings after at most `wait_s` of wall time.

        It does not wait for a device whose last read failed. An answer that comes too late shows
        in a later snapshot, so a good reading can be old: its time says how old.
        """
        self._check_entered()
        for device in self._devices.values():
            if device not in self._polls or self._polls[device].done():
                self._polls[device] = self._start(device.poll())
        if expected := [poll for device, poll in self._polls.items() if not device.lost]:
            await asyncio.wait(expected, timeout=wait_s)
        else:
            await asyncio.sleep(0)  # A caller that never sleeps must still let the retries run.
        for device in self._devices.values():
            if device.needs_another_look and self._polls[device].done():
                self._start(device.look_again())
        self._raise_errors()
        return MappingProxyType({name: device.readings for name, device in self._devices.items()})

    def command(self, name: str, values: Mapping[str, float]) -> None:
        """Write these values in the background and, once they read back, a new heartbeat.

        A value that the device has just been read to hold is not written again.
        A newer value replaces one that still waits. What cannot be delivered soon is dropped, as
        is any command to a device whose last read failed, so give the command in every scan.
        """
        self._check_entered()
        if name not in self._devices:
            raise ValueError(f"there is no device named {name}")
        if self._devices[name].queue(values):
            self._start(self._devices[name].deliver())

    def release(self, name: str) -> None:
        """Hand a boiler back to its local control. Call it in every scan that has no command.

        Where any request feeds its watchdog, it is not polled until that has run out, and so
        shows no answer.
        """
        self._check_entered()
        if name not in self._devices:
            raise ValueError(f"there is no device named {name}")
        self._devices[name].release()

    def _start(self, work: Coroutine[None, None, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._finished)
        return task

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._tasks.remove(task)
        if not task.cancelled() and (error := task.exception()) is not None:
            self._errors.append(error)

    def _raise_errors(self) -> None:
        errors, self._errors = self._errors, []
        if errors:
            raise first_of(errors)

    def _check_entered(self) -> None:
        if not self._entered:
            raise RuntimeError("a Fieldbus works only inside its `async with`")
