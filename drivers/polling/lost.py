"""When a lost device may try again, at the cost of those that share its line."""

import asyncio
import math
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from typing import NamedTuple

from drivers.clock import wall_s
from drivers.connection import USUAL_HOLD, LinkError
from drivers.link import Link, Module

_RESTS = (0, 0, 3, 6)  # After each failure in a row, in multiples of what it has cost the others.
_RESTS_BEHIND_A_GATEWAY = (0, 3, 6)  # The first failure may have been the link's, not the device's.
_HELD_UP = 2.5  # In timeouts: a cost that only such a gateway explains.
_LONGEST_REST_S = 30.0
_LOOK_EVERY_S = 0.25
_COMMANDS_FOLLOW_S = 0.25  # A scan's heartbeats come just after its polls, and should go first.


class _Silence(NamedTuple):
    module: Module
    took_s: float
    felt_until_s: float


class LostDevices:
    """They try one at a time, and only after the others have had a turn.

    The longer a try holds up the line, the rarer the tries. `sharing` are the links that take
    turns on it. While all are lost there is no one to spare, and so no rest.
    """

    def __init__(self, sharing: Collection[Link]) -> None:
        self._sharing = frozenset(sharing)
        self._failures: dict[Link, int] = {}
        self._cost_s: dict[Module, float] = {}
        self._failed_s: dict[Link, float] = {}
        self._silence: _Silence | None = None
        self._retrying = asyncio.Lock()
        self._others_served = asyncio.Event()
        self._served_s = wall_s()

    def note_use(self, link: Link, took_s: float, error: LinkError | None) -> None:
        """The slowest use soon after a silence has waited for a gateway to end its tries."""
        now_s, silence, module, costs_s = wall_s(), self._silence, link.module, self._cost_s
        felt = silence and silence.module != module and now_s - took_s < silence.felt_until_s
        if silence and felt and silence.module in costs_s:
            costs_s[silence.module] = max(costs_s[silence.module], silence.took_s + took_s)
        if error:
            costs_s[module] = min(took_s, link.timeout_s) if error.silent else took_s
        else:  # The other devices on its unit need rest no longer.
            costs_s.pop(module, None)
        if error and error.silent:
            self._silence = _Silence(module, costs_s[module], now_s + USUAL_HOLD * link.timeout_s)

    def note_loss(self, link: Link) -> None:
        self._failures[link], self._failed_s[link] = self._failures.get(link, 0) + 1, wall_s()
        if self._any_answers:
            self._others_served.clear()
        else:
            self._failures = dict.fromkeys(self._failures, 0)
            self._others_served.set()

    def note_served(self, link: Link) -> None:
        """A device that is not lost has had its turn."""
        self._failures.pop(link, None)
        self._served_s = wall_s()
        self._others_served.set()

    @asynccontextmanager
    async def turn_to_retry(self, link: Link) -> AsyncIterator[None]:
        await self._others_served.wait()
        rested = False
        while (rest_s := self._rested_s(link) - wall_s()) > 0:  # The cost may yet grow, or end.
            rested = True
            await asyncio.sleep(min(rest_s, _LOOK_EVERY_S))
        async with self._retrying:
            if rested and self._any_answers and link.module in self._cost_s:
                self._others_served.clear()  # Right after their heartbeats, they can best wait.
            await self._others_served.wait()
            if self._any_answers:
                lead_s = min(self._cost_s.get(link.module, 0.0), _COMMANDS_FOLLOW_S)
                await asyncio.sleep(self._served_s + lead_s - wall_s())
            yield

    @property
    def _any_answers(self) -> bool:
        return not self._sharing <= self._failures.keys()

    def _rested_s(self, link: Link) -> float:
        if not (failures := self._failures[link]):
            return -math.inf
        cost_s = self._cost_s.get(link.module, 0.0)
        rests = _RESTS_BEHIND_A_GATEWAY if cost_s > _HELD_UP * link.timeout_s else _RESTS
        rest_s = rests[min(failures, len(rests)) - 1] * cost_s
        return self._failed_s[link] + min(rest_s, _LONGEST_REST_S)
