"""The state folder: one service to a folder, and the last good copy of each of its files."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import structlog

from controller.errors import InputError, RunError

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
        self._path = folder / f"last-good-{kind}.json"
        self._source = str(source.absolute())

    def load(self) -> str | None:
        try:
            copy = json.loads(self._path.read_text(encoding="utf-8"))
            version, source, content = copy["format"], copy["source"], str(copy["content"])
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, TypeError) as error:
            log.warning("the last good copy is unusable", file=str(self._path), cause=str(error))
            return None
        if version != FORMAT:
            raise InputError(f"{self._path}: format {version} is from a newer Boilerhouse")
        return content if source == self._source else None

    def save(self, content: str) -> None:
        if self.load() == content:
            return
        unfinished = self._path.with_suffix(".unfinished")
        with unfinished.open("w", encoding="utf-8") as file:
            json.dump({"format": FORMAT, "source": self._source, "content": content}, file)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(self._path)
