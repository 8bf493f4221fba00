"""Every device of the plant, behind one read and one command."""

import asyncio
from collections.abc import Coroutine, Iterable, Mapping
from types import MappingProxyType
from typing import Self

from drivers.clock import Clock, wall_s
from drivers.endpoint import Endpoint
from drivers.link import Link, by_endpoint
from drivers.points import Snapshot
from drivers.polling.channel import Channel
from drivers.polling.device import Device
from drivers.polling.heartbeat import pulses_of
from drivers.tasks import first_of

_Polls = dict[asyncio.Future[None], Device]


class Fieldbus:
    """`links` is keyed by the boilers' names and `HEADER`. Nothing is sent unless asked for."""

    def __init__(self, links: Mapping[str, Link], clock: Clock) -> None:
        self._groups = by_endpoint(links)
        self._channels = {
            endpoint: Channel(endpoint, group.values()) for endpoint, group in self._groups.items()
        }
        pulses = pulses_of(links)
        self._devices = {
            name: Device(name, link, self._channels[link.endpoint], pulses.get(name), clock)
            for name, link in links.items()
        }
        self._workers: dict[Device, asyncio.Task[None]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._errors: list[BaseException] = []
        self._entered = False

    async def __aenter__(self) -> Self:
        self._entered = True
        return self

    async def __aexit__(self, *_: object) -> None:
        self._entered = False
        for device in self._devices.values():
            device.release()
        for task in self._tasks:
            task.cancel()
        try:
            if self._tasks:
                await asyncio.wait(self._tasks)
        finally:
            await asyncio.gather(*(channel.close() for channel in self._channels.values()))
        self._raise_errors()

    @property
    def scans_s(self) -> dict[Endpoint, float]:
        """The wall time that each link takes for one scan of those devices that answer."""
        return {
            endpoint: self._channels[endpoint].total_s([self._devices[n].scan_s for n in group])
            for endpoint, group in self._groups.items()
        }

    async def connect(self, patience_s: float, at_most_s: float) -> None:
        """Wait for each device's first poll, while answers come no more than `patience_s` apart.

        On a slow link the last in the queue would else begin by showing no answer. So would a
        link's first, if its gateway is still busy with a request from before our time.
        """
        self._check_entered()
        until_s = wall_s() + at_most_s
        await self._wait_for(self._poll(self._devices.values()), patience_s, until_s)
        again = []
        for group in self._groups.values():
            first, *others = (self._devices[name] for name in group)
            if first.lost and (answering := [device for device in others if not device.lost]):
                again += [first, *answering]  # A lost device is tried only after their turn.
        await self._wait_for(self._poll(again), patience_s, until_s)
        self._raise_errors()

    async def read(self, wait_s: float) -> Snapshot:
        """Poll every device, and return the newest readings after at most `wait_s` of wall time.

        It does not wait for a device whose last read failed. An answer that comes too late shows
        in a later snapshot, so a good reading can be old: its time says how old.
        """
        self._check_entered()
        polls = self._poll(self._devices.values())
        if expected := [poll for poll, device in polls.items() if not device.lost]:
            await asyncio.wait(expected, timeout=wait_s)
        else:
            await asyncio.sleep(0)  # A caller that never sleeps must still let the retries run.
        for device in self._devices.values():
            if device.needs_another_look:
                self._start(device.look_again())
        self._raise_errors()
        return MappingProxyType({name: device.readings for name, device in self._devices.items()})

    def command(self, name: str, values: Mapping[str, float], next_in_s: float = 0.0) -> None:
        """Write these values in the background and, once they read back, a new heartbeat.

        A value that the device has just been read to hold is not written again.
        A newer value replaces one that still waits. Give the command in every scan, and say after
        how much wall time the next is due: one that is not renewed soon after that is dropped, as
        is any command to a device whose last read failed.
        """
        device = self._device(name)
        device.queue(values, next_in_s)
        self._set_to_work(device)

    def holds(self, name: str, values: Mapping[str, float]) -> bool:
        """Whether a device was last read to hold these values, with no write to them since."""
        return self._device(name).holds(values)

    def release(self, name: str) -> None:
        """Hand a boiler back to its local control. Call it in every scan that has no command.

        Where any request feeds its watchdog, it is not polled until that has run out, and so
        shows no answer.
        """
        self._device(name).release()

    def _device(self, name: str) -> Device:
        self._check_entered()
        if name not in self._devices:
            raise ValueError(f"there is no device named {name}")
        return self._devices[name]

    async def _wait_for(self, polls: _Polls, patience_s: float, until_s: float) -> None:
        """The wait behind a dead unit does not try our patience."""
        patient_until_s = wall_s() + patience_s
        while polls and (wait_s := min(patient_until_s, until_s) - wall_s()) > 0:
            done, _ = await asyncio.wait(polls, timeout=wait_s, return_when=asyncio.FIRST_COMPLETED)
            ended = [polls.pop(poll) for poll in done]
            answered = any(not device.lost for device in ended)
            if answered or any(device.is_held_up for device in polls.values()):
                patient_until_s = wall_s() + patience_s

    def _poll(self, devices: Iterable[Device]) -> _Polls:
        polls = {device.ask_for_a_poll(): device for device in devices}
        for device in polls.values():
            self._set_to_work(device)
        return polls

    def _set_to_work(self, device: Device) -> None:
        if device not in self._workers or self._workers[device].done():
            self._workers[device] = self._start(device.work())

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
