"""The routes by which prices are shown, posted and withdrawn."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, HTTPException, Query, Response
from pydantic import ValidatorFunctionWrapHandler, WrapValidator

from controller.console.context import Here, Operator, viewer
from controller.console.views import A_TIME, time_in_query
from controller.market import Market
from controller.operations.prices.listing import PriceList, price_list
from controller.operations.prices.posted import (
    CsvOptions,
    PostedPrices,
    market_from_csv,
    market_from_json,
)
from controller.operations.schema import Shown
from controller.plant.table import Span
from drivers.units import DAY_S

_QUARTER_S = 900.0
_USUAL_SPAN_S = 2 * DAY_S
_LONGEST_DAYS = 31
_CSV_TOO = {"requestBody": {"content": {"text/csv": {"schema": {"type": "string"}}}}}

router = APIRouter(prefix="/api/prices")


class Taken(Shown):
    text: str
    """What has been taken, as the log has it."""
    notes: list[str]
    """What was assumed, skipped or found odd in reading the body."""


def _json_or_csv(body: object, as_json: ValidatorFunctionWrapHandler) -> Any:
    """FastAPI leaves a body that is not JSON as bytes."""
    return body if isinstance(body, bytes) else as_json(body)


@router.get("", dependencies=[Depends(viewer)], response_model=PriceList)
async def prices(
    here: Here,
    start: Annotated[str | None, Query(alias="from", max_length=50, description=A_TIME)] = None,
    end: Annotated[str | None, Query(alias="to", max_length=50, description=A_TIME)] = None,
) -> Response:
    """The known prices and the estimate. By default, two days from this quarter hour."""
    plant, now_s = here.operations.last_scan.plant, here.operations.clock.now_s()
    start_s = time_in_query(here, "from", start) if start else now_s - now_s % _QUARTER_S
    end_s = time_in_query(here, "to", end) if end else start_s + _USUAL_SPAN_S
    if not 0 < end_s - start_s <= _LONGEST_DAYS * DAY_S:
        raise HTTPException(422, f"from must be before to, and by {_LONGEST_DAYS} days at most.")

    def read() -> str:
        return price_list(here.operations.prices, plant, Span(start_s, end_s)).model_dump_json()

    return Response(await here.prices.run(read), media_type="application/json")


@router.post("", openapi_extra=_CSV_TOO)
async def post_prices(
    body: Annotated[PostedPrices, Body(), WrapValidator(_json_or_csv)],
    here: Here,
    user: Operator,
    options: Annotated[CsvOptions, Query()],
) -> Taken:
    """They replace any known for the same times, from the next scan and across a restart."""
    operations, plant = here.operations, here.operations.last_scan.plant
    notes: list[str] = []

    def read(posted: PostedPrices | bytes) -> Market:
        if isinstance(posted, bytes):
            return market_from_csv(posted, options, plant, notes.append)
        if given := [name for name, value in options if value]:
            raise HTTPException(422, f"The option {given[0]} is for CSV alone.")
        return market_from_json(posted, plant, notes.append)

    market = await here.prices.run(read, body)
    text = f"Prices of {operations.prices.post(market, user, plant, operations.clock.now_s())}"
    operations.note_action(user, "prices posted", None, text)
    await asyncio.to_thread(operations.prices.save)
    return Taken(text=text, notes=notes)


@router.delete("", status_code=204)
async def withdraw_prices(here: Here, user: Operator) -> None:
    """Forget every posted price. Those of the price file, or else of the plant file, hold again."""
    if here.operations.prices.withdraw_posts():
        here.operations.note_action(user, "prices withdrawn", None, "All posted prices")
        await asyncio.to_thread(here.operations.prices.save)
