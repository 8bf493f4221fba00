"""What a rollout comes to."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.control.alarm_table import ALARMS
from controller.control.cycle import Decision
from controller.control.times import INSTANT_S
from controller.operations.capacity import capacity_kg_s
from controller.operations.preview.effect import Outcome
from controller.operations.schema import Move
from drivers.points import Mode

NOTICEABLE = 0.01
"""Of the demand."""
_LASTING_S = ALARMS["short_of_steam"].delay_s
_APART_S = 600.0  # Shortages that are closer are one.


class Shortage(NamedTuple):
    start_s: float
    end_s: float
    most_kg_s: float
    kg: float

    def until(self, later: "Shortage") -> "Shortage":
        most_kg_s = max(self.most_kg_s, later.most_kg_s)
        return Shortage(self.start_s, later.end_s, most_kg_s, self.kg + later.kg)


@dataclass
class Tally:
    cost: float = 0.0
    most_unserved_kg: float = 0.0
    least_reserve_kg_s: float = math.inf
    shortages: list[Shortage] = field(default_factory=list)
    """Each lack that lasts, or that lets the pressure fall to its alarm. A ramp's lag is none."""
    moves: list[Move] = field(default_factory=list)
    violations: dict[str, tuple[float, float]] = field(default_factory=dict)
    """When each rule is first violated, and for how long in all, by its text."""
    _lack: Shortage | None = None
    """One that goes on, but is no shortage yet."""

    @property
    def outcome(self) -> Outcome:
        return Outcome(
            cost=self.cost,
            shortfall_t=sum(shortage.kg for shortage in self.shortages) / 1000,
            least_reserve_kg_s=self.least_reserve_kg_s,
            starts=sum(move.kind == "start" for move in self.moves),
            most_unserved_t=self.most_unserved_kg / 1000,
        )

    def count(
        self,
        decision: Decision,
        span_s: float,
        cost_per_s: float,
        demand_kg_s: float,
        unserved_kg_s: float,
        rise_kg_s: float,
    ) -> None:
        """The time from one scan to the next. `rise_kg_s` may go unserved on top."""
        state, now_s = decision.state, decision.state.time_s
        # While we advise, someone on site will stop a boiler that is booked out.
        modes = (
            Mode.OFF if b.restrictions.out_within(0.0, now_s) else b.mode for b in state.boilers
        )
        reserve_kg_s = capacity_kg_s(state, modes) - demand_kg_s
        # What the header's store makes up for is short too, as its pressure falls.
        short_kg_s = max(unserved_kg_s, -reserve_kg_s)
        self.cost += cost_per_s * span_s
        self.most_unserved_kg += (short_kg_s + rise_kg_s) * span_s
        self.least_reserve_kg_s = min(self.least_reserve_kg_s, reserve_kg_s)
        if short_kg_s > NOTICEABLE * demand_kg_s:
            low = bool(state.header.pressure and state.header.pressure.low)
            self._count_a_lack(
                Shortage(now_s, now_s + span_s, short_kg_s, short_kg_s * span_s), low
            )
        else:
            self._lack = None
        plan = decision.commitment.plan if state.commanding else None
        for violation in plan.violations if plan else ():
            if violation.first_s <= now_s + INSTANT_S:
                first_s, lasted_s = self.violations.get(violation.text, (now_s, 0.0))
                self.violations[violation.text] = first_s, lasted_s + span_s

    def _count_a_lack(self, now: Shortage, pressure_is_low: bool) -> None:
        self._lack = lack = self._lack.until(now) if self._lack else now
        gap_s = lack.start_s - self.shortages[-1].end_s if self.shortages else math.inf
        if pressure_is_low or gap_s <= INSTANT_S or lack.end_s - lack.start_s >= _LASTING_S:
            self.shortages.append(self.shortages.pop().until(lack) if gap_s < _APART_S else lack)
            self._lack = None
