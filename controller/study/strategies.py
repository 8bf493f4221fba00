"""The service's strategy, and those that studies set beside it: one cycle with other parts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from controller.control.cycle import Stages
from controller.control.dispatch.stage import Dispatch
from controller.schedule.problem import Plan, Problem
from controller.study import lead_lag, sharing
from controller.study.paper import schedules
from controller.study.paper.central import CentralTracker
from controller.study.paper.scheme import PaperCommit, PaperDispatch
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


OPTIMAL = Strategy("optimal", "Plans the cheapest boilers ahead, and loads them by marginal cost.")
PAPER = Strategy(
    "paper",
    "The published scheme: the plan's shares stay fixed, and a gas target is followed.",
    Stages(PaperCommit, PaperDispatch),
)
EQUAL_SHARE = Strategy(
    "equal-share",
    "Every available boiler is on, with equal loads.",
    Stages(dispatch=partial(Dispatch, tracker=partial(Tracker, sharing=sharing.EqualLoads))),
    schedules.every_boiler,
)
EFFICIENCY = Strategy(
    "efficiency",
    "The fewest boilers that cover the forecast, in order of nameplate efficiency.",
    Stages(dispatch=partial(Dispatch, tracker=partial(Tracker, sharing=sharing.ByEfficiency))),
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
    Stages(
        lead_lag.StagingCommit,
        partial(
            Dispatch, tracker=partial(Tracker, sharing=sharing.Unison), master=lead_lag.pi_master
        ),
    ),
)

STRATEGIES = {s.name: s for s in (OPTIMAL, PAPER, EQUAL_SHARE, EFFICIENCY, CENTRAL, LEAD_LAG)}
