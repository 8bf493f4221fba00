"""The closed loop in virtual time: the service's own core, with no sockets and no delays."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from controller.errors import RunError
from controller.logs import log_event
from controller.plant.schema import Plant
from controller.schedule.problem import Plan
from controller.schedule.scheduler import Scheduler
from controller.series.series import Series
from controller.study.simulated import build_house
from controller.supervisor.core import Core, Event
from drivers.points import HEADER, Mode, Reading
from plantsim.house import House

_LONGEST_SCAN_S = 30.0


@dataclass(frozen=True)
class Case:
    """All that a study's result depends on."""

    plant: Plant
    demand: Series
    forecast: Series | None
    end_s: float
    noise_pct: float = 0.0
    seed: int = 0

    @property
    def start_s(self) -> float:
        return self.demand.start_s

    @property
    def steps(self) -> int:
        return math.ceil((self.end_s - self.start_s) / self.plant.tracking.step_s - 1e-9)


class ClosedLoop:
    def __init__(self, case: Case, scheduler: Scheduler) -> None:
        self._case, self._scheduler = case, scheduler
        self._core = Core(case.plant, case.forecast, origin_s=case.start_s, settled=True)
        self._plan: Plan | None = None
        self._heartbeat = 0
        self.unserved_kg = 0.0
        self.house = self._opening_house()

    def run(self) -> Iterator[House]:
        """The plant at each tracking step, just after that step's commands."""
        case, step_s = self._case, self._case.plant.tracking.step_s
        scans = math.ceil(step_s / _LONGEST_SCAN_S)
        for scan in range(case.steps * scans):
            self._settle()
            if scan % scans == 0:
                yield self.house
            self._advance_to(min(case.start_s + (scan + 1) * step_s / scans, case.end_s))

    def _opening_house(self) -> House:
        case = self._case
        problem = self._core.opening_problem(case.start_s, case.demand.at(case.start_s))
        modes = self._scheduler.solve(problem, case.plant.schedule.deadline_s).steps[0].modes
        on = [b.name for b, mode in zip(case.plant.boilers, modes, strict=True) if mode is Mode.ON]
        return build_house(case.plant, case.demand.at, case.start_s, on, case.noise_pct, case.seed)

    def _settle(self) -> None:
        """Scan again while there is news, as the service would within a few seconds."""
        while self._scan():
            pass

    def _scan(self) -> bool:
        house, now_s = self.house, self.house.time_s
        snapshot = {
            device: {point: Reading(value, now_s) for point, value in house.read(device).items()}
            for device in (HEADER, *house.boilers)
        }
        decision = self._core.step(now_s, snapshot, self._plan)
        self._heartbeat += 1
        for name, command in decision.commands.items():
            for point, value in (*command._asdict().items(), ("heartbeat", self._heartbeat)):
                house.boilers[name].write(point, value)
        for event in decision.events:
            if event.level == "warning":
                log_event(event, self._case.plant, now_s)
        news = any(b.mode != snapshot[name]["mode"].value for name, b in house.boilers.items())
        if decision.request:
            try:
                deadline_s = self._case.plant.schedule.deadline_s
                self._plan = self._scheduler.solve(decision.request, deadline_s)
                news |= self._plan.start_s <= now_s
            except RunError as error:
                text = f"{error}; the last plan stays in force"
                log_event(Event("warning", text), self._case.plant, now_s)
        return news

    def _advance_to(self, end_s: float) -> None:
        """Move on, and count what demand goes unserved between each two of its changes."""
        house, demand = self.house, self._case.demand
        for until_s in [*demand.changes(house.time_s, end_s), end_s]:
            wanted_kg = house.demand_kg_s * (until_s - house.time_s)
            before_kg = self._steam_kg()
            house.advance_to(until_s)
            self.unserved_kg += max(0.0, wanted_kg - (self._steam_kg() - before_kg))

    def _steam_kg(self) -> float:
        return sum(boiler.totals.steam_kg for boiler in self.house.boilers.values())
