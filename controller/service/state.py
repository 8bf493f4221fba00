"""The state folder: one service to a folder, and the last good copy of each of its files."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import structlog

from controller.errors import InputError, RunError
from controller.stored import StoredFile

FORMAT = 1

log = structlog.get_logger()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The lock is on the folder itself, so it needs no room on the disk and dies with us."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be the state folder: {cause}") from error
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RunError(
                f"{folder}: another Boilerhouse is running on this state folder"
            ) from None
        yield
    finally:
        os.close(descriptor)


class LastGood:
    """The content of one file, as it was when it last served. It stands in for no other file."""

    def __init__(self, folder: Path, kind: str, source: Path) -> None:
        self._file = StoredFile(folder / f"last-good-{kind}.json", FORMAT, private=True)
        self._source = str(source.absolute())

    def load(self) -> str | None:
        try:
            copy = self._file.load()
            return str(copy["content"]) if copy and copy["source"] == self._source else None
        except (OSError, ValueError, KeyError) as error:
            path = str(self._file.path)
            log.warning("the last good copy is unusable", file=path, cause=str(error))
            return None

    def save(self, content: str) -> None:
        if self.load() != content:
            self._file.save({"source": self._source, "content": content})
