"""The service's own cycle, run ahead in virtual time against a model of the plant."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace

from controller.control.commit.stage import ASKED_EARLY_S
from controller.control.cycle import Cycle, Decision
from controller.control.guard import parting
from controller.control.inputs import Inputs, Setup
from controller.control.orders import Override, extra_kg_s
from controller.control.state.plant import PlantState
from controller.control.times import INSTANT_S
from controller.forecast.learner import Learner
from controller.history.records import Scan
from controller.operations import status
from controller.operations.preview.plant_model import PlantModel
from controller.operations.preview.tally import Tally
from controller.operations.reasons import HANDED_BACK
from controller.operations.schema import Move
from controller.plant.schema import Plant, Pressure
from controller.schedule.day_ahead.search import plan_the_day
from controller.schedule.problem import Plan, Problem
from controller.series import Series

_LONGEST_SCAN_S = 30.0
_AT_REST_SCAN_S = 60.0
_AT_REST = 0.005  # Of a boiler's full load: a move that is smaller needs no closer look.
_MOST_RESCANS = 10

Solve = Callable[[Problem], Plan]


def in_virtual_time(setup: Setup) -> Setup:
    return replace(setup, period_s=min(_LONGEST_SCAN_S, setup.plant.tracking.step_s))


class Rollout:
    """`inputs` are the last scan's. `demand` is without what the orders announce."""

    state: PlantState
    """Of its newest scan, once it has run."""

    def __init__(
        self,
        cycle: Cycle,
        inputs: Inputs,
        model: PlantModel,
        learner: Learner,
        demand: Series,
        solve: Solve,
    ) -> None:
        self._model, self.tally = model, Tally()
        self._cycle, self._learner, self._demand, self._solve = cycle, learner, demand, solve
        self._inputs = inputs

    def fork(self, orders: tuple[Override, ...], solve: Solve) -> "Rollout":
        """The same plant from here on, under other orders and with nothing counted yet."""
        cycle = Cycle(self._cycle.setup, self._cycle.memory)
        learner = Learner(cycle.setup.plant, *self._learner.learnt(self.time_s))
        inputs, model = self._inputs._replace(orders=orders), deepcopy(self._model)
        return Rollout(cycle, inputs, model, learner, self._demand, solve)

    def take_up(self, plant: Plant, built_for: Pressure | None) -> None:
        """Carry on with this plant, as the service does after an edit."""
        setup, memory = self._cycle.setup, self._cycle.memory
        retiring = [name for name, b in memory.estimate.boilers.items() if b.record.retiring]
        leaving = [boiler for boiler in setup.plant.boilers if boiler.name in retiring]
        plant = plant.model_copy(update={"boilers": (*plant.boilers, *leaving)})
        self._cycle = Cycle(replace(setup, plant=plant), memory.after_an_edit(retiring))
        self._learner.plant = plant
        self._model.follow(self._cycle.setup, built_for)

    @property
    def time_s(self) -> float:
        return self._model.time_s

    def run_to(self, end_s: float) -> None:
        while self.time_s < end_s - INSTANT_S:
            loads_kg_s = self._model.loads_kg_s
            for _ in range(_MOST_RESCANS):  # The service would scan again within seconds.
                decision, news = self._scan()
                if not news:
                    break
            self._advance(
                decision, min(self._next_scan_s(_is_at_rest(decision, loads_kg_s)), end_s)
            )

    def _scan(self) -> tuple[Decision, bool]:
        """The decision, and whether a mode or the plan has changed by it."""
        now_s, last = self.time_s, self._inputs
        self._inputs = inputs = last._replace(
            time_s=now_s,
            snapshot=self._model.snapshot(self._demand_kg_s(now_s, now_s + INSTANT_S)),
            prediction=self._learner.prediction(now_s) or last.prediction,
            orders=tuple(order for order in last.orders if now_s < order.end_s),
        )
        decision = self._cycle.step(inputs)
        self.state = decision.state
        self._learner.observe(now_s, decision.state.demand.measured_kg_s)
        self.tally.moves += status.calls(Scan(inputs, decision, self._cycle.memory))
        news = decision.state.commanding and self._model.command(decision.commands)
        if decision.state.was_commanding and parting.is_due(decision.state):
            news = self._hand_back(decision.state)
        if decision.request and not inputs.scheduler_fails:
            self._inputs, news = inputs._replace(plan=self._solve(decision.request)), True
        if decision.day_request and inputs.day_plan:  # As long as the service makes them.
            self._inputs = self._inputs._replace(day_plan=plan_the_day(decision.day_request))
        return decision, news

    def _hand_back(self, state: PlantState) -> bool:
        """As the service does, for the boilers that have no watchdog. True if a mode changes."""
        commands, time = parting.parting(state).commands, state.setup.plant.local_time(self.time_s)
        self.tally.moves += [
            Move(time=time, boiler=boiler.name, kind="start", reason=HANDED_BACK)
            for boiler in state.boilers
            if boiler.name in commands and boiler.controllable and not boiler.command.run
        ]
        return self._model.command(commands)

    def _next_scan_s(self, at_rest: bool) -> float:
        """The service scans every few seconds. We scan where that would find something new."""
        memory, now_s = self._cycle.memory, self.time_s
        step_s, plan_s = self._cycle.setup.plant.schedule.step_s, memory.commit.next_plan_s
        times_s = [
            plan_s - min(ASKED_EARLY_S, step_s / 2),
            plan_s - step_s,
            self._model.next_on_line_s,
            *(time_s for order in self._inputs.orders for time_s in (order.start_s, order.end_s)),
        ]
        if at_rest:
            times_s += [
                now_s + _AT_REST_SCAN_S,
                *self._demand.changes(now_s, now_s + _AT_REST_SCAN_S),
            ]
        else:
            times_s += [now_s + self._cycle.setup.scan_s, memory.estimate.next_tracking_s]
        return min(time_s for time_s in times_s if time_s > now_s + INSTANT_S)

    def _demand_kg_s(self, start_s: float, end_s: float) -> float:
        return self._demand.peak(start_s, end_s) + extra_kg_s(self._inputs.orders, start_s, end_s)

    def _advance(self, decision: Decision, until_s: float) -> None:
        model, state, now_s = self._model, decision.state, self.time_s
        demand_kg_s, cost_per_s = self._demand_kg_s(now_s, until_s - INSTANT_S), model.cost_per_s
        unserved_kg = model.advance_to(until_s, demand_kg_s, local=not state.commanding)
        # With no store of steam, it matters where in a tracking step a rise comes. Nobody knows.
        tracking = state.setup.plant.tracking
        late_s = 0.0 if state.header.pressure else tracking.step_s + 2 * tracking.scan_s
        rise_kg_s = self._demand_kg_s(now_s, until_s + late_s - INSTANT_S) - demand_kg_s
        span_s = until_s - now_s
        rise_kg_s *= min(1.0, late_s / span_s)
        self.tally.count(decision, span_s, cost_per_s, demand_kg_s, unserved_kg / span_s, rise_kg_s)


def _is_at_rest(decision: Decision, loads_kg_s: Sequence[float]) -> bool:
    """No load has just moved, no start or stop is waiting, and the pressure needs no watching."""
    state, pressure = decision.state, decision.state.header.pressure
    if not state.tracking_due or (pressure and (pressure.sags or pressure.near_high)):
        return False
    return all(
        boiler.command.run == wanted
        and abs(boiler.command.setpoint_kg_s - kg_s) <= _AT_REST * boiler.spec.steam_max_kg_s
        for boiler, wanted, kg_s in zip(
            state.boilers, decision.commitment.wanted, loads_kg_s, strict=True
        )
        if boiler.controllable and boiler.commanded
    )
