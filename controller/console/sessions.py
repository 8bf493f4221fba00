"""Who is logged in. It is kept across a restart, so that the control room's screens come back."""

from pathlib import Path
from typing import NamedTuple

import structlog
from pydantic import TypeAdapter

from controller.console.users import Role, User, Users, digest, key_of, new_token
from controller.errors import InputError
from controller.stored import StoredFile
from drivers.units import DAY_S

FORMAT = 1
LASTS_S: dict[Role, int] = {"operator": 13 * 3600, "viewer": 366 * DAY_S}
"""A long shift with its hand-over, and a screen on the wall."""
_MOST_OF_A_USER = 100

log = structlog.get_logger()


class _Session(NamedTuple):
    user: str
    password_stamp: str
    began_s: float


_AS_JSON = TypeAdapter(dict[str, _Session])


class Sessions:
    """A session ends with its user, and with the password that began it."""

    def __init__(self, folder: Path | None) -> None:
        self._file = folder and StoredFile(folder / "sessions.json", FORMAT, private=True)
        self._sessions: dict[str, _Session] = {}
        try:
            if content := self._file and self._file.load():
                self._sessions = _AS_JSON.validate_python(content.get("sessions"))
        except (OSError, ValueError, InputError) as error:
            if isinstance(error, InputError):  # It is a newer version's, and stays as it is.
                self._file = None
            log.warning("everyone must log in to the console again", cause=str(error)[:200])

    def user_of(self, token: str, users: Users, now_s: float) -> User | None:
        session = self._sessions.get(digest(token))
        return _user_of(session, users, now_s) if session else None

    def begin(self, user: User, users: Users, now_s: float) -> str:
        token, key = new_token(), key_of(user.name)
        live = {hashed: s for hashed, s in self._sessions.items() if _user_of(s, users, now_s)}
        live[digest(token)] = _Session(key, _stamp(user), now_s)
        for oldest in [hashed for hashed, s in live.items() if s.user == key][:-_MOST_OF_A_USER]:
            del live[oldest]
        self._sessions = live
        return token

    def end(self, token: str) -> bool:
        """Whether there was such a session."""
        return self._sessions.pop(digest(token), None) is not None

    def save(self) -> None:
        """For another thread. The sessions hold even if this fails."""
        try:
            if self._file:
                self._file.save({"sessions": dict(self._sessions)})
        except OSError as error:
            log.warning("a restart would forget who is logged in", cause=error.strerror)


def _user_of(session: _Session, users: Users, now_s: float) -> User | None:
    user = users.get(session.user)
    if user is None or _stamp(user) != session.password_stamp:
        return None
    return user if now_s < session.began_s + LASTS_S[user.role] else None


def _stamp(user: User) -> str:
    return digest(user.password_hash or "")
