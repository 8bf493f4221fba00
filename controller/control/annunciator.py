"""Raising and clearing alarms, with delays against chatter."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from controller.control.alarm_table import ALARMS, PLANT_ALARMS, Facts, Severity, findings
from controller.control.clearing import Evidence, found_again_within_s, may_clear
from controller.control.dispatch.stage import Loading
from controller.control.guard.stage import Guarded
from controller.control.inputs import Inputs
from controller.control.notices import Notice
from controller.control.state.commitment import Commitment, noticeable_kg_s
from controller.control.state.plant import PlantState
from controller.control.times import INSTANT_S, UnixTime
from controller.plant.fuel import Fuel
from drivers.points import HEADER, OTHER_LOAD

CLEAR_AFTER_S = 10.0
_METER_ERROR = 0.01


class AlarmState(NamedTuple):
    key: str
    boiler: str | None
    holds: bool
    since_s: UnixTime
    raised: bool = False
    cause: str | None = ""
    """None after a restart, or a time in which it could not be judged. If it then holds it is
    announced again, so that control reacts. The operators' list knows it for the same alarm."""

    @classmethod
    def after_a_restart(cls, key: str, boiler: str | None, now_s: float) -> "AlarmState":
        """One that stood when the last service ended."""
        return cls(key, boiler, False, now_s + found_again_within_s(key), True, None)


def annunciate(
    inputs: Inputs,
    commitment: Commitment,
    loading: Loading,
    guarded: Guarded,
    memory: Iterable[AlarmState],
) -> tuple[tuple[Notice, ...], tuple[AlarmState, ...]]:
    """The alarms that this scan raises or clears, and all that are pending or standing."""
    facts = _facts(inputs, commitment, loading, guarded)
    holding: dict[tuple[str, str | None], object] = {
        (key, None): found for key, found in findings(PLANT_ALARMS, facts).items()
    }
    for boiler in guarded.state.boilers:
        holding |= {(key, boiler.name): found for key, found in boiler.alarms.items()}
    seen = Evidence(
        guarded.state, inputs.plan is not None, guarded.below_low_fire, inputs.commanding
    )
    return _timed(holding, seen, memory)


def _facts(inputs: Inputs, commitment: Commitment, loading: Loading, guarded: Guarded) -> Facts:
    state = guarded.state
    pressure, balance, wanted_kg_s = state.header.pressure, state.header.balance, state.demand.kg_s
    if pressure and not pressure.low:  # Above its set-point, we let the header give its store.
        wanted_kg_s = min(wanted_kg_s, loading.target_kg_s - balance.shortfall_of_fire_kg_s)
    holds = pressure is not None and not pressure.sags
    # While the pressure holds, a fire that is low for the moment is only part of its cycle.
    missing_kg_s = wanted_kg_s - sum(
        b.firm_kg_s if holds and b.style.cycles else b.making_kg_s for b in state.boilers
    )
    least_kg_s = noticeable_kg_s(wanted_kg_s, state.setup.plant.capacity_kg_s)
    running, closed = not state.production.shut_down, state.production.opens_s is not None
    idle = not running or (closed and all(boiler.report.is_off for boiler in state.boilers))
    cap_kw = state.setup.plant.supply_per_s(Fuel.ELECTRICITY)
    return Facts(
        demand_is_read=state.demand.is_read,
        meter_fault=state.header.meter_fault,
        flow_is_low=balance.flow_is_low,
        pressure_lost=pressure is not None and pressure.observer.lost,
        pressure_high=bool(pressure and pressure.high and not (idle and pressure.cut_outs_hold)),
        pressure_low=running and pressure is not None and pressure.low,
        below_low_fire=guarded.below_low_fire,
        short_of_steam=running and state.commanding and missing_kg_s > least_kg_s,
        steam_surplus=running and state.commanding and not pressure and -missing_kg_s > least_kg_s,
        shut_down=not running,
        overtime=state.production.overtime,
        plan_is_short=commitment.plan_is_short,
        forecast_is_over=state.demand.trend.forecast_fails(state.time_s),
        prices_are_over=state.setup.tariff.stand_ins(state.time_s),
        staging=commitment.staging,
        tracking=loading.status,
        over_the_cap=_metered_kw(state) > (1 + _METER_ERROR) * cap_kw,
        other_load_unread=OTHER_LOAD in state.setup.points[HEADER]
        and state.header.other_load_kw is None,
        troubles=inputs.troubles,
    )


def _metered_kw(state: PlantState) -> float:
    """The least that the site draws: a meter that is not read adds nothing."""
    boilers_kw = (boiler.report.values.get(Fuel.ELECTRICITY.meter) for boiler in state.boilers)
    return sum(filter(None, (state.header.other_load_kw, *boilers_kw)))


def _timed(
    holding: Mapping[tuple[str, str | None], object], seen: Evidence, memory: Iterable[AlarmState]
) -> tuple[tuple[Notice, ...], tuple[AlarmState, ...]]:
    now_s = seen.state.time_s
    known = {subject: AlarmState(*subject, holds=True, since_s=now_s) for subject in holding}
    known |= {(alarm.key, alarm.boiler): alarm for alarm in memory}
    notices, alarms = [], []
    for subject in sorted(known, key=str):
        alarm = known[subject]
        if alarm.holds != (subject in holding):
            alarm = alarm._replace(holds=not alarm.holds, since_s=now_s)
        row, lasted_s = ALARMS[alarm.key], now_s - alarm.since_s + INSTANT_S
        cause = found if isinstance(found := holding.get(subject), str) else ""
        if alarm.holds and lasted_s >= row.delay_s and not (alarm.raised and cause == alarm.cause):
            alarm = alarm._replace(raised=True, cause=cause)
            level: Literal["warning", "error"]
            level = "error" if row.severity is Severity.HIGH else "warning"
            notices.append(Notice(level, row.text, alarm.boiler, alarm.key, cause))
        over = not alarm.holds and lasted_s >= CLEAR_AFTER_S
        in_doubt = alarm.raised and not alarm.holds and (over or alarm.cause is None)
        if in_doubt and not may_clear(*subject, seen):
            alarms.append(alarm._replace(since_s=max(alarm.since_s, now_s), cause=None))
        elif alarm.holds or (alarm.raised and not over):
            alarms.append(alarm)
        elif alarm.raised:
            notices.append(Notice("info", "alarm cleared", alarm.boiler, alarm.key))
    return tuple(notices), tuple(alarms)
