"""Who sent a request, and logging in and out."""

import hmac
import math
from pathlib import Path
from urllib.parse import quote, unquote

import structlog
from fastapi import HTTPException, Request, Response

from controller.console.addresses import network_of
from controller.console.login_throttle import LoginThrottle
from controller.console.sessions import LASTS_S, Sessions
from controller.console.users import User, Users, UsersFile, digest, has_password, key_of
from controller.console.worker_pools import WorkerPool
from controller.errors import InputError
from drivers.clock import Clock, wall_s

_NO_STATE = "Nobody can log in, as the service was started without --state, where users are kept."
_NO_USERS = (
    "There is no user yet. On the gateway, run: boilerhouse users STATE add NAME --role operator"
)

log = structlog.get_logger()


def login_needed(text: str) -> HTTPException:
    return HTTPException(401, text, {"WWW-Authenticate": "Bearer"})


class Access:
    """The users' file is read for each request, so that a change holds at once.

    A browser that has logged in before carries a device cookie, named `mark`. It has its own tries
    and its own worker pool, so a guesser cannot keep it out, even from behind the same proxy.
    """

    def __init__(self, state: Path | None) -> None:
        self.failure = ""
        self._file = state and UsersFile(state)
        self._sessions, self._throttle = Sessions(state), LoginThrottle()
        self._disk = WorkerPool("requests", places=400)
        self._new_browsers = WorkerPool("logins", places=8)
        self._known_browsers = WorkerPool("logins", places=8)

    async def users(self) -> Users:
        try:
            users = await self._disk.run(self._file.load) if self._file else {}
        except InputError as error:
            self.failure = f"nobody can log in: {error}"
            text = "The file of users cannot be read. The service's log says why."
            raise HTTPException(503, text) from error
        self.failure = ""
        return users

    async def bearer_of(self, token: str) -> User:
        hashed = digest(token)
        for user in (await self.users()).values():
            if hmac.compare_digest(hashed.encode(), (user.token_hash or "").encode()):
                return user
        raise login_needed("That token is not valid.")

    async def logged_in(self, request: Request) -> User | None:
        token = request.cookies.get(_cookie(request, "session"))
        return self._sessions.user_of(token, await self.users(), Clock().now_s()) if token else None

    async def log_in(self, request: Request, response: Response, name: str, password: str) -> User:
        if not (users := await self.users()):
            raise login_needed(_NO_USERS if self._file else _NO_STATE)
        user = await self._prove(request, users, name, password)
        self._sessions.end(request.cookies.get(_cookie(request, "session"), ""))
        token = self._sessions.begin(user, users, Clock().now_s())
        await self._disk.run(self._sessions.save)
        _set_cookie(request, response, "session", token, LASTS_S[user.role])
        _set_cookie(request, response, "mark", _mark(user), max(LASTS_S.values()))
        return user

    async def log_out(self, request: Request, response: Response) -> None:
        _set_cookie(request, response, "session", "", 0)
        if self._sessions.end(request.cookies.get(_cookie(request, "session"), "")):
            await self._disk.run(self._sessions.save)

    async def _prove(self, request: Request, users: Users, name: str, password: str) -> User:
        address = request.client.host if request.client else ""
        known = _marked_by(request.cookies.get(_cookie(request, "mark"), ""), users)
        source = ("mark", known.name) if known else ("address", network_of(address))
        if wait_s := math.ceil(self._throttle.take(source, wall_s())):
            text = f"Too many wrong passwords. Try again in {wait_s} s."
            raise HTTPException(429, text, {"Retry-After": str(wait_s)})
        user, pool = users.get(key_of(name)), self._known_browsers if known else self._new_browsers
        if not await pool.run(has_password, user, password) or user is None:
            # A name that nobody has may be a password in the wrong field.
            log.warning("a login failed", user=user and user.name, address=address)
            raise login_needed("The name or the password is wrong.")
        self._throttle.give_back(source)
        log.info("logged in", user=user.name, address=address)
        return user


def _mark(user: User) -> str:
    """Signed with the password's salted hash, which never leaves the gateway."""
    signature = hmac.new((user.password_hash or "").encode(), b"mark", "sha256").hexdigest()
    return f"{quote(user.name)}:{signature}"


def _marked_by(mark: str, users: Users) -> User | None:
    user = users.get(key_of(unquote(mark.partition(":")[0])))
    if user and user.password_hash and hmac.compare_digest(mark.encode(), _mark(user).encode()):
        return user
    return None


def _cookie(request: Request, kind: str) -> str:
    """Browsers share a host's cookies among its ports, and a gateway may run two services."""
    return f"boilerhouse_{kind}_{request.scope['server'][1]}"


def _set_cookie(request: Request, response: Response, kind: str, value: str, age_s: int) -> None:
    # Behind a proxy that ends TLS, only the origin tells of it.
    secure = "https" in (request.scope["scheme"], request.headers.get("origin", "")[:5])
    response.set_cookie(
        _cookie(request, kind), value, age_s, secure=secure, httponly=True, samesite="strict"
    )
