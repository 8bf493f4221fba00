"""The routes that show the plant."""

import re
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import PlainTextResponse
from pydantic import TypeAdapter

from controller.console import metrics
from controller.console.context import Context, Here, viewer
from controller.history import events as logged
from controller.history import trends as recorded
from controller.importers.iso import parse_time
from controller.operations.day import day_ahead
from controller.operations.schema import DayAhead, Status
from controller.plant.table import Span
from drivers.units import DAY_S

_USUAL_SPAN_S = 4 * 3600.0
_LONGEST_YEARS = 20
_UNIX_SECONDS = re.compile(r"\d{9,10}(\.\d+)?", re.ASCII)
_EVENTS_AS_JSON = TypeAdapter(list[logged.Event])
A_TIME = "ISO 8601, by the plant's clock if it has no offset; or Unix seconds."
_EVENTS_TOO = "Gives `happened`, with at most so many of the period's events."

router = APIRouter(dependencies=[Depends(viewer)])


@router.get("/api/status", response_model=Status)
async def status(here: Here) -> Response:
    """The last scan. It is 503 while there is no recent one, so old values never pass as live."""
    here.require_a_live_scan()
    return _json(here.status_json)


@router.get("/api/plan", response_model=DayAhead)
async def plan(here: Here) -> Response:
    """The whole day's plan, with its prices. The status has only the near plan."""
    here.require_a_live_scan()
    scan = here.operations.last_scan
    return _json(await here.plans.run(lambda: day_ahead(scan).model_dump_json()))


@router.get("/api/trends", response_model=recorded.Trends)
async def trends(
    here: Here,
    start: Annotated[str | None, Query(alias="from", max_length=50, description=A_TIME)] = None,
    end: Annotated[str | None, Query(alias="to", max_length=50, description=A_TIME)] = None,
    points: Annotated[int, Query(ge=2, le=5000)] = 600,
    events: Annotated[int | None, Query(ge=0, le=1000, description=_EVENTS_TOO)] = None,
) -> Response:
    """By default, the last four hours."""
    folder = _history_folder(here)
    end_s = time_in_query(here, "to", end) if end else here.operations.clock.now_s()
    start_s = time_in_query(here, "from", start) if start else end_s - _USUAL_SPAN_S
    if not 0 < end_s - start_s <= _LONGEST_YEARS * 366 * DAY_S:
        raise HTTPException(422, f"from must be before to, and by {_LONGEST_YEARS} years at most.")

    def read() -> str:
        return recorded.trends(folder, Span(start_s, end_s), points, events).model_dump_json()

    return _json(await here.history.run(read))


@router.get("/api/events", response_model=list[logged.Event])
async def events(
    here: Here,
    before: Annotated[str | None, Query(max_length=50, description=A_TIME)] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Response:
    """Alarms, actions and edits, newest first. The last one's `time_s` is the next `before`."""
    folder = _history_folder(here)
    before_s = time_in_query(here, "before", before) if before else None

    def read() -> bytes:
        return _EVENTS_AS_JSON.dump_json(logged.events(folder, before_s, limit))

    return _json(await here.history.run(read))


@router.get("/metrics", response_class=PlainTextResponse)
async def prometheus_metrics(here: Here) -> Response:
    """A value that is not known is absent, and never zero."""
    return Response(metrics.exposition(here.operations), media_type=metrics.MEDIA_TYPE)


def _json(body: str | bytes) -> Response:
    return Response(body, media_type="application/json")


def _history_folder(here: Context) -> Path:
    if here.state is None:
        raise HTTPException(404, "There is no history, as the service was started without --state.")
    return here.state


def time_in_query(here: Context, key: str, text: str) -> float:
    if _UNIX_SECONDS.fullmatch(text):
        return float(text)
    # An offset's plus sign arrives as a space unless the sender has encoded it.
    text = re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", text)
    try:
        return parse_time(text, here.operations.last_scan.plant.site.zone)
    except ValueError as error:
        raise HTTPException(422, f"{key}: {error}.") from error
