"""What the routes work with, and what they ask of a sender."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated
from urllib.parse import unquote

from fastapi import Depends, Header, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from controller.console.access import Access, login_needed
from controller.console.addresses import from_this_machine
from controller.console.users import User, key_of
from controller.console.worker_pools import RequestQueue, WorkerPool
from controller.operations.operations import Operations
from controller.operations.orders import ConflictError, NotReadyError
from controller.operations.schema import Status
from controller.plant.northbound import Console

SimulatorAction = Callable[[str, str], None]
"""Does `trip` or `reset` to the simulated boiler of that name. It blocks."""


class Context:
    """`table` gives the newest `[console]` at each call."""

    def __init__(
        self,
        operations: Operations,
        table: Callable[[], Console | None],
        state: Path | None,
        trip_or_reset: SimulatorAction | None = None,
    ) -> None:
        self.operations, self.table, self.state = operations, table, state
        self.trip_or_reset = trip_or_reset
        self.access = Access(state)
        self.previews = RequestQueue("previews", places=4)
        self.history = WorkerPool("requests for history", places=64, threads=2)
        self.prices = WorkerPool("requests for prices", places=16)
        self.plans = WorkerPool("requests for the plan", places=64)
        self.simulator = WorkerPool("requests to the simulator", places=4)
        self._serialised: tuple[Status, bytes] | None = None

    def require_a_live_scan(self) -> None:
        if not self.operations.scanning:
            doing = "has stopped scanning" if self.operations.scans else "is still connecting to"
            raise NotReadyError(f"The service {doing} the plant.")

    @property
    def status_json(self) -> bytes:
        """Made once for each scan, however many ask."""
        status = self.operations.status
        if self._serialised is None or self._serialised[0] is not status:
            self._serialised = status, status.model_dump_json().encode()
        return self._serialised[1]

    def open_to(self, request: Request) -> bool:
        """Whether its sender may view without a login."""
        table = self.table()
        return table is not None and not table.login_on_loopback and from_this_machine(request)


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Here = Annotated[Context, Depends(_context)]
_SCHEME = HTTPBearer(auto_error=False, description="From `boilerhouse users STATE token NAME`.")
Token = Annotated[HTTPAuthorizationCredentials | None, Depends(_SCHEME)]


async def sender_of(request: Request, here: Here, token: Token) -> User | None:
    if token:
        return await here.access.bearer_of(token.credentials)
    return await here.access.logged_in(request)


async def viewer(request: Request, here: Here, token: Token) -> None:
    if (token or not here.open_to(request)) and not await sender_of(request, here, token):
        raise login_needed("Log in to see the plant.")


_USER = "The name that the sender believes it has, percent-encoded. With another the answer is 409."
ExpectedUser = Annotated[str | None, Header(alias="Expected-User", description=_USER)]


async def operator(
    sender: Annotated[User | None, Depends(sender_of)], expected: ExpectedUser = None
) -> str:
    """A browser's tabs share one login, so a page may show a name that it no longer has."""
    if sender is None:
        raise login_needed("Log in as an operator to change anything.")
    if sender.role != "operator":
        raise HTTPException(403, "A viewer cannot change anything. Log in as an operator.")
    if expected is not None and key_of(unquote(expected)) != key_of(sender.name):
        raise ConflictError(f"The login has changed to {sender.name}, so nothing was done.")
    return sender.name


Operator = Annotated[str, Depends(operator)]
