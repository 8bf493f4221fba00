"""What the core is given in each scan, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.forecast.prediction import Prediction
from controller.schedule.problem import Plan, Problem, Step
from controller.supervisor.annunciator import Event
from controller.supervisor.guard import Command
from drivers.points import Snapshot


class Inputs(NamedTuple):
    """All that one scan's decision depends on, besides the core's memory."""

    time_s: float
    snapshot: Snapshot
    plan: Plan | None = None
    troubles: Mapping[str, str] = {}
    """What the service has found wrong around the core: causes, by the key of their alarm."""
    commanding: bool = True
    """If not, the commands are advice. Each tracking step then sets out from the plant as it is."""
    prediction: Prediction | None = None


@dataclass
class Decision:
    commands: dict[str, Command] = field(default_factory=dict)
    """For each boiler that answers."""
    commanding: bool = True
    """If not, the commands must not be written, and the boilers are left to local control."""
    measured_kg_s: float | None = None
    """Demand by its meter, or by firing and pressure."""
    metered: bool = False
    """Whether that is the meter's reading as it stands."""
    demand_kg_s: float = 0.0
    """The measured demand or, where it cannot be measured, the best guess."""
    pressure_bar: float | None = None
    planned: Step | None = None
    """The step of the schedule that is in force."""
    request: Problem | None = None
    events: list[Event] = field(default_factory=list)
