"""The service's strategy, and those that studies set beside it: one cycle with other parts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from controller.control.cycle import Stages
from controller.control.dispatch.master import Master, feed_forward
from controller.control.dispatch.stage import Dispatch
from controller.control.inputs import Setup
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.schedule.problem import Plan, Problem
from controller.study import lead_lag, sharing
from controller.study.paper import schedules
from controller.study.paper.central import CentralTracker
from controller.study.paper.scheme import PaperCommit, PaperDispatch
from controller.tracking.sharing import Sharing
from controller.tracking.tracker import Tracker


@dataclass(frozen=True)
class Strategy:
    name: str
    description: str
    stages: Stages = field(default_factory=Stages)
    schedule: Callable[[Problem], Plan] | None = None
    """A rule that makes its plans, in place of the solver."""

    @property
    def plans(self) -> bool:
        return self.stages.commit not in (lead_lag.StagingCommit, lead_lag.ThresholdCommit)

    @property
    def needs_a_solver(self) -> bool:
        return self.plans and self.schedule is None


def _loading(
    on_gas: type[Sharing], between_fuels: type[Sharing], master: Master = feed_forward
) -> Callable[[Setup], Dispatch]:
    tracker = partial(Tracker, sharing=on_gas)
    return partial(Dispatch, tracker=tracker, master=master, between_fuels=between_fuels)


OPTIMAL = Strategy("optimal", "Plans the cheapest boilers ahead, and loads them by marginal cost.")
PAPER = Strategy(
    "paper",
    "The published scheme: the plan's shares stay fixed, and a gas target is followed.",
    Stages(PaperCommit, PaperDispatch),
)
EQUAL_SHARE = Strategy(
    "equal-share",
    "Every available boiler is on, with equal loads.",
    Stages(dispatch=_loading(sharing.EqualLoads, sharing.EqualLoads)),
    schedules.every_boiler,
)
EFFICIENCY = Strategy(
    "efficiency",
    "The fewest boilers that cover the forecast, in order of nameplate efficiency.",
    Stages(dispatch=_loading(sharing.ByEfficiency, sharing.ByEfficiency)),
    schedules.by_efficiency,
)
CENTRAL = Strategy(
    "central",
    "The optimal strategy's schedule, with one controller over every boiler's load.",
    Stages(dispatch=partial(Dispatch, tracker=CentralTracker)),
)
LEAD_LAG = Strategy(
    "lead-lag",
    "What plants run today: boilers are staged on measured load, and fire in unison.",
    Stages(lead_lag.StagingCommit, _loading(sharing.Unison, sharing.Unison, lead_lag.pi_master)),
)
PRICE_THRESHOLD = Strategy(
    "price-threshold",
    "Lead/lag, with an electric boiler taking the base load whenever its steam is cheaper.",
    Stages(
        lead_lag.ThresholdCommit,
        _loading(sharing.Unison, sharing.ByFullLoadCost, lead_lag.pi_master),
    ),
)

STRATEGIES = {
    strategy.name: strategy
    for strategy in (OPTIMAL, PAPER, EQUAL_SHARE, EFFICIENCY, CENTRAL, LEAD_LAG, PRICE_THRESHOLD)
}


def baseline_of(plant: Plant) -> Strategy:
    """What the plant would run without us, and so what a saving is against."""
    return PRICE_THRESHOLD if Fuel.ELECTRICITY in plant.fuels else LEAD_LAG


def every_strategy(plant: Plant) -> list[Strategy]:
    """With no electric boiler, the threshold would only repeat lead/lag."""
    return [s for s in STRATEGIES.values() if s is not PRICE_THRESHOLD or s is baseline_of(plant)]
