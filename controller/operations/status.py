"""The status: the state that a scan has published, in the terms of the API."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, cast, get_args

from controller.control.alarm_table import ALARMS, Fallback
from controller.control.guard.parting import is_advising
from controller.control.state.boiler import BoilerState
from controller.control.state.command import Command
from controller.control.state.plant import PlantState
from controller.control.times import NEVER_S
from controller.history.records import Scan
from controller.history.sample import fuel_total, mode_is_inferred, steam_is_estimated
from controller.operations.capacity import capacity_kg_s
from controller.operations.drift import drift_status, learnt_curves
from controller.operations.plan_notes import guesses, rest_of, violated_rules
from controller.operations.reasons import Reasons, reason_for
from controller.operations.risk_reasons import kept_for_the_risk
from controller.operations.schema import (
    BoilerStatus,
    Control,
    FuelAdvice,
    FuelStatus,
    HeaderStatus,
    Meter,
    ModeName,
    Move,
    PlanStatus,
    PlanStep,
    Timer,
)
from controller.plant.command_style import STYLE_NAMES
from controller.plant.fuel import Fuel
from controller.plant.life_cycle import Phase, least_time_s, start_s
from controller.plant.schema import Plant
from controller.schedule.problem import Plan, Step
from drivers.points import Mode

_NOT_OF_CONTROL = (Fallback.DERATE, Fallback.LEARNT, Fallback.UNLEARNT, Fallback.KEEP)
_TIMERS: dict[Mode, Literal["min_on", "min_off", "starting"]] = {
    Mode.ON: "min_on",
    Mode.OFF: "min_off",
    Mode.STANDBY: "min_off",
    Mode.STARTING: "starting",
}


def control(scan: Scan, advise_only: bool) -> Control:
    advising = advise_only or is_advising(scan.state)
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
        supply_estimated=any(map(steam_is_estimated, boilers)),
        reserve_kg_s=could_kg_s - demand_kg_s if known and demand_kg_s is not None else None,
        capacity_kg_s=scan.plant.capacity_kg_s,
        pressure_bar=state.header.pressure_bar,
        setpoint_bar=band.setpoint_bar if band else None,
        low_bar=band.low_bar if band else None,
        high_bar=band.high_bar if band else None,
    )


def boiler_status(scan: Scan, boiler: BoilerState) -> BoilerStatus:
    spec, report, now_s = boiler.spec, boiler.report, scan.state.time_s
    steam_kg_s = boiler.balance.steam_kg_s if _is_known(boiler) else None
    points, timer = scan.state.setup.points[spec.name], _timer(boiler, now_s)
    command = scan.decision.commands.get(spec.name)
    # One that is only watched may have no point to take a load by, and then has no style.
    style = STYLE_NAMES[boiler.style] if (boiler.style.point or "run") in points else None
    asked = _in_its_terms(boiler, command) if style and command and command.run else {}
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
        estimated=steam_is_estimated(boiler),
        steam_min_kg_s=spec.steam_min_kg_s,
        steam_max_kg_s=spec.steam_max_kg_s,
        load_pct=None if steam_kg_s is None else 100 * steam_kg_s / spec.steam_max_kg_s,
        firing_pct=report.values.get("firing_pct"),
        gas_kg_s=report.values.get("gas_kg_s"),
        pressure_bar=report.values.get("pressure_bar"),
        run=command.run if command else None,
        setpoint_kg_s=asked.get("steam_setpoint_kg_s"),
        since=None if report.since_s <= NEVER_S else scan.plant.local_time(report.since_s),
        timer=timer,
        starts_today=len(boiler.record.starts_s),
        on_h=boiler.record.on_s / 3600,
        hold=next((hold for hold, holding in holds.items() if holding), None),
        ceiling_kg_s=boiler.balance.ceiling_kg_s,
        command_style=style,
        firing_setpoint_pct=asked.get("firing_setpoint_pct"),
        pressure_setpoint_bar=asked.get("pressure_setpoint_bar"),
        high_fire=bool(asked["high_fire"]) if "high_fire" in asked else None,
        standby=command.standby and not command.run if command and spec.has_standby else None,
        cold=boiler.cold if report.answers else None,
        to_steam_s=_to_steam_s(boiler, timer),
        cycled_off=report.cycling if report.answers else None,
        mode_inferred=mode_is_inferred(scan.state, boiler),
        meters=tuple(meter for meter in get_args(Meter) if meter in points),
        fuel=spec.fuel,
        fuels=spec.fuels,
        oil_kg_s=report.values.get("oil_kg_s"),
        power_kw=report.values.get("power_kw"),
        capped=math.isfinite(boiler.allowance.most_kg_s),
        drift=drift_status(scan.state, boiler),
    )


def fuels(state: PlantState, advice: tuple[FuelAdvice, ...]) -> FuelStatus:
    plant, quote = state.setup.plant, state.setup.tariff.quote(state.time_s)
    totals = {fuel: fuel_total(state, fuel) for fuel in Fuel}
    return FuelStatus(
        gas_kg_s=_if_finite(totals[Fuel.GAS].value),
        oil_kg_s=_if_finite(totals[Fuel.OIL].value),
        power_kw=_if_finite(totals[Fuel.ELECTRICITY].value),
        estimated=tuple(fuel for fuel, total in totals.items() if total.estimated),
        co2_kg_s=_if_finite(sum(plant.co2_kg(fuel) * totals[fuel].value for fuel in plant.fuels)),
        electricity_per_mwh=quote.electricity_per_mwh if plant.electricity else None,
        price_estimated=quote.estimated,
        power_cap_kw=_if_finite(state.header.power_kw),
        other_load_kw=state.header.other_load_kw,
        advice=advice,
    )


def plan(scan: Scan) -> PlanStatus | None:
    state, plant, now_s = scan.state, scan.plant, scan.state.time_s
    if (whole := scan.decision.commitment.plan) is None or whole.step_at(now_s + 1) is None:
        return None
    ahead = rest_of(whole, now_s)
    return PlanStatus(
        status=ahead.status,
        basis=state.demand.trend.basis(now_s),
        step_s=ahead.step_s,
        steps=tuple(plan_step(plant, step) for step in ahead.steps),
        moves=tuple(_moves(scan, scan.inputs.plan or whole)),
        notes=(
            *guesses(state.boilers),
            *learnt_curves(state),
            *violated_rules(plant, whole),
            *kept_for_the_risk(state, ahead),
        ),
    )


def plan_step(plant: Plant, step: Step) -> PlanStep:
    return PlanStep(
        time=plant.local_time(step.time_s),
        demand_kg_s=step.demand_kg_s,
        shortfall_kg_s=step.shortfall_kg_s,
        modes=tuple(map(_name, step.modes)),
        steam_kg_s=step.steam_kg_s,
    )


def _moves(scan: Scan, newest: Plan) -> Iterator[Move]:
    """By the newest plan, as its starts are called a little before it comes into force."""
    if scan.decision.commitment.plan_is_void or any(call.cause for call in scan.decision.calls):
        return iter(())  # It is void, or the pressure has just made it so.
    boilers = scan.state.boilers
    ahead = _with_early_starts(rest_of(newest, scan.state.time_s), boilers)
    # Advice is still to be followed for as long as the boiler has not moved.
    fired = [b.command.run if b.commanded else bool(b.mode and b.mode.fired) for b in boilers]
    able = {
        "start": {b.name for b in boilers if b.available},
        "stop": {b.name for b in boilers if b.controllable},
    }
    moves = Reasons(scan.state, ahead).moves(fired)
    return (move for move in moves if move.boiler in able[move.kind])


def _with_early_starts(plan: Plan, boilers: Sequence[BoilerState]) -> Plan:
    """A start that was called a step ahead of the plan's is not stopped in between."""
    first, *later = plan.steps
    modes = (
        Mode.STARTING if early and next_mode.fired and not mode.fired else mode
        for early, mode, next_mode in zip(
            (b.commanded and b.phase in (Phase.CALLED, Phase.STARTING) for b in boilers),
            first.modes,
            (later[0] if later else first).modes,
            strict=True,
        )
    )
    return replace(plan, steps=(replace(first, modes=tuple(modes)), *later))


def calls(scan: Scan) -> Iterator[Move]:
    """The starts and stops that this scan has called, with their reasons."""
    for call in scan.decision.calls:
        yield Move(
            time=scan.plant.local_time(scan.state.time_s),
            boiler=call.boiler,
            kind="start" if call.starts else "stop",
            reason=reason_for(call, scan.state, scan.decision.commitment, scan.inputs.plan),
        )


def _if_finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _name(mode: Mode) -> ModeName:
    return cast(ModeName, mode.label)


def _is_known(boiler: BoilerState) -> bool:
    return boiler.mode is not None and not boiler.report.unaccounted


def _in_its_terms(boiler: BoilerState, command: Command) -> dict[str, float]:
    """By point: the load that it is written, and the steam that this stands for."""
    if (point := boiler.style.point) is None:
        return {}
    load = command.written(boiler.style, boiler.spec)
    return {"steam_setpoint_kg_s": command.steam_setpoint_kg_s, point: load}


def _to_steam_s(boiler: BoilerState, timer: Timer | None) -> float | None:
    """By its mode and not by our call, which may be advice that nobody follows."""
    if not boiler.report.answers or boiler.mode is Mode.LOCKED_OUT:
        return None
    if boiler.mode is Mode.ON:
        return 0.0
    if boiler.unfed:
        return None
    if boiler.mode is Mode.STARTING and not boiler.barred:
        return timer.left_s if timer else None
    wait_s = timer.left_s if timer else 0.0
    cools_s = 0.0 if boiler.mode is Mode.STANDBY else wait_s
    cold = boiler.record.warm_until_s < boiler.record.read_s + cools_s
    return wait_s + start_s(boiler.spec, cold)


def _timer(boiler: BoilerState, now_s: float) -> Timer | None:
    if boiler.barred:
        return Timer(kind="barred", left_s=boiler.record.barred_until_s - now_s)
    if boiler.mode is None or boiler.mode not in _TIMERS:
        return None
    starting = boiler.mode is Mode.STARTING
    lasts_s = boiler.start_s if starting else least_time_s(boiler.spec, boiler.mode)
    left_s = boiler.report.since_s + lasts_s - now_s
    return Timer(kind=_TIMERS[boiler.mode], left_s=left_s) if left_s > 0 else None
