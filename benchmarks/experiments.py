"""The paper's two closed-loop tests, on the simulated plant."""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.control.cycle import Stages
from controller.importers.read import read_demand
from controller.plant.calendar import Outage
from controller.plant.file.load import load_plant
from controller.plant.models import Array
from controller.plant.table import Span
from controller.schedule.process import SolverProcess
from controller.study.case import Case, Summary
from controller.study.loop import ClosedLoop
from controller.study.paper import schedules
from controller.study.paper.scheme import CentralGasTracker, GasTracker, PaperCommit, PaperDispatch
from controller.study.scenario import load_scenario
from controller.study.strategies import PAPER, Strategy
from controller.tracking.sharing import Sharing
from drivers.points import Mode

CONFIG = Path(__file__).parents[1] / "config"

# The paper's baselines have its medium layer, where those of `study` have ours.
NO_HL = replace(PAPER, name="NO HL", schedule=schedules.every_boiler)
ETA_OPT = replace(PAPER, name="HL η-OPT", schedule=schedules.by_efficiency)
DISPATCHED, C_MPC = (
    replace(
        PAPER,
        name=name,
        stages=Stages(PaperCommit, partial(PaperDispatch, tracker=tracker, sharing=Sharing)),
    )
    for name, tracker in [
        ("paper with economic dispatch", GasTracker),
        ("C-MPC", CentralGasTracker),
    ]
)


class Run(NamedTuple):
    summary: Summary
    modes: Array
    """A row for each tracking step, and a column for each boiler."""
    steam_error_kg_s: Array
    gas_kg_s: Array
    """Of the boilers on line."""
    gas_target_kg_s: Array
    """What the demand would take in the plan's shares."""
    plans_min: list[float]

    @property
    def squared_steam_error(self) -> float:
        return float(self.steam_error_kg_s @ self.steam_error_kg_s)

    @property
    def squared_gas_error(self) -> float:
        """As the paper has it. Most of it comes from changes of target that gas cannot foresee."""
        return float(((self.gas_kg_s - self.gas_target_kg_s) ** 2).sum())

    @property
    def squared_late_gas_error(self) -> float:
        """Each target against the gas a step later, which is the part that a controller decides."""
        on = self.modes == Mode.ON
        same_boilers = (on[1:] == on[:-1]).all(axis=1)
        return float(((self.gas_kg_s[1:] - self.gas_target_kg_s[:-1]) ** 2) @ same_boilers)


def _profile() -> Case:
    plant = load_plant(CONFIG / "paper-plant.toml")
    profile = read_demand(CONFIG / "paper-profile.csv", plant.site.zone, plant.schedule.step_s)
    return Case(plant, profile, profile, profile.end_s, on=("B2", "B3"))


def maintenance_case() -> Case:
    """Test 1: B3 is out from minute 50 to 80."""
    case = _profile()
    begins, ends = (case.plant.local_time(case.start_s) + timedelta(minutes=m) for m in (50, 80))
    outage = Outage.model_validate({"boiler": "B3", "from": begins, "to": ends})
    return replace(case, plant=case.plant.model_copy(update={"outages": (outage,)}))


def noisy_case(seed: int) -> Case:
    """Test 2: demand is disturbed, and the forecast is not."""
    case = _profile()
    during = Span(case.start_s, case.end_s)
    scenario = load_scenario(CONFIG / "paper-test-2.toml", case.plant, during)
    return replace(case, demand=scenario.disturbed(case.demand, case.plant, during, seed))


def run(case: Case, strategy: Strategy, scheduler: SolverProcess) -> Run:
    if strategy.schedule is schedules.every_boiler:
        case = replace(case, on=None)
    loop = ClosedLoop(case, strategy, scheduler)
    slope, idle = np.array([b.fuel_curve.line for b in case.plant.boilers]).T
    modes, steam_errors, flows, plans_min = [], [], [], []
    for decision in loop.run():
        house, demand_kg_s = loop.house, loop.house.demand_kg_s
        mode, steam, gas = np.array(
            [(b.mode, b.steam_kg_s, b.gas_kg_s) for b in house.boilers.values()]
        ).T
        on = mode == Mode.ON
        step = decision.commitment.step
        assert step
        shares = (np.array(step.steam_kg_s) + 1e-9) * on
        modes.append(mode)
        steam_errors.append(steam.sum() - demand_kg_s)
        flows.append((gas @ on, idle @ on + demand_kg_s * (slope @ shares) / shares.sum()))
        if (minute := (step.time_s - case.start_s) / 60) not in plans_min:
            plans_min.append(minute)
    return Run(loop.summary, np.array(modes), np.array(steam_errors), *np.array(flows).T, plans_min)
