"""The day ahead: the near plan, the far plan after it, and the price of electricity along both."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from controller.control.state.plant import PlantState
from controller.history.records import Scan
from controller.operations import status
from controller.operations.capacity import capacity_kg_s
from controller.operations.plan_notes import rest_of
from controller.operations.price_reasons import for_the_price
from controller.operations.reasons import remark_on
from controller.operations.restraints import absence, order_to_run
from controller.operations.schema import DayAhead, DayPrice, DayStep, Move
from controller.operations.units import units_of
from controller.operations.warmth import Warmth
from controller.operations.words import listed
from controller.plant.fuel import Fuel
from controller.plant.table import Span
from controller.schedule.problem import Step
from drivers.points import Mode

_Timed = tuple[Step, Span]


def day_ahead(scan: Scan) -> DayAhead:
    state, plant, commitment = scan.state, scan.plant, scan.decision.commitment
    names = tuple(boiler.name for boiler in state.boilers)
    if not ((shown := status.plan(scan)) and commitment.plan):
        return DayAhead(boilers=names)
    near = rest_of(commitment.plan, state.time_s).steps
    far: tuple[Step, ...] = ()
    end_s = near[-1].time_s + commitment.plan.step_s
    if (day := commitment.day_plan) and day.boilers == names and (later := day.after(end_s)):
        far, end_s = later, day.end_s
    steps = (*near, *far)
    spans = (Span(*ends) for ends in pairwise([*(step.time_s for step in steps), end_s]))
    timed, priced = list(zip(steps, spans, strict=True)), Fuel.ELECTRICITY in plant.fuels
    far_moves = (m for index in range(len(names)) for m in _moves(state, index, timed, len(near)))
    return DayAhead(
        boilers=names,
        steps=tuple(
            DayStep(
                **dict(status.plan_step(plant, step)),
                end=plant.local_time(span.end_s),
                far=number >= len(near),
                electricity_per_mwh=(
                    state.setup.tariff.mean(*span).electricity_per_mwh if priced else None
                ),
            )
            for number, (step, span) in enumerate(timed)
        ),
        moves=(*shown.moves, *sorted(far_moves, key=lambda move: move.time.timestamp())),
        prices=tuple(_prices(state, Span(state.time_s, end_s))) if priced else (),
    )


def _prices(state: PlantState, span: Span) -> Iterator[DayPrice]:
    """Neighbours that are alike make one row."""
    tariff, local_time = state.setup.tariff, state.setup.plant.local_time
    parts = pairwise([span.start_s, *tariff.changes(*span), span.end_s])
    for (per_mwh, estimated), run in groupby(parts, lambda part: tariff.quote(part[0])[1:]):
        alike = list(run)
        time, end = local_time(alike[0][0]), local_time(alike[-1][1])
        yield DayPrice(time=time, end=end, electricity_per_mwh=per_mwh, estimated=estimated)


def _moves(state: PlantState, index: int, timed: Sequence[_Timed], first: int) -> Iterator[Move]:
    """One boiler's, from the step `first` on."""
    boiler = state.boilers[index]
    warmth = Warmth.of(boiler)
    for number, (step, span) in enumerate(timed):
        mode = step.modes[index]
        if number >= first and mode.fired != timed[number - 1][0].modes[index].fired:
            cold = warmth.is_cold(span.start_s) if mode.fired else None
            cause = next(_causes(state, index, timed[number - 1][0], timed[number:]))
            yield Move(
                time=state.setup.plant.local_time(span.start_s),
                boiler=boiler.name,
                kind="start" if mode.fired else "stop",
                reason=cause + remark_on(boiler.spec, bool(cold), mode is Mode.STANDBY),
                cold=cold,
            )
        warmth.spend(mode, *span)


def _causes(state: PlantState, index: int, before: Step, ahead: Sequence[_Timed]) -> Iterator[str]:
    """The first that would be enough. A start is judged once it is on line."""
    boiler, starts = state.boilers[index], ahead[0][0].modes[index].fired
    step, span = next(
        (each for each in ahead if each[0].modes[index] is not Mode.STARTING), ahead[0]
    )
    if starts and (order := order_to_run(state, boiler, span.start_s)):
        yield order
    if not starts and (cause := absence(state, boiler, span.start_s)):
        yield f"It is {cause}."
    others = [Mode.OFF if other == index else mode for other, mode in enumerate(step.modes)]
    # As if those that stop at the same time stayed on.
    stayers = [
        Mode.ON if was is Mode.ON else mode for was, mode in zip(before.modes, others, strict=True)
    ]
    text = units_of(state.setup.plant).steam.text
    expected = f"A demand of {text(step.demand_kg_s)} is expected"
    if starts and step.demand_kg_s > capacity_kg_s(state, stayers):
        yield f"{expected}, which the others on line cannot cover."
    if not step.demand_kg_s and not starts:
        yield "No demand is expected."
    yield from for_the_price(state, index, starts, stayers if starts else others, span)
    if not starts and step.demand_kg_s <= capacity_kg_s(state, others) < before.demand_kg_s:
        yield f"Demand falls to {text(step.demand_kg_s)}, which the others on line can cover."
    pairs = zip(state.boilers, stayers, others, strict=True)
    if starts and (leaving := [other.name for other, was, mode in pairs if was is not mode]):
        yield f"It takes over from {listed(leaving)}."
    yield f"It lowers the day's cost, with a demand of {text(step.demand_kg_s)} expected then."
