"""Requests to an OPC UA server: each with a deadline, and none larger than the server takes."""

import asyncio
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import TypeVar

from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors import UaStatusCodeError

from drivers.connection import LinkError, cause_of

Guard = Callable[[], AbstractAsyncContextManager[None]]
"""Gives one request its turn and its deadline, and makes any failure a `LinkError`."""

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Batches:
    """Of one service. Its limit is learnt from refusals, since a server need not publish it."""

    def __init__(self) -> None:
        self._most = sys.maxsize

    async def ask(
        self,
        items: Sequence[_Item],
        request: Callable[[list[_Item]], Awaitable[list[_Result] | None]],
        guard: Guard,
    ) -> list[_Result]:
        """A result for each item."""
        results: list[_Result] = []
        while batch := list(items[len(results) :][: self._most]):
            try:
                async with guard():
                    answers = await request(batch) or []
            except LinkError as error:
                if len(batch) == 1 or not _too_many(error.__cause__):
                    raise
                self._most = min(self._most, len(batch) // 2)
                continue
            if len(answers) != len(batch):
                raise LinkError(f"asked about {len(batch)} nodes and got {len(answers)} results")
            results += answers
        return results


def _too_many(error: BaseException | None) -> bool:
    return isinstance(error, UaStatusCodeError) and error.code == StatusCodes.BadTooManyOperations


@asynccontextmanager
async def as_link_error(
    timeout_s: float, requests: int = 1, detail: str = ""
) -> AsyncIterator[asyncio.Timeout]:
    """A deadline for calls into asyncua, which passes on whatever a garbled reply raises."""
    try:
        async with asyncio.timeout(requests * timeout_s) as deadline:
            try:
                yield deadline
            except asyncio.CancelledError as error:
                # asyncua can raise a subclass, which Python 3.11 does not turn into a timeout.
                raise asyncio.CancelledError from error
    except TimeoutError as error:
        raise LinkError.timed_out(timeout_s, detail) from error
    except LinkError:
        raise
    except Exception as error:
        raise LinkError(cause_of(error)) from error


class Pipeline:
    """Requests that overlap. A server may still answer them one by one, and that is no silence.

    So a request's deadline begins anew whenever one that was sent before it is answered.
    """

    def __init__(self) -> None:
        self._timeouts_s: dict[asyncio.Timeout, float] = {}

    def __len__(self) -> int:
        return len(self._timeouts_s)

    @asynccontextmanager
    async def request(self, timeout_s: float) -> AsyncIterator[None]:
        async with as_link_error(timeout_s) as deadline:
            self._timeouts_s[deadline] = timeout_s
            try:
                yield
            except UaStatusCodeError:  # A refusal is an answer too.
                self._move_up(deadline)
                raise
            else:
                self._move_up(deadline)
            finally:
                del self._timeouts_s[deadline]

    def _move_up(self, answered: asyncio.Timeout) -> None:
        now_s, sent = asyncio.get_running_loop().time(), list(self._timeouts_s)
        for later in sent[sent.index(answered) + 1 :]:
            if not later.expired():
                later.reschedule(now_s + self._timeouts_s[later])
