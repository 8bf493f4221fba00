"""The closed loop in virtual time: the service's own core, with no sockets and no delays."""

import math
from collections.abc import Iterator
from dataclasses import replace

from controller.control.commit.staging import Staging, staged
from controller.control.cycle import Cycle, Decision
from controller.control.estimate.stage import unread
from controller.control.inputs import Inputs, Setup
from controller.control.state.command import writes
from controller.forecast.learner import REFIT_EVERY_S, Learner
from controller.plant.fuel import Fuel
from controller.schedule.day_ahead.plan import DayPlan
from controller.schedule.day_ahead.search import plan_the_day
from controller.schedule.problem import Plan, Problem, Step
from controller.schedule.process import SolverProcess
from controller.study.bill import Bill
from controller.study.case import Case, Summary
from controller.study.lead_lag import StagingCommit
from controller.study.links import Links
from controller.study.plan_queue import SimulatedPlanQueue
from controller.study.publication import told
from controller.study.simulated import build_house
from controller.study.strategies import Strategy
from drivers.points import Mode, Snapshot
from plantsim.house import House

_LONGEST_SCAN_S = 30.0


class ClosedLoop:
    """Only a strategy that plans for the least cost needs a scheduler."""

    def __init__(self, case: Case, strategy: Strategy, scheduler: SolverProcess | None) -> None:
        self._case, self._strategy, self._scheduler = case, strategy, scheduler
        self._orders = case.scenario.orders(case.plant, case.start_s)
        scan_s = min(_LONGEST_SCAN_S, case.plant.tracking.step_s)
        market, self._next_prices_s = told(case, case.start_s)
        setup = Setup(case.plant, case.forecast, case.start_s, scan_s, settled=True, market=market)
        self.cycle = Cycle(setup, stages=strategy.stages)
        learns = case.history and strategy.plans
        self._learner = Learner(case.plant, case.history) if learns else None
        self._refit_s = case.start_s
        self._plans = SimulatedPlanQueue(case, self._solve)
        self._unserved_kg = self._peak_kw = 0.0
        self._day_plan: DayPlan | None = None
        self._warnings: list[tuple[str, dict[str, str]]] = []
        self.house = self._opening_house()
        self._links = Links(self.house, case)
        self.bill = Bill(case.plant.boilers, self.house, case.tariff)

    @property
    def cost(self) -> float:
        return sum(self.bill.costs)

    @property
    def summary(self) -> Summary:
        totals = [boiler.totals for boiler in self.house.boilers.values()]
        taken = {fuel: sum(total.fuel[fuel] for total in totals) for fuel in Fuel}
        co2_kg = sum(self._case.plant.co2_kg(fuel) * amount for fuel, amount in taken.items())
        return Summary(
            cost=round(self.cost, 2),
            gas_kg=round(taken[Fuel.GAS], 3),
            steam_t=round(sum(total.steam_kg for total in totals) / 1000, 6),
            unserved_t=round(self._unserved_kg / 1000, 6),
            starts=sum(total.starts for total in totals),
            electricity_kwh=round(taken[Fuel.ELECTRICITY] / 3600, 3),
            oil_kg=round(taken[Fuel.OIL], 3),
            peak_power_kw=round(self._peak_kw, 3),
            co2_t=round(co2_kg / 1000, 6),
        )

    def decide(self, inputs: Inputs) -> Decision:
        """An audit may look on here."""
        return self.cycle.step(inputs)

    def take_warnings(self) -> list[tuple[str, dict[str, str]]]:
        warnings, self._warnings = self._warnings, []
        return warnings

    def run(self) -> Iterator[Decision]:
        """Pauses at each tracking step, just after that step's commands."""
        case, step_s = self._case, self._case.plant.tracking.step_s
        scans = math.ceil(step_s / _LONGEST_SCAN_S)
        for scan in range(case.steps * scans):
            news = True
            while news:  # The service would scan again within seconds.
                decision, news = self._scan()
            if scan % scans == 0:
                yield decision
            self._advance_to(min(case.start_s + (scan + 1) * step_s / scans, case.end_s))

    def _opening_house(self) -> House:
        """Every strategy finds the same boilers warm, so that none is spared a cold start."""
        case, plant = self._case, self._case.plant
        on, warm = case.on, []
        if on is None:
            modes = zip(plant.boilers, self._opening_step().modes, strict=True)
            on = [boiler.name for boiler, mode in modes if mode is Mode.ON]
            warm = [b.name for b in plant.boilers if b.has_standby and b.name not in on]
        faults = case.scenario.faults(plant, case.start_s)
        return build_house(
            plant, case.demand.at, case.start_s, on, case.noise_pct, case.seed, faults, warm
        )

    def _opening_step(self) -> Step:
        """The boilers that this strategy would have on line already."""
        cycle, start_s, demand_kg_s = self.cycle, self._case.start_s, self._case.demand.values[0]
        inputs = self._inputs(start_s, {})
        if isinstance(cycle.commit, StagingCommit):
            state = unread(cycle.setup, inputs, demand_kg_s)
            return staged(state, demand_kg_s, Staging(), cycle.commit.prices(state))[0]
        return self._solve(cycle.opening(inputs, demand_kg_s)).steps[0]

    def _solve(self, problem: Problem) -> Plan:
        if self._strategy.schedule:
            return self._strategy.schedule(problem)
        assert self._scheduler
        return self._scheduler.solve(problem, problem.plant.schedule.deadline_s)

    def _inputs(self, now_s: float, snapshot: Snapshot) -> Inputs:
        if self._learner and now_s >= self._refit_s:
            self._learner.refit(now_s)
            self._refit_s += REFIT_EVERY_S
        prediction = self._learner.prediction(now_s) if self._learner else None
        plan, troubles = self._plans.plan, self._plans.troubles
        return Inputs(
            now_s, snapshot, plan, troubles, prediction=prediction, day_plan=self._day_plan
        )

    def _scan(self) -> tuple[Decision, bool]:
        """The decision, and whether a mode or the plan has changed by it."""
        house, now_s = self.house, self.house.time_s
        self._learn_the_prices(now_s)
        self._plans.advance_to(now_s)
        orders = tuple(order for known, order in self._orders if known.holds(now_s))
        decision = self.decide(self._inputs(now_s, self._links.snapshot())._replace(orders=orders))
        if self._learner:
            self._learner.observe(now_s, decision.state.demand.measured_kg_s)
        modes = [boiler.mode for boiler in house.boilers.values()]
        if decision.state.commanding:
            for name, values in writes(self._case.plant, decision.commands):
                self._links.command(name, values)
        news = modes != [boiler.mode for boiler in house.boilers.values()]
        if decision.request:
            self._plans.request(decision.request, now_s)
        if decision.day_request and self._strategy.needs_a_solver:
            self._day_plan = plan_the_day(decision.day_request)
        self._warnings += [
            (notice.text, notice.details(self._case.plant, now_s))
            for notice in decision.notices
            if notice.level != "info"
        ]
        return decision, news or bool(decision.request)

    def _learn_the_prices(self, now_s: float) -> None:
        """New prices make a new cycle from the old memory, as they do in the service."""
        if now_s < self._next_prices_s:
            return
        (market, self._next_prices_s), cycle = told(self._case, now_s), self.cycle
        if market != cycle.setup.market:
            setup = replace(cycle.setup, market=market)
            self.cycle = Cycle(setup, cycle.memory.after_an_edit(), self._strategy.stages)

    def _advance_to(self, end_s: float) -> None:
        """Move on, and count what demand goes unserved between each two of its changes."""
        house, case, span = self.house, self._case, (self.house.time_s, end_s)
        for until_s in sorted({*case.demand.changes(*span), *case.tariff.changes(*span), end_s}):
            wanted_kg = house.demand_kg_s * (until_s - house.time_s)
            before_kg = house.delivered_kg
            self._note_the_power()
            house.advance_to(until_s)
            self._note_the_power()
            self._unserved_kg += max(0.0, wanted_kg - (house.delivered_kg - before_kg))
            self.bill.follow_the_prices()

    def _note_the_power(self) -> None:
        power_kw = sum(boiler.flow_of(Fuel.ELECTRICITY) for boiler in self.house.boilers.values())
        self._peak_kw = max(self._peak_kw, power_kw)
