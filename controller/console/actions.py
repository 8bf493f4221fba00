"""The routes for operators. Whatever is added to these routers needs an operator's login."""

from typing import Annotated

from fastapi import APIRouter, Depends, Header
from pydantic import BaseModel, ConfigDict

from controller.console.context import Context, Here, Operator, operator
from controller.operations.ordering import Confirmation, EndedOrder, Proposal
from controller.operations.orders import Order, require_a_boiler
from controller.operations.schema import OrderStatus
from controller.operations.servicing import Serviced

router = APIRouter(prefix="/api", dependencies=[Depends(operator)])
demo_router = APIRouter(prefix="/api/demo", dependencies=[Depends(operator)])

_REVISION = "A preview's `revision`. If what it counts has changed since, the answer is 409."
_KEY = "Any text that is new for each change. A retry with it gets the first answer."


async def _confirmation(
    revision: Annotated[
        int | None, Header(alias="Expected-Revision", description=_REVISION)
    ] = None,
    key: Annotated[
        str | None, Header(alias="Idempotency-Key", max_length=255, description=_KEY)
    ] = None,
) -> Confirmation:
    return Confirmation(revision, key)


Confirmed = Annotated[Confirmation, Depends(_confirmation)]


@router.post("/orders/preview")
async def preview_order(order: Order, here: Here, user: Operator) -> Proposal:
    """What an order would do to cost and reserve. It changes nothing."""
    with here.previews.place():
        return await here.operations.orders.preview(order, user)


@router.post("/orders", status_code=201)
async def place_order(
    order: Order, here: Here, user: Operator, confirmation: Confirmed
) -> OrderStatus:
    """It holds from the next scan, and across a restart."""
    return await here.operations.orders.place(order, user, confirmation)


@router.post("/orders/{id}/preview-end")
async def preview_end(id: int, here: Here) -> Proposal:
    """What ending an order would do to cost and reserve. It changes nothing."""
    with here.previews.place():
        return await here.operations.orders.preview_end(id)


@router.delete("/orders/{id}")
async def end_order(id: int, here: Here, user: Operator, confirmation: Confirmed) -> EndedOrder:
    """A booked order is withdrawn. To end an order to advise is to switch back to control."""
    return await here.operations.orders.end(id, user, confirmation)


@router.post("/alarms/{id}/acknowledge", status_code=204)
async def acknowledge_alarm(id: int, here: Here, user: Operator) -> None:
    here.operations.acknowledge(id, user)


@router.post("/serviced", status_code=204)
async def report_a_service(serviced: Serviced, here: Here, user: Operator) -> None:
    """A boiler's fuel curve and ceiling are learnt afresh, from the next scan."""
    here.operations.servicing.report(serviced, user)


class Simulated(BaseModel):
    model_config = ConfigDict(extra="forbid")

    boiler: str


@demo_router.post("/trip", status_code=204)
async def trip(simulated: Simulated, here: Here, user: Operator) -> None:
    """Lock a simulated boiler out."""
    await _act_on_simulator(here, "trip", simulated.boiler)
    text = f"Simulated trip of {simulated.boiler}"
    here.operations.note_action(user, "tripped", simulated.boiler, text)


@demo_router.post("/reset", status_code=204)
async def reset(simulated: Simulated, here: Here, user: Operator) -> None:
    """Reset a simulated lockout, as someone on site would."""
    await _act_on_simulator(here, "reset", simulated.boiler)
    text = f"Simulated reset of {simulated.boiler} on site"
    here.operations.note_action(user, "reset", simulated.boiler, text)


async def _act_on_simulator(here: Context, what: str, name: str) -> None:
    require_a_boiler(name, here.operations.last_scan.plant)
    assert here.trip_or_reset
    await here.simulator.run(here.trip_or_reset, what, name)
