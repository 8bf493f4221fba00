"""The alarm table: condition, severity, effect and operator's text, in one row each.

An effect holds as soon as its condition does, and the delay holds back only the announcement. The
one exception is `REPLAN`, which happens once, as the alarm is raised. `clearing.py` has what must
be seen before one clears.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from functools import cache
from typing import Generic, NamedTuple, TypeVar

from controller.control.state.boiler import BoilerState
from controller.control.state.command import ANSWER_WITHIN_S
from controller.plant.life_cycle import Authority
from controller.tracking.mpc import Status
from drivers.points import ACCEPTS, Mode

_Subject = TypeVar("_Subject")
_SLOW_START = 0.1  # Of the start-up time, beyond it.


class Severity(Enum):
    HIGH = "high"
    """Steam is short or at risk. Act now."""
    MEDIUM = "medium"
    """Control is working around it. Act within the shift."""
    LOW = "low"
    """For maintenance."""


class Reaction(Enum):
    """What the cycle does because a row says so. To change the row is to change control."""

    FOLLOW = "Commands copy what the boiler does, and the others follow demand."
    WORK_AROUND = "Its load is taken as it is, and the others follow demand."
    REPLACE = "Plans do without it."
    REPLAN = "A new plan is asked for. If the boilers on line can do no more, others are called."


class Fallback(Enum):
    """What a stage or the service does by itself, for want of something. A row only reports it."""

    LOCAL = "Heartbeats stop, and each boiler holds its own pressure under local control."
    RELIEVE = "All go to low fire at once and, if that is too much, those not needed are stopped."
    STAGE = "Boilers are staged on measured load, as lead/lag control would."
    LAST_PLAN = "The last plan stays in force for as long as it fits the plant."
    NEAR_PLANS = "Plans for the next hours carry on, and soon do without it."
    DIRECT = "Demand is dispatched without the MPC, within the steam and rate limits."
    RELAX = "Tracking does without its gas limits, and its steam limits bring the gas back."
    ESTIMATE = "The forecast or the last good value stands in."
    BY_PRESSURE = "Demand is estimated from firing and pressure."
    DERATE = "Plans and the reserve count only on the steam that has been shown."
    KNOWN_PRICES = "The known prices stay in force, and an estimate stands in beyond them."
    MOST_LOAD = "The other load is taken to be the most that the plant file gives."
    LEARNT = "Plans and dispatch go by the learnt curve, as far as the plant file allows."
    UNLEARNT = "Its fuel curve is not learnt from readings that seem off."
    KEEP = "The file's last good content stays in force."


_AUTHORITY: Mapping[Reaction | Fallback | None, Authority] = {
    Reaction.FOLLOW: Authority.NONE,
    Reaction.WORK_AROUND: Authority.UNRESPONSIVE,
    Reaction.REPLACE: Authority.CONTROLLABLE,
}


class Facts(NamedTuple):
    """What the plant's own rows look at."""

    demand_is_read: bool
    meter_fault: str | bool
    flow_is_low: bool
    pressure_lost: bool
    pressure_high: bool
    pressure_low: bool
    below_low_fire: bool
    short_of_steam: bool
    steam_surplus: bool
    shut_down: bool
    overtime: bool
    plan_is_short: bool
    forecast_is_over: bool
    prices_are_over: str
    staging: bool
    tracking: Status
    over_the_cap: bool
    other_load_unread: bool
    troubles: Mapping[str, str]
    """What the service has found wrong around the core: causes, by the key of their row."""


class Alarm(NamedTuple, Generic[_Subject]):
    key: str
    condition: Callable[[_Subject], object]
    """True while it holds. A text is taken as the cause."""
    delay_s: float
    severity: Severity
    effect: Reaction | Fallback | None
    text: str
    of_cost_alone: bool = False
    """It has no bearing on the steam supply, and so none on the verdict."""

    @property
    def meanwhile(self) -> str:
        """What control does while it holds, in words for operators."""
        return self.effect.value if self.effect else "Control carries on."


_NO_CODE, _DOUBTED = "fault code unknown", " disagrees with its fire"
_BESIDE_THE_POINT = re.compile(
    rf"^{_NO_CODE}$|^fault code 0$|{_DOUBTED}$| takes [\d.]+ s for a scan"
)


def gist(cause: str) -> str:
    """What of a cause tells one fault from another. It is empty where the cause says nothing."""
    return _BESIDE_THE_POINT.sub("", cause)


def _lockout(boiler: BoilerState) -> str:
    if boiler.mode is not Mode.LOCKED_OUT:
        return ""
    code = boiler.report.values.get("fault_code")
    return _NO_CODE if code is None else f"fault code {code:g}"


def _start_is_slow(boiler: BoilerState) -> bool:
    if boiler.mode is not Mode.STARTING:
        return False
    due_s = boiler.start_s
    return boiler.in_mode_s > due_s + max(ANSWER_WITHIN_S, _SLOW_START * due_s)


def _bad_meters(boiler: BoilerState) -> str:
    doubt = f"steam_kg_s{_DOUBTED}" * boiler.balance.meter_doubted
    return ", ".join(boiler.report.failed_meters) or doubt


HIGH, MEDIUM, LOW = Severity.HIGH, Severity.MEDIUM, Severity.LOW

# A boiler's rows are in the order in which the estimate can tell them: by its report alone, by its
# response to our command, by the steam balance, and over hours. The first two lower our authority.
# fmt: off
STATUS_ALARMS: tuple[Alarm[BoilerState], ...] = (
    Alarm("silent", lambda b: not b.report.answers, 10, MEDIUM, Reaction.FOLLOW,
        "No good readings. It is counted on while the steam balance agrees. Check its link."),
    Alarm("locked_out", _lockout, 0, HIGH, Reaction.FOLLOW,
        "Locked out. Find the cause, and reset it on site."),
    Alarm("local", lambda b: b.commanded and b.report.answers and not b.report.remote,
        0, LOW, Reaction.FOLLOW,
        "Under local control. Turn its selector to remote to give it back."),
    Alarm("refuses", lambda b: b.commanded and b.report.values.get(ACCEPTS) == 0,
        10, MEDIUM, Reaction.FOLLOW,
        "Commands are not accepted. Check its controller's write access."),
)

RESPONSE_ALARMS: tuple[Alarm[BoilerState], ...] = (
    Alarm("ignores_setpoint", lambda b: b.ignores_its_setpoint, 0, MEDIUM, Reaction.WORK_AROUND,
        "It does not follow its set-point. Check its burner and steam valve."),
    Alarm("will_not_stop", lambda b: b.mode is Mode.ON and b.call_unanswered,
        0, MEDIUM, Reaction.WORK_AROUND,
        "It was called to stop, and is still on. Stop it on site."),
    Alarm("slow_start", _start_is_slow, 0, MEDIUM, Reaction.REPLACE,
        "The start is overdue. Another boiler is called if one is needed."),
    Alarm("failed_start", lambda b: b.barred and not b.record.dropped_out,
        0, HIGH, Reaction.REPLACE,
        "It did not start. It is tried again in an hour, or after a turn to local and back."),
    Alarm("dropped_out", lambda b: b.barred and b.record.dropped_out, 0, HIGH, Reaction.REPLACE,
        "It stopped unasked. It is used again in an hour, or after a turn to local and back."),
)

BALANCE_ALARMS: tuple[Alarm[BoilerState], ...] = (
    Alarm("bad_meter", lambda b: b.report.answers and _bad_meters(b), 60, LOW, None,
        "A meter gives no usable value."),
    Alarm("silent_and_stopped", lambda b: b.balance.stopped and b.mode is Mode.ON,
        0, HIGH, Fallback.DERATE,
        "It last reported being on, but it gives no steam. Check its panel's power."),
    Alarm("capacity_lost", lambda b: b.balance.capacity_lost, 300, MEDIUM, Fallback.DERATE,
        "It makes less steam than its fuel curve says. Look for fouling, and check its fuel keys."),
)

DRIFT_ALARMS: tuple[Alarm[BoilerState], ...] = (
    Alarm("excess_fuel", lambda b: b.drift and b.drift.excess_cause(b.spec.fuel),
        0, LOW, Fallback.LEARNT,
        "It burns more than its fuel curve says. Look for fouling, or too much air.",
        of_cost_alone=True),
    Alarm("meter_drift", lambda b: b.drift and b.drift.meter_cause(b.spec.fuel),
        0, LOW, Fallback.UNLEARNT,
        "A meter seems to be off, and the accounts with it. Have it checked.", of_cost_alone=True),
)

PLANT_ALARMS: tuple[Alarm[Facts], ...] = (
    Alarm("short_of_steam", lambda f: f.short_of_steam, 120, HIGH, None,
        "The boilers give less steam than is drawn. Bring a boiler back, or shed load."),
    Alarm("pressure_lost", lambda f: f.pressure_lost, 0, HIGH, Fallback.LOCAL,
        "No credible header pressure. Start and stop boilers by hand, and check the transmitter."),
    Alarm("pressure_high", lambda f: f.pressure_high and not f.below_low_fire,
        0, HIGH, Fallback.RELIEVE,
        "The header's pressure is high. Look for a shut valve, or a boiler under local control."),
    Alarm("pressure_low", lambda f: f.pressure_low, 10, HIGH, Reaction.REPLAN,
        "The header's pressure is low. Bring a boiler back, or shed load."),
    Alarm("below_low_fire", lambda f: f.below_low_fire and not f.shut_down, 300, LOW, None,
        "Demand is below low fire, so the boilers that must stay on cycle on their cut-outs."),
    Alarm("steam_surplus", lambda f: f.steam_surplus, 300, MEDIUM, None,
        "The boilers give more steam than is drawn, and cannot go lower. Watch their pressure."),
    Alarm("overtime", lambda f: f.overtime, 60, LOW, None,
        "The site is closed by its calendar, but draws steam. Boilers run for as long as it does."),
    Alarm("steam_missing", lambda f: f.flow_is_low, 300, MEDIUM, Fallback.DERATE,
        "The flow meter shows less steam than the firing should make. Check it, and the burners."),
    Alarm("plan_short", lambda f: f.plan_is_short, 0, MEDIUM, None,
        "The available boilers cannot cover the demand that is expected."),
    Alarm("demand_meter", lambda f: not f.demand_is_read and f.meter_fault,
        10, HIGH, Fallback.ESTIMATE,
        "No reading of demand. Watch the header's pressure, and check the meter and its link."),
    Alarm("flow_meter", lambda f: f.demand_is_read and f.meter_fault, 60, LOW, Fallback.BY_PRESSURE,
        "The header's flow meter gives no usable value."),
    Alarm("forecast_over", lambda f: f.forecast_is_over, 0, LOW, None,
        "The forecast does not cover the present. Plans use what is learnt and measured."),
    Alarm("prices_over", lambda f: f.prices_are_over, 0, MEDIUM, None,
        "The known prices do not cover the present, so an estimate stands in. Send new ones.",
        of_cost_alone=True),
    Alarm("scheduler", lambda f: f.troubles.get("scheduler"), 0, MEDIUM, Fallback.LAST_PLAN,
        "No new plan could be made."),
    Alarm("day_plan", lambda f: f.troubles.get("day_plan"), 0, LOW, Fallback.NEAR_PLANS,
        "No new plan for the day could be made."),
    Alarm("staging", lambda f: f.staging, 0, MEDIUM, Fallback.STAGE,
        "There is no usable plan. Steam is served, but not at the least cost."),
    Alarm("tracking", lambda f: f.tracking is Status.FAILED, 0, MEDIUM, Fallback.DIRECT,
        "The tracking solver failed."),
    Alarm("gas_limit", lambda f: f.tracking is Status.RELAXED, 60, MEDIUM, Fallback.RELAX,
        "Gas cannot be kept within the header's limits."),
    Alarm("power_cap", lambda f: f.over_the_cap, 60, HIGH, None,
        "The site's power is above its cap. Shed load, or turn down a boiler under local control."),
    Alarm("other_load", lambda f: f.other_load_unread, 10, MEDIUM, Fallback.MOST_LOAD,
        "No reading of the site's other load. Check its meter."),
    Alarm("slow_link", lambda f: f.troubles.get("slow_link"), 0, MEDIUM, None,
        "A link cannot carry the scan, so its devices are read less often. Run `probe` on it."),
    Alarm("plant_file", lambda f: f.troubles.get("plant_file"), 0, MEDIUM, Fallback.KEEP,
        "The plant file cannot be used. Correct it and save it again."),
    Alarm("forecast_file", lambda f: f.troubles.get("forecast_file"), 0, MEDIUM, Fallback.KEEP,
        "The forecast file cannot be used. Correct it and save it again."),
    Alarm("price_file", lambda f: f.troubles.get("price_file"), 0, MEDIUM, Fallback.KNOWN_PRICES,
        "The price file cannot be used. Correct it and save it again.", of_cost_alone=True),
    Alarm("prices_unsaved", lambda f: f.troubles.get("prices_unsaved"), 0, LOW, None,
        "The known prices could not be read or saved. Check the disk, and send them again."),
    Alarm("history", lambda f: f.troubles.get("history"), 0, MEDIUM, None,
        "History and timers are not being saved. Check the gateway's disk."),
    Alarm("history_damaged", lambda f: f.troubles.get("history_damaged"), 0, LOW, None,
        "The history was damaged, and a new one is begun. Move the old file away to clear this."),
    Alarm("last_good", lambda f: f.troubles.get("last_good"), 0, LOW, None,
        "No copy of the files could be kept for a restart. Check the disk, and reload."),
    Alarm("upkeep", lambda f: f.troubles.get("upkeep"), 0, LOW, None,
        "The history, the users, the orders or the settings could not be backed up."),
    Alarm("learning", lambda f: f.troubles.get("learning"), 0, LOW, None,
        "The demand's pattern could not be learnt anew. Plans use what was learnt before."),
    Alarm("orders", lambda f: f.troubles.get("orders"), 0, MEDIUM, None,
        "Operators' orders could not be read or saved. Check those in force, and the disk."),
    Alarm("settings", lambda f: f.troubles.get("settings"), 0, MEDIUM, None,
        "Operators' settings could not be read or saved. Check those in force, and the disk."),
    Alarm("setting_set_aside", lambda f: f.troubles.get("setting_set_aside"), 0, MEDIUM, None,
        "An edit of the plant file has set aside an operator's setting. Review it in Settings."),
    Alarm("console", lambda f: f.troubles.get("console"), 0, MEDIUM, None,
        "The console cannot be served."),
    Alarm("scada", lambda f: f.troubles.get("scada"), 0, MEDIUM, None,
        "The OPC UA server for SCADA cannot be served."),
    Alarm("webhook", lambda f: f.troubles.get("webhook"), 0, MEDIUM, None,
        "Alarms are not reaching the webhook, so the person on call may not know of them."),
    Alarm("certificate", lambda f: f.troubles.get("certificate"), 0, MEDIUM, None,
        "A certificate expires soon or cannot be used. Renew it, or delete it if unneeded."),
    Alarm("log", lambda f: f.troubles.get("log"), 0, LOW, None,
        "Lines of the log are being lost. Check the disk or the program that takes them."),
    Alarm("clock", lambda f: f.troubles.get("clock"), 0, LOW, None,
        "The system's clock has been set, and plant time follows it. Check that it is right now."),
)
# fmt: on

BOILER_ALARMS = (*STATUS_ALARMS, *RESPONSE_ALARMS, *BALANCE_ALARMS, *DRIFT_ALARMS)
ALARMS = {row.key: row for row in BOILER_ALARMS} | {row.key: row for row in PLANT_ALARMS}


def findings(rows: Iterable[Alarm[_Subject]], subject: _Subject) -> dict[str, object]:
    """What the conditions that hold have found, by key."""
    return {row.key: found for row in rows if (found := row.condition(subject))}


@cache
def authority_under(keys: tuple[str, ...]) -> Authority:
    """What the reactions of these rows leave us of a boiler."""
    left = (_AUTHORITY.get(ALARMS[key].effect, Authority.AVAILABLE) for key in keys)
    return min(left, default=Authority.AVAILABLE)
