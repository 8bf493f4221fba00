"""The status: the state that a scan has published, in the terms of the API."""

from collections.abc import Iterator, Sequence
from typing import Literal, cast

from controller.control.alarm_table import ALARMS, Fallback
from controller.control.orders import Action, until_s
from controller.control.state.boiler import BoilerState
from controller.control.state.command import Cause
from controller.control.times import NEVER_S
from controller.history.records import Scan
from controller.operations.capacity import capacity_kg_s
from controller.operations.reasons import Reasons, guesses, rest_of, violated_rules
from controller.operations.schema import (
    AlarmStatus,
    BoilerStatus,
    Control,
    HeaderStatus,
    ModeName,
    Move,
    PlanStatus,
    PlanStep,
    Timer,
    Verdict,
)
from controller.operations.units import units_of
from controller.plant.life_cycle import least_time_s
from controller.schedule.problem import Plan
from drivers.points import Mode

_NOT_OF_CONTROL = (Fallback.DERATE, Fallback.KEEP)
_AT_RISK = {
    "pressure_lost": "The header's pressure is unknown, and the boilers are under local control.",
    "pressure_high": "The header's pressure is high.",
    "pressure_low": "The header's pressure is low.",
    "short_of_steam": "The boilers give less steam than is drawn.",
    "demand_meter": "Demand cannot be measured.",
}
_BY_PRESSURE = {
    Cause.HIGH_PRESSURE: "The header's pressure stayed high at low fire.",
    Cause.LOW_PRESSURE: "The header's pressure was low, with the others at full fire.",
}
_TIMERS: dict[Mode, Literal["min_on", "min_off", "starting"]] = {
    Mode.ON: "min_on",
    Mode.OFF: "min_off",
    Mode.STARTING: "starting",
}
_NOTICEABLE = 0.01  # Of capacity.


def control(scan: Scan, advise_only: bool) -> Control:
    advising = advise_only or scan.state.time_s < until_s(scan.state.orders, Action.ADVISE)
    effects = {ALARMS[alarm.key].effect for alarm in scan.decision.alarms if alarm.holds}
    if Fallback.STAGE in effects:
        effects.discard(Fallback.LAST_PLAN)
    return Control(
        mode="advising" if advising else "controlling" if scan.state.commanding else "local",
        advise_only=advise_only,
        fallbacks=tuple(f.value for f in Fallback if f in effects and f not in _NOT_OF_CONTROL),
    )


def header(scan: Scan) -> HeaderStatus:
    state, boilers = scan.state, scan.state.boilers
    demand_kg_s = None if state.demand.source == "unknown" else state.demand.kg_s
    known = all(map(_is_known, boilers))
    could_kg_s = capacity_kg_s(state, (boiler.mode for boiler in boilers))
    band = state.header.pressure.band if state.header.pressure else None
    return HeaderStatus(
        demand_kg_s=demand_kg_s,
        demand_source=state.demand.source,
        supply_kg_s=sum(boiler.balance.steam_kg_s for boiler in boilers) if known else None,
        supply_estimated=any(map(_estimated, boilers)),
        reserve_kg_s=could_kg_s - demand_kg_s if known and demand_kg_s is not None else None,
        capacity_kg_s=scan.plant.capacity_kg_s,
        pressure_bar=state.header.pressure_bar,
        setpoint_bar=band.setpoint_bar if band else None,
        low_bar=band.low_bar if band else None,
        high_bar=band.high_bar if band else None,
    )


def verdict(scan: Scan, head: HeaderStatus, alarms: Sequence[AlarmStatus]) -> Verdict:
    steam, standing = units_of(scan.plant).steam, [a for a in alarms if a.cleared is None]
    keys = {alarm.key for alarm in standing}
    if "silent" in keys and not any(boiler.report.answers for boiler in scan.state.boilers):
        return Verdict(level="at_risk", text="No boiler answers. Read the boilers' own panels.")
    if risk := next((text for key, text in _AT_RISK.items() if key in keys), None):
        return Verdict(level="at_risk", text=risk)
    if head.reserve_kg_s is None:
        return Verdict(level="watch", text="Not every reading is in, so the reserve is unknown.")
    if head.reserve_kg_s < -_NOTICEABLE * head.capacity_kg_s:
        short = steam.text(-head.reserve_kg_s)
        return Verdict(level="at_risk", text=f"Demand is {short} above what is on line.")
    covered = f"Demand is covered, with {steam.text(max(0.0, head.reserve_kg_s))} in reserve"
    if "plan_short" in keys:
        return Verdict(level="watch", text=f"{covered}, but the expected demand is not.")
    if any(alarm.severity != "low" for alarm in standing):
        return Verdict(level="watch", text=f"{covered}. An alarm needs attention.")
    return Verdict(level="safe", text=f"{covered}.")


def boiler_status(scan: Scan, boiler: BoilerState) -> BoilerStatus:
    spec, report, now_s = boiler.spec, boiler.report, scan.state.time_s
    steam_kg_s = boiler.balance.steam_kg_s if _is_known(boiler) else None
    command = scan.decision.commands.get(spec.name)
    holds: dict[Literal["on", "off", "outage"], bool] = {
        "outage": boiler.restrictions.out_within(0.0, now_s),
        "off": boiler.held_off,
        "on": boiler.held_on,
    }
    return BoilerStatus(
        name=spec.name,
        mode=None if report.mode is None else _name(report.mode),
        link="good" if report.answers else "silent",
        remote=report.remote if report.answers else None,
        available=boiler.available,
        steam_kg_s=steam_kg_s,
        estimated=_estimated(boiler),
        steam_min_kg_s=spec.steam_min_kg_s,
        steam_max_kg_s=spec.steam_max_kg_s,
        load_pct=None if steam_kg_s is None else 100 * steam_kg_s / spec.steam_max_kg_s,
        firing_pct=report.values.get("firing_pct"),
        gas_kg_s=report.values.get("gas_kg_s"),
        pressure_bar=report.values.get("pressure_bar"),
        run=command.run if command else None,
        setpoint_kg_s=command.steam_setpoint_kg_s if command and command.run else None,
        since=None if report.since_s <= NEVER_S else scan.plant.local_time(report.since_s),
        timer=_timer(boiler, now_s),
        starts_today=len(boiler.record.starts_s),
        on_h=boiler.record.on_s / 3600,
        hold=next((hold for hold, holding in holds.items() if holding), None),
        ceiling_kg_s=boiler.balance.ceiling_kg_s,
    )


def plan(scan: Scan) -> PlanStatus | None:
    state, plant, now_s = scan.state, scan.plant, scan.state.time_s
    if (whole := scan.decision.commitment.plan) is None or whole.step_at(now_s + 1) is None:
        return None
    ahead = rest_of(whole, now_s)
    steps = (
        PlanStep(
            time=plant.local_time(step.time_s),
            demand_kg_s=step.demand_kg_s,
            shortfall_kg_s=step.shortfall_kg_s,
            modes=tuple(map(_name, step.modes)),
            steam_kg_s=step.steam_kg_s,
        )
        for step in ahead.steps
    )
    return PlanStatus(
        status=ahead.status,
        basis=state.demand.trend.basis(now_s),
        step_s=ahead.step_s,
        steps=tuple(steps),
        moves=tuple(_moves(scan, scan.inputs.plan or whole)),
        notes=(*guesses(state.boilers), *violated_rules(plant, whole)),
    )


def _moves(scan: Scan, newest: Plan) -> Iterator[Move]:
    """By the newest plan, as its starts are called a little before it comes into force."""
    if scan.decision.commitment.plan_is_void:  # It will start and stop nothing.
        return iter(())
    boilers, ahead = scan.state.boilers, rest_of(newest, scan.state.time_s)
    # Advice is still to be followed for as long as the boiler has not moved.
    fired = [b.command.run if b.commanded else bool(b.mode and b.mode.fired) for b in boilers]
    able = {
        "start": {b.name for b in boilers if b.available},
        "stop": {b.name for b in boilers if b.controllable},
    }
    moves = Reasons(scan.state, ahead).moves(fired)
    return (move for move in moves if move.boiler in able[move.kind])


def calls(scan: Scan) -> Iterator[Move]:
    """The starts and stops that this scan has called, with their reasons."""
    state, newest = scan.state, scan.inputs.plan
    for name, starts, cause in scan.decision.calls:
        reason = "Staged on measured load."
        if cause:
            reason = _BY_PRESSURE[cause]
        elif newest and not scan.decision.commitment.staging:
            index = [boiler.name for boiler in state.boilers].index(name)
            reason = Reasons(state, rest_of(newest, state.time_s)).move(index, 0, starts).reason
        time = scan.plant.local_time(state.time_s)
        yield Move(time=time, boiler=name, kind="start" if starts else "stop", reason=reason)


def _name(mode: Mode) -> ModeName:
    return cast(ModeName, mode.label)


def _is_known(boiler: BoilerState) -> bool:
    return boiler.mode is not None and not boiler.report.unaccounted


def _estimated(boiler: BoilerState) -> bool:
    """A boiler that reports being off line needs no meter to give nothing."""
    return not (boiler.balance.measured or boiler.report.is_off)


def _timer(boiler: BoilerState, now_s: float) -> Timer | None:
    if boiler.barred:
        return Timer(kind="barred", left_s=boiler.record.barred_until_s - now_s)
    if boiler.mode is None or boiler.mode not in _TIMERS:
        return None
    left_s = boiler.report.since_s + least_time_s(boiler.spec, boiler.mode) - now_s
    return Timer(kind=_TIMERS[boiler.mode], left_s=left_s) if left_s > 0 else None
