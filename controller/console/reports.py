"""The routes for reports."""

import math
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import HTMLResponse

from controller.console.context import Here, viewer
from controller.console.views import A_TIME, time_in_query
from controller.console.worker_pools import WorkerPool
from controller.plant.accounts import By
from controller.plant.table import Span
from controller.reports.forms import Form
from controller.reports.process import Made, NoSuchBoilerError, Order, ReportProcess
from controller.reports.report import Question
from controller.reports.schema import Report
from controller.reports.shown import ShownReport

_BY = "By default by day, or by month for more than 93 days."
_WHOSE = "Whose shifts, days or months the page shows. By default the plant's."
_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}
_ONE_AT_A_TIME = WorkerPool("reports", places=8)

router = APIRouter(prefix="/api", dependencies=[Depends(viewer)])


async def _order(
    here: Here,
    start: Annotated[str | None, Query(alias="from", max_length=50, description=A_TIME)] = None,
    end: Annotated[str | None, Query(alias="to", max_length=50, description=A_TIME)] = None,
    by: Annotated[By | None, Query(description=_BY)] = None,
    boiler: Annotated[str | None, Query(max_length=1000, description=_WHOSE)] = None,
) -> Order:
    if here.state is None:
        raise HTTPException(404, "There is no history, as the service was started without --state.")
    start_s = time_in_query(here, "from", start) if start else -math.inf
    end_s = time_in_query(here, "to", end) if end else math.inf
    if end_s <= start_s:
        raise HTTPException(422, "from must be before to.")
    if start_s < here.operations.clock.now_s() < end_s:  # What is yet to come is no gap.
        end_s = math.inf
    return Order(here.state, Question(Span(start_s, end_s), by), "json", boiler)


Ordered = Annotated[Order, Depends(_order)]


@router.get("/report", response_model=Report)
async def report(order: Ordered) -> Response:
    """The accounts, as `boilerhouse report --json` gives them. By default, the whole history."""
    return _file(await _made(order, "json"), "json", "application/json")


@router.get("/report.csv", response_class=Response, responses=_CSV)
async def report_as_csv(order: Ordered) -> Response:
    """In the plant's units."""
    return _file(await _made(order, "csv"), "csv", "text/csv")


@router.get("/report.html", response_class=HTMLResponse)
async def report_as_a_page(order: Ordered) -> Response:
    """In the plant's units, for printing."""
    return HTMLResponse((await _made(order, "served")).content)


@router.get("/report/shown", response_model=ShownReport)
async def report_as_shown(order: Ordered) -> Response:
    """The text of the Reports view. Its wording and its columns may change in any release."""
    return Response((await _made(order, "shown")).content, media_type="application/json")


async def _made(order: Order, form: Form) -> Made:
    process = ReportProcess()
    try:
        return await _ONE_AT_A_TIME.run(process.make, order._replace(form=form))
    except NoSuchBoilerError as error:
        raise HTTPException(422, f"boiler: in this period {error}") from error
    finally:
        process.abandon()  # Or the service's end would wait for it.


def _file(made: Made, suffix: str, media_type: str) -> Response:
    disposition = f'attachment; filename="{made.stem}.{suffix}"'
    return Response(
        made.content, headers={"Content-Disposition": disposition}, media_type=media_type
    )
