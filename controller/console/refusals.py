"""Every error is answered as JSON, with a plain sentence in `detail`."""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from controller.errors import InputError, RunError
from controller.operations.orders import ConflictError, NotReadyError, RefusedError, UnknownError

_STATUSES: dict[type[Exception], int] = {
    NotReadyError: 503,
    UnknownError: 404,
    ConflictError: 409,
    RefusedError: 422,
    InputError: 503,
    RunError: 503,
}
_IN_OUR_WORDS = {
    "Not Found": "There is nothing at this address.",
    "Method Not Allowed": "This address does not take that method.",
    "There was an error parsing the body": "The body is not valid JSON.",
}
_FAULTS = {
    "missing": "is missing",
    "extra_forbidden": "is not a known key",
    "model_attributes_type": "must be a JSON object",
}
_LONGEST_PLACE = 60


class Refusal(BaseModel):
    """The request has changed nothing."""

    detail: str


def refusal(status: int, text: str, headers: Mapping[str, str] | None = None) -> Response:
    body = Refusal(detail=text.encode(errors="replace").decode()).model_dump_json()
    return Response(body, status, headers, "application/json")


def answer_errors(app: FastAPI) -> None:
    for kind in (HTTPException, RequestValidationError, *_STATUSES):
        app.add_exception_handler(kind, _answer)


async def _answer(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        text = _IN_OUR_WORDS.get(error.detail, error.detail)
        return refusal(error.status_code, text, error.headers)
    if isinstance(error, RequestValidationError):
        return refusal(422, _fault(error.errors()[0]))
    status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return refusal(status, _sentence(str(error)))


def _fault(error: Mapping[str, Any]) -> str:
    """It never repeats the value, which may be a password."""
    if error["type"] == "json_invalid":
        return "The body is not valid JSON."
    place = ".".join(map(str, error["loc"][1:]))[:_LONGEST_PLACE]
    cause = _FAULTS.get(error["type"]) or error["msg"].removeprefix("Value error, ")
    if error["type"] == "value_error" and not place:
        return f"The request is refused: {cause}."
    for subject in ("Input should", "String should"):
        cause = cause.replace(subject, "must")
    return f"{place or 'The body'} {cause.rstrip('.')}."


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}{'' if text.endswith(('.', '?')) else '.'}"
