"""What reading a file has to tell its user: what was assumed and skipped, or why it is refused."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from controller.errors import InputError
from controller.importers.source import DataFile

MOST_ODD_ROWS = 0.05
"""Up to this part of the rows, what cannot be read is a blemish. Beyond it, we misunderstand."""

_LONGEST_QUOTE = 48
_MOST_LISTED = 8


class Report:
    def __init__(self, file: DataFile) -> None:
        self.file = file
        self._notes: list[str] = []
        self._told = 0
        self.line_word = "line"

    def note(self, text: str) -> None:
        if (note := f"{self.file}: {text}") not in self._notes:
            self._notes.append(note)

    def tell(self, tell: Callable[[str], object]) -> None:
        """Each note that has not been told yet."""
        for note in self._notes[self._told :]:
            tell(note)
        self._told = len(self._notes)

    def refusal(self, cause: str, line: int | np.integer | None = None) -> InputError:
        place = "" if line is None else f"{self.line_word} {line}: "
        return InputError(f"{self.file}: {place}{cause}")

    def some(self, lines: Sequence[int] | NDArray[np.int32], thing: str) -> str:
        """Like `3 rows (first at line 7)`."""
        first = "first at " if len(lines) > 1 else ""
        return f"{counted(len(lines), thing)} ({first}{self.line_word} {np.min(lines)})"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def quoted(text: str) -> str:
    """A user's text, short and with nothing that a terminal would obey."""
    return repr(text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}...")


def listed(items: Iterable[str]) -> str:
    every = list(items)
    more = len(every) - _MOST_LISTED
    return ", ".join(every[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def duration(seconds: float) -> str:
    for unit, unit_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_s:
            return f"{round(seconds / unit_s, 1):,g} {unit}"
    return f"{seconds:.3g} s"
