"""The console's users, in a file of the state folder. It holds hashes, and no secret itself."""

import fcntl
import hashlib
import os
import re
import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from pydantic import BaseModel, ConfigDict, TypeAdapter

from controller.errors import InputError
from controller.stored import StoredFile

FORMAT = 1
SHORTEST_PASSWORD, LONGEST_PASSWORD = 10, 200
_NAME = re.compile(r"\w[\w.@-]{0,39}")
# Argon2id in one lane, so that a login leaves a small gateway's other core to the scan.
_HASHER = PasswordHasher(time_cost=3, memory_cost=32 * 1024, parallelism=1)

Role = Literal["viewer", "operator"]


class User(BaseModel):
    """A person has a password, and a program a token."""

    model_config = ConfigDict(frozen=True)

    name: str
    role: Role
    password_hash: str | None = None
    token_hash: str | None = None


Users = dict[str, User]
"""By `key_of` the name."""

_AS_JSON = TypeAdapter(list[User])


class UsersFile:
    def __init__(self, folder: Path) -> None:
        self._file = StoredFile(folder / "users.json", FORMAT, private=True)

    def load(self) -> Users:
        try:
            content = self._file.load()
            users = [] if content is None else _AS_JSON.validate_python(content.get("users"))
        except OSError as error:
            raise InputError(f"{self._file.path}: cannot be read: {error.strerror}") from error
        except ValueError as error:
            advice = "restore it, or delete it and add the users again"
            raise InputError(f"{self._file.path}: is damaged; {advice}") from error
        return {key_of(user.name): user for user in users}

    @contextmanager
    def editing(self) -> Iterator[Users]:
        """One editor at a time. The users are saved unless the body raises."""
        path = self._file.path
        try:
            lock = os.open(path.with_suffix(".lock"), os.O_CREAT | os.O_NOFOLLOW, 0o644)
            with os.fdopen(lock):
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield (users := self.load())
                self._file.save({"users": _AS_JSON.dump_python(list(users.values()))})
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def key_of(name: str) -> str:
    """A tablet's keyboard begins a name with a capital, and may end it with a space."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot be a user's name: use up to 40 letters, digits and . _ - @, "
            "beginning with a letter or a digit"
        )


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(f"a password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters")
    return _HASHER.hash(_as_bytes(password))


def has_password(user: User | None, password: str) -> bool:
    """It takes as long for a name that nobody has."""
    if user is None or user.password_hash is None:
        _HASHER.hash(_as_bytes(password))
        return False
    try:
        return _HASHER.verify(user.password_hash, _as_bytes(password))
    except (VerificationError, InvalidHashError):
        return False


def new_token() -> str:
    return f"bh_{secrets.token_urlsafe(32)}"


def digest(token: str) -> str:
    """A quick hash is enough for 256 random bits."""
    return hashlib.sha256(_as_bytes(token)).hexdigest()


def _as_bytes(secret: str) -> bytes:
    """Keyboards differ in how they compose an accented letter."""
    return unicodedata.normalize("NFKC", secret).encode(errors="surrogatepass")
