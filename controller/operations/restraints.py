"""What keeps a boiler on or off whatever it costs, in words: orders, rules and faults."""

from controller.control.orders import Action, Override
from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.control.times import NEVER_S
from drivers.points import Mode

NEAR_STEPS = 2
"""What happens within so many steps of a move may be its cause."""
_CONDITIONS = {
    "locked_out": "locked out",
    "silent": "not answering",
    "refuses": "not accepting commands",
    "local": "under local control",
    "failed_start": "barred after a failed start",
    "dropped_out": "barred after stopping unasked",
    "slow_start": "slow to start",
}


def order_to_run(state: PlantState, boiler: BoilerState, time_s: float) -> str:
    if order := _order(state, boiler, Action.HOLD_ON, time_s):
        return f"Held on by {order.owner}."
    return "The plant's rules say that it must run." if boiler.restrictions.always_runs else ""


def absence(state: PlantState, boiler: BoilerState, time_s: float) -> str:
    """Why a boiler cannot be used at about this time, if it cannot."""
    if boiler.record.retiring:
        return "no longer in the plant file"
    if not boiler.available:
        causes = (_CONDITIONS[key] for key in boiler.record.conditions if key in _CONDITIONS)
        return next(causes, "not following its commands")
    if order := _order(state, boiler, Action.HOLD_OFF, time_s):
        return f"held off by {order.owner}"
    if boiler.unfed:
        return f"left no room by the limit on {boiler.spec.fuel}"
    ahead_s = NEAR_STEPS * state.setup.plant.schedule.step_s
    return "booked out" if boiler.restrictions.out_within(ahead_s, time_s) else ""


def lost_s(boiler: BoilerState) -> float:
    """For the newest loss to be named: one that is still to come, then faults by their time."""
    if not boiler.available:
        return boiler.record.available_s
    return boiler.record.read_s if boiler.mode is Mode.ON else NEVER_S


def _order(
    state: PlantState, boiler: BoilerState, action: Action, time_s: float
) -> Override | None:
    orders = (o for o in state.orders if o.action is action and time_s < o.end_s)
    return next((order for order in orders if order.boiler == boiler.name), None)
