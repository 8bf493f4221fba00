"""The preview's process: two rollouts side by side, with a change and without."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from controller.control.commit.problems import ProblemBuilder
from controller.control.cycle import Cycle
from controller.control.estimate.stage import EstimateMemory
from controller.control.estimate.supervisor import SupervisorMemory
from controller.control.inputs import Inputs
from controller.control.memory import Memory
from controller.control.orders import Action, Override
from controller.control.state.boiler import BoilerRecord
from controller.control.times import NEVER_S
from controller.errors import RunError
from controller.forecast.learner import Learner
from controller.forecast.model import LOOKS_BACK
from controller.forecast.slots import SLOT_S
from controller.operations.preview.beyond import added_shortage, cold_return_s
from controller.operations.preview.case import Case, Change, SettingsChange
from controller.operations.preview.demand import Assumed, assumed
from controller.operations.preview.effect import LEVELS, Effect
from controller.operations.preview.findings import Findings, OrderFindings, Outset
from controller.operations.preview.plant_model import PlantModel
from controller.operations.preview.rollout import Rollout, Solve, in_virtual_time
from controller.operations.preview.tally import Shortage
from controller.plant.table import Span
from controller.schedule.solver import PlanSolver
from drivers.clock import wall_s
from drivers.points import Mode
from drivers.units import DAY_S

_MOST_S = 12 * 3600.0
"""Of an order, and of the way to it."""
_AFTER_S = 3600.0  # To see the way back.
_SETTLING_S = 3600.0
_WEEK_S = 7 * DAY_S
_LONGEST_SOLVE_S = 5.0
_TO_THE_ORDER_S = 30.0
"""Of wall time. It leaves room for two more plans before the service gives the preview up."""
_SHOWS_THE_PACE = 0.4  # Of the time allowed. The first steps are slow, as they build the model.


def serve(connection: "Connection[Any, Any]") -> None:
    os.nice(5)  # The plant's own plans come first.
    solvers = PlanSolver(), PlanSolver()
    while True:
        case, limit_s = connection.recv()
        try:
            connection.send(compare(case, limit_s, solvers))
        except RunError as error:
            connection.send(RunError(str(error)))  # A subclass would load Pyomo in the parent.


class _Way(NamedTuple):
    """A rollout that has been brought to the start of the comparison."""

    rollout: Rollout
    demand: Assumed
    outset: Outset


def compare(case: Case, limit_s: float, solvers: Sequence[PlanSolver]) -> Effect:
    """Out of time, it covers less. To reach the order's first step, it may take longer.

    Each side has a solver, which would otherwise build its model anew at every turn.
    """
    plant, change, window = case.scan.plant, case.change, _window(case)
    began_s, step_s = wall_s(), plant.schedule.step_s
    solve_s = min(plant.schedule.deadline_s, _LONGEST_SOLVE_S)
    unchanged, changed = (partial(solver.solve, limit_s=solve_s) for solver in solvers)

    way = _from_now(case, window, changed, limit_s / 2) or _from_a_plan(case, window, changed)
    before = way.rollout.fork(change.before, unchanged)
    after = way.rollout.fork(change.after, changed)
    if isinstance(change, SettingsChange):
        for rollout, its_plant in zip((before, after), change.plants, strict=True):
            rollout.take_up(its_plant, change.built_for)
    end_s = window.start_s
    while end_s < window.end_s:
        end_s = min(end_s + step_s, window.end_s)
        before.run_to(end_s)
        after.run_to(end_s)
        allowed_s = limit_s if end_s > change.span.start_s else max(limit_s, _TO_THE_ORDER_S)
        if wall_s() >= began_s + allowed_s:
            break

    span = Span(window.start_s, end_s)
    findings, cut = Findings(case.scan, span, way.demand, way.outset), end_s < window.end_s
    found = [*findings.on(before.tally, after.tally)]
    if isinstance(change, Change):
        of_the_order = OrderFindings(case.scan, span, way.demand, way.outset, change)
        found += of_the_order.on_itself(after.tally)
        if cut or end_s < change.order.end_s:
            found += of_the_order.on_the_rest(*_beyond(case, change, after, way.outset), cut)
    else:
        found.append(findings.on_the_end("The setting", cut))
    found.sort(key=lambda finding: LEVELS.index(finding.level))
    return Effect(
        text=change.text,
        start=plant.local_time(span.start_s),
        end=plant.local_time(span.end_s),
        basis=findings.basis,
        before=before.tally.outcome,
        after=after.tally.outcome,
        moves=tuple(after.tally.moves),
        warnings=tuple(finding.text for finding in found),
        findings=tuple(found),
        only_advised=not case.scan.inputs.commanding,
    )


def _window(case: Case) -> Span:
    """From before any plan could see the change."""
    plant, now_s, start_s = case.scan.plant, case.scan.state.time_s, case.change.span.start_s
    seen_s = (ProblemBuilder(plant).horizon_steps + 2) * plant.schedule.step_s
    end_s = min(_effect_ends_s(case) + _AFTER_S, max(now_s, start_s) + _MOST_S)
    return Span(max(now_s, start_s - seen_s), end_s)


def _effect_ends_s(case: Case) -> float:
    """An order that lets its boiler go cold tells until that can be back."""
    if isinstance(case.change, SettingsChange):
        return case.change.span.end_s
    order = case.change.order
    return order.end_s + cold_return_s(case.scan.state, order, order.start_s)


def _is_near(case: Case, window: Span) -> bool:
    return window.start_s - case.scan.state.time_s <= _MOST_S


def _from_now(case: Case, window: Span, solve: Solve, limit_s: float) -> _Way | None:
    """The plant as it is. None if the way is too far, or at its pace would take too long."""
    state, memory = case.scan.state, case.scan.memory
    if not _is_near(case, window):
        return None
    demand = assumed(state, case.learnt.past, Span(state.time_s, window.end_s))
    # Any change of orders has a new plan made, so both sides get one.
    memory = memory._replace(commit=memory.commit._replace(next_plan_s=NEVER_S))
    rollout = Rollout(
        Cycle(in_virtual_time(state.setup), memory),
        case.scan.inputs._replace(orders=case.change.after, commanding=True),
        PlantModel.as_found(state, case.scan.inputs.snapshot),
        Learner(state.setup.plant, *case.learnt),
        demand.demand,
        solve,
    )
    began_s = wall_s()
    while rollout.time_s < window.start_s:
        done = (rollout.time_s - state.time_s) / (window.start_s - state.time_s)
        if wall_s() - began_s >= limit_s * max(done, _SHOWS_THE_PACE):
            return None
        rollout.run_to(min(rollout.time_s + state.setup.plant.schedule.step_s, window.start_s))
    return _Way(rollout, demand, Outset.NOW)


def _from_a_plan(case: Case, window: Span, solve: Solve) -> _Way:
    """With the boilers on line that a plan would choose, and time to settle."""
    state, plant, near = case.scan.state, case.scan.plant, _is_near(case, window)
    setup = replace(in_virtual_time(state.setup), settled=True)
    start_s = window.start_s - _SETTLING_S
    remembered = Span(start_s - (LOOKS_BACK + 1) * SLOT_S, window.end_s)
    demand = assumed(state, case.learnt.past, remembered, from_now=False)
    learner = Learner(plant, demand.demand, case.learnt.model)
    orders = tuple(order for order in case.change.after if start_s < order.end_s)
    inputs = Inputs(start_s, {}, prediction=learner.prediction(start_s), orders=orders)

    lost = [boiler.name for boiler in state.boilers if near and not boiler.controllable]
    without = (Override(0, Action.OUTAGE, "", start_s, window.end_s, name) for name in lost)
    cycle, demand_kg_s = Cycle(setup), demand.demand.at(start_s)
    step = solve(cycle.opening(inputs._replace(orders=(*orders, *without)), demand_kg_s)).steps[0]
    model = PlantModel.sound(setup, start_s, step.modes, demand_kg_s)
    model.adopt(PlantModel.as_found(state, case.scan.inputs.snapshot), lost)

    cycle = Cycle(setup, _memory_for(model, case.scan.memory))
    rollout = Rollout(cycle, inputs, model, learner, demand.demand, solve)
    rollout.run_to(window.start_s)
    return _Way(rollout, demand, Outset.PLAN if near else Outset.SOUND_PLANT)


def _memory_for(model: PlantModel, now: Memory) -> Memory:
    """The learnt fuel curves, and that a boiler in standby is warm and not still being heated."""
    boilers = {
        name: SupervisorMemory(record=BoilerRecord(warm_until_s=boiler.warmth.warm_until_s))
        for name, boiler in model.boilers.items()
        if boiler.mode is Mode.STANDBY
    }
    return Memory(EstimateMemory(boilers=boilers, drift=now.estimate.drift))


def _beyond(
    case: Case, change: Change, after: Rollout, outset: Outset
) -> tuple[Shortage | None, Assumed]:
    """A shortage in the rest of the order's first week, and the demand that it rests on."""
    state, order, from_now = case.scan.state, change.order, outset is Outset.NOW
    rest = Span(after.time_s, min(_effect_ends_s(case), max(after.time_s, order.start_s) + _WEEK_S))
    known = Span(state.time_s if from_now else rest.start_s, max(rest) + SLOT_S)
    demand = assumed(state, case.learnt.past, known, from_now)
    return added_shortage(after.state, change, demand.demand, rest), demand
