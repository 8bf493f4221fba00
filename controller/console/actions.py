"""The routes for operators. Whatever is added to these routers needs an operator's login."""

from fastapi import APIRouter, Depends
from pydantic import BaseModel, ConfigDict

from controller.console.context import Context, Here, Operator, operator
from controller.operations.orders import Order, RefusedError
from controller.operations.preview.effect import Effect
from controller.operations.schema import OrderStatus

router = APIRouter(prefix="/api", dependencies=[Depends(operator)])
demo_router = APIRouter(prefix="/api/demo", dependencies=[Depends(operator)])


@router.post("/orders/preview")
async def preview_order(order: Order, here: Here, user: Operator) -> Effect:
    """What an order would do to cost and reserve. It changes nothing."""
    with here.previews.place():
        return await here.operations.orders.preview(order, user)


@router.post("/orders", status_code=201)
async def place_order(order: Order, here: Here, user: Operator) -> OrderStatus:
    """It holds from the next scan, and across a restart."""
    return await here.operations.orders.place(order, user)


@router.post("/orders/{id}/preview-end")
async def preview_end(id: int, here: Here) -> Effect:
    """What ending an order would do to cost and reserve. It changes nothing."""
    with here.previews.place():
        return await here.operations.orders.preview_end(id)


@router.delete("/orders/{id}")
async def end_order(id: int, here: Here, user: Operator) -> OrderStatus:
    """To end an order to advise is to switch back to control."""
    return await here.operations.orders.end(id, user)


@router.post("/alarms/{id}/acknowledge", status_code=204)
async def acknowledge_alarm(id: int, here: Here, user: Operator) -> None:
    here.operations.acknowledge(id, user)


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
    if all(boiler.name != name for boiler in here.operations.last_scan.plant.boilers):
        raise RefusedError("The plant has no such boiler.")
    assert here.trip_or_reset
    await here.simulator.run(here.trip_or_reset, what, name)
