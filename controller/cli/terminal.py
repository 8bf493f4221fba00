"""What commands share at the terminal: tables, progress, and ending on a signal."""

import asyncio
import signal
import sys
import threading
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import contextmanager

import structlog
from rich import progress as bars
from rich.console import Console

from drivers.clock import wall_s

_LOG_EVERY_S = 5.0


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        print("  ".join([first.ljust(widths[0]), *cells]).rstrip())


def print_columns(rows: Sequence[Sequence[str]], indent: str = "") -> None:
    """A table of words, all to the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print(f"{indent}{'  '.join(cells)}".rstrip())


@contextmanager
def progress(title: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each amount done. With no total, time alone is shown."""
    bar = bars.Progress(
        bars.TextColumn(title, markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(title, total=total)
    with bar if sys.stderr.isatty() else _logged(bar.tasks[0]):
        yield lambda amount: bar.advance(task, amount)


@contextmanager
def _logged(task: bars.Task) -> Iterator[None]:
    began_s, done = wall_s(), threading.Event()

    def report() -> None:
        while not done.wait(_LOG_EVERY_S):
            share = {"percent": round(task.percentage)} if task.total else {}
            structlog.get_logger().info(
                task.description, elapsed_s=round(wall_s() - began_s), **share
            )

    reporter = threading.Thread(target=report)
    reporter.start()
    try:
        yield
    finally:
        done.set()
        reporter.join()


def run_until_stopped(work: Coroutine[None, None, None]) -> None:
    """Run to the end, or cancel cleanly on Ctrl-C or SIGTERM."""

    async def supervise() -> None:
        task = asyncio.create_task(work)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()

    asyncio.run(supervise())
