"""All that the cycle carries from one scan to the next: each stage's own memory.

`controller.history.memory_format` has the format in which it outlasts the service.
"""

from collections.abc import Collection
from typing import NamedTuple

from controller.control.annunciator import AlarmState
from controller.control.commit.stage import CommitMemory
from controller.control.dispatch.stage import DispatchMemory
from controller.control.estimate.drift.watch import DriftMemory
from controller.control.estimate.stage import EstimateMemory
from controller.control.estimate.supervisor import SupervisorMemory
from controller.control.state.boiler import BoilerRecord, BoilerReport, Flame
from controller.control.state.command import InForce, StandingCommand
from controller.control.state.demand_trend import DemandTrend, Sample
from controller.control.state.pressure import Observer
from controller.control.times import shifted

_TRUSTED_FOR_S = 1800.0


class Memory(NamedTuple):
    estimate: EstimateMemory = EstimateMemory()
    commit: CommitMemory = CommitMemory()
    dispatch: DispatchMemory = DispatchMemory()
    guard: InForce = InForce()
    alarms: tuple[AlarmState, ...] = ()

    def after_an_edit(self, retiring: Collection[str] = ()) -> "Memory":
        """A new plan is due. The `retiring` boilers have left the plant file, but still fire."""
        boilers = {
            name: old._replace(record=old.record._replace(retiring=name in retiring))
            for name, old in self.estimate.boilers.items()
        }
        return self._replace(
            estimate=self.estimate._replace(boilers=boilers),
            commit=self.commit.with_plans_due,
        )

    def after_a_service(self, name: str) -> "Memory":
        """A boiler's fuel curve and its yield are learnt afresh, and a new plan is due."""
        old = self.estimate
        estimate = old._replace(drift=old.drift.serviced(name), balance=old.balance.unlearnt(name))
        return self._replace(estimate=estimate, commit=self.commit.with_plans_due)

    def after_a_clock_step(self, by_s: float) -> "Memory":
        """Every timer has as long to run as it had. The plan was for another time, and is due."""
        moved = shifted(self, by_s)
        samples = tuple(Sample(*sample[:2]) for sample in moved.estimate.trend.samples)
        return moved._replace(
            estimate=moved.estimate._replace(trend=DemandTrend(samples=samples)),
            commit=moved.commit.with_plans_due._replace(step=None, asked_on=None),
        )

    def after_a_restart(self, now_s: float) -> "Memory":
        """Counters and what is learnt are kept and, after a short gap, timers and doubts."""
        # A clock that was set back takes no time away.
        old = shifted(self.estimate, min(0.0, now_s - self.estimate.time_s))
        trusted = now_s - old.time_s <= _TRUSTED_FOR_S
        boilers = {name: _restarted(boiler, trusted) for name, boiler in old.boilers.items()}
        if not trusted:
            return Memory(
                EstimateMemory(
                    boilers=boilers,
                    balance=old.balance.yields_alone(),
                    production=old.production._replace(shut_down=None),
                    drift=DriftMemory(old.drift.learnt),
                )
            )
        return Memory(
            EstimateMemory(
                boilers=boilers,
                observer=Observer(setpoint_bar=old.observer.setpoint_bar),
                balance=old.balance.after_a_gap(),
                usual_kg_s=old.usual_kg_s,
                production=old.production,
                other_load=old.other_load,
                drift=DriftMemory(old.drift.learnt),
            ),
            dispatch=DispatchMemory(self.dispatch.drift_kg_s),
            guard=InForce(
                {name: StandingCommand(c.run) for name, c in self.guard.commands.items()}
            ),
        )


def _restarted(old: SupervisorMemory, trusted: bool) -> SupervisorMemory:
    report, record = old.report, old.record
    counters = BoilerRecord(
        starts_s=record.starts_s,
        on_s=record.on_s,
        warm_until_s=record.warm_until_s,
        working_bar=record.working_bar,
        trim_bar=record.trim_bar,
        fuel=record.fuel,
        excess=record.excess,
        counted_excess=record.counted_excess,
    )
    if not trusted:
        return SupervisorMemory(record=counters)
    return SupervisorMemory(
        BoilerReport(
            report.mode, report.since_s, report.steam_kg_s, flame=Flame(report.flame.lit_s)
        ),
        counters._replace(
            barred_until_s=record.barred_until_s,
            dropped_out=record.dropped_out,
            standby_s=record.standby_s,
        ),
    )
