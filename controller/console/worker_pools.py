"""Slow work for requests, kept from the scan's loop and from the threads that the scan needs."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from fastapi import HTTPException

T = TypeVar("T")


class RequestQueue:
    """It turns a request away when too many are in it."""

    def __init__(self, what: str, places: int) -> None:
        self._what, self._free = what, places

    @contextmanager
    def place(self) -> Iterator[None]:
        if not self._free:
            busy = f"Too many {self._what} are waiting. Try again in a moment."
            raise HTTPException(429, busy, {"Retry-After": "1"})
        self._free -= 1
        try:
            yield
        finally:
            self._free += 1


class WorkerPool(RequestQueue):
    """A queue with threads of its own."""

    def __init__(self, what: str, places: int, threads: int = 1) -> None:
        super().__init__(what, places)
        self._threads = ThreadPoolExecutor(threads, f"console {what}")

    async def run(self, work: Callable[..., T], *arguments: object) -> T:
        with self.place():
            return await asyncio.wrap_future(self._threads.submit(work, *arguments))
