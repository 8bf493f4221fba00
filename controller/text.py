"""Users' text: reading it as any editor may have saved it, and passing it on safely."""

import codecs
import difflib
import re
from collections.abc import Collection, Iterable
from pathlib import Path

from controller.errors import InputError

_MEGABYTE = 1_000_000
_BINARY = re.compile("[\x00-\x08\x0e-\x1a]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_text(path: Path, limit_mb: int) -> str:
    return decode(read_bytes(path, limit_mb), path)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit_mb * _MEGABYTE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if len(data) > limit_mb * _MEGABYTE:
        raise InputError(f"{path}: is larger than the limit of {limit_mb} MB")
    return data


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The text of a file, with every line ending as a newline."""
    encoding = encoding or encoding_of(data)
    try:
        text = data.decode(encoding)
    except LookupError as error:
        raise InputError(f"{path}: no encoding is named {encoding!r}") from error
    except UnicodeError as error:
        raise InputError(f"{path}: is not text, or not in {encoding}; save it as UTF-8") from error
    # Old programs end a file with Ctrl-Z, and a logger that loses power leaves zeros.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if _BINARY.search(text):
        raise InputError(f"{path}: is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    """What the first bytes show, or else UTF-8, or else what Windows calls ANSI in the West."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def spreadsheet_text(cell: str) -> str:
    """Keep a spreadsheet from reading a user's text as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def closest(word: str, known: Iterable[str]) -> str | None:
    """What a typo most likely meant."""
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def no_such_boiler(name: str, known: Collection[str]) -> str:
    meant = closest(name, known)
    hint = f"did you mean {meant!r}?" if meant else f"there are {', '.join(known)}"
    return f"no boiler is named {name!r}; {hint}"
