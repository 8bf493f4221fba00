"""Requests no larger than an OPC UA server takes."""

import sys
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from typing import TypeVar

from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors import UaStatusCodeError

from drivers.connection import LinkError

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
