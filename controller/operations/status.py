"""The parts of the status that are read off a scan."""

from collections.abc import Iterator, Sequence
from typing import Literal, cast

from controller.operations.capacity import capacity_kg_s
from controller.operations.orders import describe
from controller.operations.reasons import Reasons, guesses, rest_of, violated_rules
from controller.operations.scanned import Scanned, units_of
from controller.operations.schema import (
    AlarmStatus,
    BoilerStatus,
    Control,
    HeaderStatus,
    ModeName,
    Move,
    OrderStatus,
    PlanStatus,
    PlanStep,
    Timer,
    Verdict,
)
from controller.plant.schema import Plant
from controller.schedule.problem import Plan
from controller.supervisor.alarms import ROWS, Reaction
from controller.supervisor.annunciator import (
    CALLED_TO_START,
    CALLED_TO_STOP,
    HIGH_PRESSURE,
    LOW_PRESSURE,
)
from controller.supervisor.memory import NEVER_S
from controller.supervisor.overrides import Action, Override, until_s
from controller.supervisor.station import Station
from drivers.points import Mode

_FALLBACKS = (
    Reaction.LOCAL,
    Reaction.RELIEVE,
    Reaction.STAGE,
    Reaction.LAST_PLAN,
    Reaction.DIRECT,
    Reaction.ESTIMATE,
    Reaction.BY_PRESSURE,
)
_AT_RISK = {
    "pressure_lost": "The header's pressure is unknown, and the boilers are under local control.",
    "pressure_high": "The header's pressure is high.",
    "pressure_low": "The header's pressure is low.",
    "short_of_steam": "The boilers give less steam than is drawn.",
    "demand_meter": "Demand cannot be measured.",
}
_BY_PRESSURE = {
    HIGH_PRESSURE: "The header's pressure stayed high at low fire.",
    LOW_PRESSURE: "The header's pressure was low, with the others at full fire.",
}
_NOTICEABLE = 0.01  # Of capacity.


def control(scanned: Scanned, advise_only: bool) -> Control:
    advising = advise_only or scanned.inputs.time_s < until_s(scanned.overrides, Action.ADVISE)
    reactions = {ROWS[alarm.key].reaction for alarm in scanned.memory.alarms if alarm.holds}
    if Reaction.STAGE in reactions:
        reactions.discard(Reaction.LAST_PLAN)
    return Control(
        mode="advising" if advising else "controlling" if scanned.decision.commanding else "local",
        advise_only=advise_only,
        fallbacks=tuple(reaction.value for reaction in _FALLBACKS if reaction in reactions),
    )


def header(scanned: Scanned) -> HeaderStatus:
    plant, decision, stations = scanned.plant, scanned.decision, scanned.core.stations
    source: Literal["meter", "pressure", "estimate", "unknown"] = "meter"
    if decision.measured_kg_s is None:
        source = "estimate" if scanned.memory.outlook.samples or scanned.forecast else "unknown"
    elif not decision.metered:
        source = "pressure"
    demand_kg_s = None if source == "unknown" else decision.demand_kg_s
    known = all(
        station.watch.mode is not None and not station.watch.unaccounted for station in stations
    )
    could_kg_s = capacity_kg_s(plant, stations, (station.watch.mode for station in stations))
    pressure = scanned.core.band
    return HeaderStatus(
        demand_kg_s=demand_kg_s,
        demand_source=source,
        supply_kg_s=sum(station.balance.steam_kg_s for station in stations) if known else None,
        supply_estimated=any(map(_estimated, stations)),
        reserve_kg_s=could_kg_s - demand_kg_s if known and demand_kg_s is not None else None,
        capacity_kg_s=plant.capacity_kg_s,
        pressure_bar=decision.pressure_bar,
        setpoint_bar=pressure.setpoint_bar if pressure else None,
        low_bar=pressure.low_bar if pressure else None,
        high_bar=pressure.high_bar if pressure else None,
    )


def verdict(scanned: Scanned, head: HeaderStatus, alarms: Sequence[AlarmStatus]) -> Verdict:
    steam, standing = units_of(scanned.plant).steam, [a for a in alarms if a.cleared is None]
    keys = {alarm.key for alarm in standing}
    if "silent" in keys and not any(station.watch.answers for station in scanned.core.stations):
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


def boiler(scanned: Scanned, station: Station) -> BoilerStatus:
    spec, watch, now_s = station.boiler, station.watch, scanned.inputs.time_s
    steam_kg_s = None if watch.mode is None or watch.unaccounted else station.balance.steam_kg_s
    command = scanned.decision.commands.get(spec.name)
    holds: dict[Literal["on", "off", "outage"], bool] = {
        "outage": station.guard.out_within(0.0, now_s),
        "off": station.held_off,
        "on": now_s < station.guard.held_on_until_s,
    }
    return BoilerStatus(
        name=spec.name,
        mode=None if watch.mode is None else _name(watch.mode),
        link="good" if watch.answers else "silent",
        remote=watch.remote if watch.answers else None,
        available=station.available,
        steam_kg_s=steam_kg_s,
        estimated=_estimated(station),
        steam_min_kg_s=spec.steam_min_kg_s,
        steam_max_kg_s=spec.steam_max_kg_s,
        load_pct=None if steam_kg_s is None else 100 * steam_kg_s / spec.steam_max_kg_s,
        firing_pct=watch.values.get("firing_pct"),
        gas_kg_s=watch.values.get("gas_kg_s"),
        pressure_bar=watch.values.get("pressure_bar"),
        run=command.run if command else None,
        setpoint_kg_s=command.steam_setpoint_kg_s if command and command.run else None,
        since=None if watch.since_s <= NEVER_S else scanned.plant.local_time(watch.since_s),
        timer=_timer(station, now_s),
        starts_today=len(station.starts_s),
        on_h=station.on_s / 3600,
        hold=next((hold for hold, holding in holds.items() if holding), None),
        ceiling_kg_s=station.balance.ceiling_kg_s,
    )


def plan(scanned: Scanned) -> PlanStatus | None:
    core, plant, now_s = scanned.core, scanned.plant, scanned.inputs.time_s
    if (whole := core.plan) is None or whole.step_at(now_s + 1) is None:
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
        basis=core.basis(),
        step_s=ahead.step_s,
        steps=tuple(steps),
        moves=tuple(_moves(scanned, scanned.inputs.plan or whole)),
        notes=(*guesses(core.stations), *violated_rules(plant, whole)),
    )


def _moves(scanned: Scanned, newest: Plan) -> Iterator[Move]:
    """By the newest plan, as its starts are called a little before it comes into force."""
    if scanned.core.plan_is_void:  # It will start and stop nothing.
        return iter(())
    stations, ahead = scanned.core.stations, rest_of(newest, scanned.inputs.time_s)
    # Advice is still to be followed for as long as the boiler has not moved.
    fired = [
        s.guard.run if s.commanded else bool(s.watch.mode and s.watch.mode.fired) for s in stations
    ]
    able = {
        "start": {s.boiler.name for s in stations if s.available},
        "stop": {s.boiler.name for s in stations if s.in_hand},
    }
    moves = Reasons(scanned.plant, ahead, stations, scanned.overrides).moves(fired)
    return (move for move in moves if move.boiler in able[move.kind])


def calls(scanned: Scanned) -> Iterator[Move]:
    """The starts and stops that this scan has called, with their reasons."""
    plant, core, now_s = scanned.plant, scanned.core, scanned.inputs.time_s
    for event in scanned.decision.events:
        if event.boiler is None or event.text not in (CALLED_TO_START, CALLED_TO_STOP):
            continue
        starts, reason = scanned.decision.commands[event.boiler].run, "Staged on measured load."
        newest = scanned.inputs.plan
        if event.cause:
            reason = _BY_PRESSURE[event.cause]
        elif newest and not _holds(scanned, "staging"):
            index = [boiler.name for boiler in plant.boilers].index(event.boiler)
            reasons = Reasons(plant, rest_of(newest, now_s), core.stations, scanned.overrides)
            reason = reasons.move(index, 0, starts).reason
        kind = "start" if starts else "stop"
        yield Move(time=plant.local_time(now_s), boiler=event.boiler, kind=kind, reason=reason)


def order_status(plant: Plant, order: Override) -> OrderStatus:
    return OrderStatus(
        id=order.id,
        action=order.action,
        owner=order.owner,
        start=plant.local_time(order.start_s),
        end=plant.local_time(order.end_s),
        boiler=order.boiler,
        steam_kg_s=order.steam_kg_s or None,
        note=order.note,
        text=describe(order, plant),
    )


def _name(mode: Mode) -> ModeName:
    return cast(ModeName, mode.label)


def _holds(scanned: Scanned, key: str) -> bool:
    return any(alarm.key == key and alarm.holds for alarm in scanned.memory.alarms)


def _estimated(station: Station) -> bool:
    """A boiler that reports being off line needs no meter to give nothing."""
    return not (station.balance.measured or station.watch.is_off)


def _timer(station: Station, now_s: float) -> Timer | None:
    spec, watch = station.boiler, station.watch
    if station.barred:
        return Timer(kind="barred", left_s=station.guard.barred_until_s - now_s)
    timers: dict[Mode | None, tuple[Literal["min_on", "min_off", "starting"], float]] = {
        Mode.ON: ("min_on", spec.min_on_min),
        Mode.OFF: ("min_off", spec.min_off_min),
        Mode.STARTING: ("starting", spec.startup_min),
    }
    if watch.mode not in timers:
        return None
    kind, minutes = timers[watch.mode]
    left_s = watch.since_s + 60 * minutes - now_s
    return Timer(kind=kind, left_s=left_s) if left_s > 0 else None
