"""What commands share at the terminal: tables, progress, and ending on a signal."""

import asyncio
import signal
import sys
import threading
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import contextmanager

import structlog
from rich import progress as bars
from rich.cells import cell_len
from rich.console import Console

from drivers.clock import wall_s

_LOG_EVERY_S = 5.0


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first column to the left, and the others to the right."""
    for (first, gap), *others in _with_gaps(rows):
        print("  ".join([first + gap, *(before + cell for cell, before in others)]).rstrip())


def print_columns(rows: Sequence[Sequence[str]], indent: str = "") -> None:
    """A table of words, all to the left."""
    for row in _with_gaps(rows):
        print(f"{indent}{'  '.join(cell + gap for cell, gap in row)}".rstrip())


def _with_gaps(rows: Sequence[Sequence[str]]) -> Iterator[list[tuple[str, str]]]:
    """Each cell, and the blanks that fill its column. A character may be two blanks wide."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield [
            (cell, " " * (width - cell_len(cell))) for cell, width in zip(row, widths, strict=True)
        ]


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
