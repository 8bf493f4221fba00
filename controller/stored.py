"""Small JSON files in the state folder, each with a format number, saved whole or not at all."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from controller.errors import InputError


class StoredFile(NamedTuple):
    path: Path
    format: int
    private: bool = False
    """For the folder's owner alone, who can read it even if root has saved it."""

    def load(self) -> dict[str, Any] | None:
        """None if there is no file. Raises `OSError`, or `ValueError` for a damaged one."""
        try:
            content = json.loads(self.path.read_text(encoding="utf-8"))
        except FileNotFoundError:
            return None
        if not isinstance(content, dict) or not isinstance(content.get("format"), int):
            raise ValueError("it has no format number")
        if (found := content.pop("format")) > self.format:
            raise InputError(
                f"{self.path}: format {found} is from a newer Boilerhouse; "
                f"this one reads {self.format}"
            )
        return content

    def save(self, content: dict[str, Any]) -> None:
        save_whole(self.path, json.dumps({"format": self.format, **content}).encode(), self.private)


def save_whole(path: Path, content: bytes, private: bool) -> None:
    """When it returns, the new file outlasts a power cut."""
    unfinished = path.with_suffix(".unfinished")
    with open(unfinished, "wb", opener=_open_private if private else None) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    unfinished.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def _open_private(path: str, flags: int) -> int:
    Path(path).unlink(missing_ok=True)
    folder = Path(path).parent.stat()
    descriptor = os.open(path, flags | os.O_EXCL, 0o600)
    if os.geteuid() == 0:
        os.fchown(descriptor, folder.st_uid, folder.st_gid)
    return descriptor
