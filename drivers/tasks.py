"""Background work whose failure cannot go unnoticed."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager


@asynccontextmanager
async def alongside(work: Coroutine[None, None, None]) -> AsyncIterator[None]:
    """Run endless work for as long as the body does. An error in either ends both, as itself."""
    try:
        async with asyncio.TaskGroup() as tasks:
            task = tasks.create_task(work)
            yield
            task.cancel()
    except BaseExceptionGroup as group:
        if len(group.exceptions) > 1:
            raise
        error = group.exceptions[0]
    else:
        return
    raise error


def first_of(errors: Sequence[BaseException]) -> BaseException:
    """With a note of each other error, as those mostly follow from the first."""
    first, *others = errors
    for other in others:
        first.add_note(f"Another task failed too: {other!r}")
    return first
