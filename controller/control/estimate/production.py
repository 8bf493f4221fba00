"""Whether the site has shut down. The calendar says when it may, and the demand whether it has."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.control.inputs import Inputs, Setup
from controller.control.orders import Action
from controller.control.state.boiler import BoilerState
from controller.control.state.plant import DemandEstimate
from controller.control.state.pressure import HeaderPressure
from controller.control.state.production import Production
from controller.control.times import NEVER_S, UnixTime
from controller.plant.table import Span
from drivers.points import Mode

_OPENING_S = 3600.0
_UNKNOWN_LOAD = 0.5  # Of the plant's capacity, until a day's demand has been seen.
_WAKES = 2.0  # Times the idle draw. A header that empties draws little more than that for long.
_WINDS_DOWN_S = 900.0  # For so long after closing time, a draw is no overtime.
_WANTS_STEAM = (Action.HOLD_ON, Action.EXTRA_DEMAND)


class ProductionMemory(NamedTuple):
    shut_down: bool | None = None
    """None until it has been seen."""
    busy_kg_s: float = 0.0
    """The highest demand of the last period of production."""
    busy_s: UnixTime = NEVER_S
    """When that period was last seen."""
    ordered_s: UnixTime = NEVER_S
    """When an order last wanted steam during a closure."""


def production_of(
    setup: Setup,
    inputs: Inputs,
    boilers: Sequence[BoilerState],
    pressure: HeaderPressure | None,
    demand: DemandEstimate,
    memory: ProductionMemory,
) -> tuple[Production, ProductionMemory]:
    plant, now_s = setup.plant, inputs.time_s
    if (calendar := plant.calendar) is None:
        return Production(), memory
    on_file = [span for span in setup.closures(now_s) if now_s < span.end_s + _OPENING_S]
    present = next((span for span in on_file if span.holds(now_s)), None)
    shut_down = wanted = ordered = late = False
    closed = on_file
    if present:
        idle_kg_s = calendar.idle_below_kg_s(plant.capacity_kg_s)
        orders = [o for o in inputs.orders if o.action in _WANTS_STEAM and o.overlaps(now_s, now_s)]
        if ordered := bool(orders):
            memory = memory._replace(ordered_s=now_s)
        late = now_s >= max(present.start_s, memory.ordered_s) + _WINDS_DOWN_S
        wanted = ordered or _is_drawn(boilers, demand, idle_kg_s, memory.shut_down, late)
        # For an order, the plant is shut down until it has been brought up.
        shut_down = not wanted or (ordered and _is_down(boilers, pressure, memory.shut_down))
        if wanted:  # It closes again when its orders end. Nothing tells when overtime will.
            again_s = max((order.end_s for order in orders), default=present.end_s)
            closed = [Span(again_s, span.end_s) if span is present else span for span in on_file]
    else:
        memory = _with_demand(memory, demand, on_file, now_s)
    ready_s, coming = 60 * calendar.ready_min, present or next(iter(on_file), None)
    closures = (
        Span(span.start_s, span.end_s - ready_s)
        for span in closed
        if max(now_s, span.start_s) < span.end_s - ready_s
    )
    return Production(
        tuple(closures),
        shut_down,
        late and wanted and not ordered,
        wanted,
        present.end_s if present else None,
        Span(coming.end_s - ready_s, coming.end_s + _OPENING_S) if coming else None,
        memory.busy_kg_s or _UNKNOWN_LOAD * plant.capacity_kg_s,
    ), memory._replace(shut_down=shut_down)


def _is_drawn(
    boilers: Sequence[BoilerState],
    demand: DemandEstimate,
    idle_kg_s: float,
    shut_down: bool | None,
    late: bool,
) -> bool:
    """While the demand cannot be told, the plant stays as it is."""
    on_line = any(boiler.mode in (None, Mode.ON) for boiler in boilers)
    if (kg_s := demand.measured_kg_s) is None:
        return on_line if shut_down is None else not shut_down
    if shut_down is False:
        recent = demand.trend.recent() if late else ()  # Overtime outlasts a dip.
        return max([kg_s, *(sample.measured_kg_s for sample in recent)]) > idle_kg_s
    # With boilers on line, a draw that is only inferred may be the header filling.
    filling = on_line and shut_down and demand.source != "meter"
    return kg_s > _WAKES * idle_kg_s and not filling


def _is_down(
    boilers: Sequence[BoilerState], pressure: HeaderPressure | None, shut_down: bool | None
) -> bool:
    up = any(boiler.mode is Mode.ON for boiler in boilers) and not (pressure and pressure.sags)
    return shut_down is not False and not up


def _with_demand(
    memory: ProductionMemory, demand: DemandEstimate, closures: Sequence[Span], now_s: float
) -> ProductionMemory:
    """The last period's peak stands until the next has had its first hour."""
    recent = demand.trend.recent()
    if not recent or any(span.end_s <= now_s for span in closures):
        return memory
    lasting_kg_s = min(sample.measured_kg_s for sample in recent)
    same_period = now_s - memory.busy_s < _OPENING_S
    busy_kg_s = max(lasting_kg_s, memory.busy_kg_s) if same_period else lasting_kg_s
    return memory._replace(busy_kg_s=busy_kg_s, busy_s=now_s)
