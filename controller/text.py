"""Users' text: reading it as any editor may have saved it, and passing it on safely."""

import codecs
import difflib
from collections.abc import Iterable
from pathlib import Path

from controller.errors import InputError

_MEGABYTE = 1_000_000


def read_text(path: Path, limit_mb: int) -> str:
    """The text of a UTF-8 or marked UTF-16 file, with every line ending as a newline."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_mb * _MEGABYTE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if len(data) > limit_mb * _MEGABYTE:
        raise InputError(f"{path}: is larger than the limit of {limit_mb} MB")
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line}: is not UTF-8 text; save it as UTF-8") from error
    if "\0" in text:
        raise InputError(f"{path}: is not UTF-8 text; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def spreadsheet_text(cell: str) -> str:
    """Keep a spreadsheet from reading a user's text as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def closest(word: str, known: Iterable[str]) -> str | None:
    """What a typo most likely meant."""
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None
