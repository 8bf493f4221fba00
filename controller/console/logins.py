"""The routes that are open to all."""

from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from controller.console.context import Context, Here, Token, sender_of
from controller.console.users import LONGEST_PASSWORD, Role, User
from controller.operations.schema import Shown

router = APIRouter()


class Login(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str = Field(max_length=200)
    password: str = Field(max_length=LONGEST_PASSWORD)


class Session(Shown):
    user: str | None
    role: Role | None
    may_view: bool
    demo: bool
    """The plant is the demo's, whose boilers can be tripped."""
    history: bool
    """There are trends and events."""


class Health(Shown):
    status: Literal["ok"] = "ok"


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def health(here: Here) -> Health:
    """200 while the service scans the plant, and 503 otherwise."""
    here.require_a_live_scan()
    return Health()


@router.get("/api/session")
async def session(request: Request, here: Here, token: Token) -> Session:
    """Who the sender is, and what the console offers."""
    try:
        sender = await sender_of(request, here, token)
    except HTTPException:  # A damaged file of users must not hide the plant from those at it.
        if token or not here.open_to(request):
            raise
        sender = None
    return _session(request, here, sender)


@router.post("/api/session")
async def log_in(login: Login, request: Request, response: Response, here: Here) -> Session:
    """For browsers, which get a cookie. Programs send a token with each request instead."""
    user = await here.access.log_in(request, response, login.name, login.password)
    return _session(request, here, user)


@router.delete("/api/session")
async def log_out(request: Request, response: Response, here: Here) -> Session:
    await here.access.log_out(request, response)
    return _session(request, here, None)


def _session(request: Request, here: Context, user: User | None) -> Session:
    return Session(
        user=user.name if user else None,
        role=user.role if user else None,
        may_view=user is not None or here.open_to(request),
        demo=here.trip_or_reset is not None,
        history=here.state is not None,
    )
