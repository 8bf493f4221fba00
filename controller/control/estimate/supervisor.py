"""The boiler supervisor: holds each new report against our command, and judges the boiler by it."""

from collections.abc import Collection
from typing import NamedTuple

from controller.control.alarm_table import (
    RESPONSE_ALARMS,
    STATUS_ALARMS,
    authority_under,
    findings,
)
from controller.control.estimate import transfer
from controller.control.estimate.supplies import with_excess
from controller.control.estimate.warmth import with_warmth
from controller.control.inputs import Setup
from controller.control.orders import Restrictions
from controller.control.state.balance import SAGGING, BoilerBalance
from controller.control.state.boiler import BoilerRecord, BoilerReport, BoilerState
from controller.control.state.command import StandingCommand
from controller.control.state.pressure import HeaderPressure
from controller.control.times import NEVER_S
from controller.plant.boiler import Boiler
from controller.plant.fuel import Fuel
from controller.plant.life_cycle import SURPRISES, Authority, Phase, Surprise
from drivers.points import Mode
from drivers.units import DAY_S

_GIVE_UP_AFTER_S = 600.0  # Beyond twice the start-up time.
_BARRED_S = 3600.0
_A_FEW_POLLS_S = 60.0
_TRIM_S = 300.0  # Far slower than our pressure loop, or the boiler's own.
_MOST_TRIM = 0.03  # Of the header's set-point.


class SupervisorMemory(NamedTuple):
    report: BoilerReport = BoilerReport()
    record: BoilerRecord = BoilerRecord()
    balance: BoilerBalance | None = None


class Situation(NamedTuple):
    """What holds for every boiler in this scan."""

    setup: Setup
    time_s: float
    commanding: bool
    matching: bool
    """Whether every command is to match its boiler, as on taking over or while advising."""
    pressure: HeaderPressure | None

    @property
    def near_cut_out(self) -> bool:
        """Whether a stop of its own is more likely a boiler's pressure cut-out than a fault."""
        return self.pressure is not None and self.pressure.near_high


def recalled(
    setup: Setup,
    spec: Boiler,
    restrictions: Restrictions,
    command: StandingCommand,
    memory: SupervisorMemory,
    commanded: bool,
) -> BoilerState:
    """As the last scan left it."""
    report, record, balance = memory
    balance = balance or BoilerBalance(0, False, 0, 1, spec.steam_max_kg_s, 0)
    plant, authority = setup.plant, _authority(record)
    style, own = plant.style_of(spec), plant.own_control(spec) if plant.pressure else None
    return BoilerState(
        spec, style, restrictions, report, record, command, balance, authority, own, commanded
    )


def supervise(was: BoilerState, report: BoilerReport, scan: Situation) -> BoilerState:
    now_s, written = scan.time_s, scan.commanding and not scan.matching
    record = _counted(was, report, now_s, scan.setup.dual_fuel)
    boiler = was._replace(report=report, record=record, commanded=scan.commanding)

    # Does it take our commands, and has the last one arrived?
    status = findings(STATUS_ALARMS, boiler)
    not_ours = bool(status) and authority_under(tuple(status)) is Authority.NONE
    was_not_ours = was.authority is Authority.NONE
    if scan.commanding:
        boiler = boiler.under(transfer.delivered(boiler, 1.5 * scan.setup.scan_s))
    if boiler.command.awaited:
        boiler = boiler.under(transfer.answered(boiler, written, was_not_ours and not not_ours))

    # Has it done as it was told? Only one that has been under our command can be blamed.
    answerable = written and not (not_ours or was_not_ours)
    surprise = None
    if report.mode is not None and report.mode is not was.mode:
        surprise = SURPRISES.get((was.phase, report.mode))
    record = _with_bar(boiler, surprise, answerable, scan.near_cut_out)
    if surprise and (scan.commanding or was.phase is not Phase.UNKNOWN):
        record = record._replace(surprised_s=now_s)

    # Where it has not, or is not ours to command, our command is made to match it.
    taken_back = was_not_ours and not _is_still_ours(was, boiler)
    if report.answers and (surprise or not_ours or scan.matching or taken_back):
        boiler = boiler.under(transfer.matched(boiler, scan.setup.plant.tracking.step_s))

    # A burner with two fires may be switched more often than its fuel can settle.
    switched = not boiler.style.modulated and report.held_kg_s != was.report.held_kg_s
    since_s = _astray_since_s(boiler) if answerable and not switched else None
    if since_s != record.astray_since_s:
        record = record._replace(astray_since_s=since_s)
    if answerable:
        record = _trimmed(boiler, record, scan.pressure, now_s - was.record.read_s)
    if answerable and boiler.spec.fuel is not Fuel.GAS:
        record = with_excess(boiler, record, now_s - was.record.read_s)
    record = with_warmth(boiler, record, scan.setup.plant.schedule.step_s)
    return _judged(boiler if record is boiler.record else boiler._replace(record=record), status)


def _judged(boiler: BoilerState, status: dict[str, object]) -> BoilerState:
    """With the alarms that hold, and the authority that they leave us."""
    alarms = status | findings(RESPONSE_ALARMS, boiler)
    if not alarms and not boiler.record.conditions:
        return boiler  # As in most scans.
    record = boiler.record._replace(conditions=tuple(alarms))
    return boiler._replace(record=record, authority=_authority(record), alarms=alarms)


def _authority(record: BoilerRecord) -> Authority:
    authority = authority_under(record.conditions)
    return min(authority, Authority.CONTROLLABLE) if record.retiring else authority


def _counted(
    was: BoilerState, report: BoilerReport, now_s: float, dual_fuel: Collection[str]
) -> BoilerRecord:
    record, on_s, starts_s = was.record, was.record.on_s, was.record.starts_s
    if was.mode is Mode.ON and record.read_s != NEVER_S:
        on_s += now_s - record.read_s
    if was.mode is not None and report.mode is not None and report.mode.fired > was.mode.fired:
        starts_s = (*starts_s, now_s)
    if starts_s and starts_s[0] <= now_s - DAY_S:
        starts_s = starts_s[1:]
    return record._replace(
        read_s=now_s,
        heard_s=now_s if report.answers else record.heard_s,
        available_s=record.read_s if was.available else record.available_s,
        on_s=on_s,
        fuel=was.spec.fuel if was.name in dual_fuel else None,
        starts_s=starts_s,
        standby_s=record.standby_s if report.mode is was.mode is Mode.STANDBY else now_s,
    )


def _trimmed(
    boiler: BoilerState, record: BoilerRecord, pressure: HeaderPressure | None, elapsed_s: float
) -> BoilerRecord:
    """Where its load is read, slow integral action makes up for a wrong droop or gauge."""
    own, load_kg_s = boiler.own, boiler.report.load_kg_s
    steered = boiler.style.holds_header and boiler.style.modulated and boiler.phase is Phase.ON_LINE
    if not (steered and own and pressure and pressure.reading_bar) or load_kg_s is None:
        return record
    setpoint_bar = pressure.band.setpoint_bar
    if abs(pressure.reading_bar / setpoint_bar - 1) > SAGGING + _MOST_TRIM or boiler.report.cycling:
        return record
    lacking = (boiler.command.setpoint_kg_s - load_kg_s) / boiler.spec.steam_max_kg_s
    trim_bar = record.trim_bar + lacking * own.droop_bar * elapsed_s / _TRIM_S
    most_bar = _MOST_TRIM * setpoint_bar
    return record._replace(trim_bar=min(max(trim_bar, -most_bar), most_bar))


def _with_bar(
    boiler: BoilerState, surprise: Surprise | None, answerable: bool, near_cut_out: bool
) -> BoilerRecord:
    """One that fails to start or drops out is barred for a while, or until someone sees to it."""
    record, report = boiler.record, boiler.report
    dropped_out = surprise is Surprise.DROPPED_OUT and not near_cut_out
    failed = dropped_out or surprise is Surprise.FAILED_START or _start_is_hopeless(boiler)
    if answerable and failed:
        return record._replace(barred_until_s=record.read_s + _BARRED_S, dropped_out=dropped_out)
    seen_to = report.answers and (not report.remote or report.mode is Mode.ON)
    if seen_to and record.barred_until_s != NEVER_S:
        return record._replace(barred_until_s=NEVER_S)
    return record


def _start_is_hopeless(boiler: BoilerState) -> bool:
    if not boiler.command.run or boiler.barred:
        return False
    starting = boiler.mode is Mode.STARTING
    overdue = starting and boiler.in_mode_s > 2 * boiler.start_s + _GIVE_UP_AFTER_S
    return overdue or boiler.call_unanswered


def _is_still_ours(was: BoilerState, boiler: BoilerState) -> bool:
    """Matched anew after each lost poll, a boiler on a poor link could never be moved."""
    brief = boiler.record.read_s - was.record.available_s <= _A_FEW_POLLS_S
    return not was.reachable and brief and transfer.is_held(boiler)


def _astray_since_s(boiler: BoilerState) -> float | None:
    """Where its fuel agrees with the set-point, it is the steam meter that is astray."""
    report, record = boiler.report, boiler.record
    load_kg_s, by_fuel_kg_s = report.load_kg_s, report.by_fuel_kg_s
    telling = boiler.phase is Phase.ON_LINE and boiler.style.shows_response(
        boiler.spec, report.values
    )
    # The one that it holds, as ours may still be on its way.
    set_kg_s = boiler.command.setpoint_kg_s if report.held_kg_s is None else report.held_kg_s
    if load_kg_s is None or not telling or abs(load_kg_s - set_kg_s) <= boiler.tolerance_kg_s:
        return None
    if by_fuel_kg_s is not None and abs(by_fuel_kg_s - set_kg_s) < abs(by_fuel_kg_s - load_kg_s):
        return None
    return record.read_s if record.astray_since_s is None else record.astray_since_s
