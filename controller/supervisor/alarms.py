"""The alarm table: condition, severity, operator's text and reaction, in one row each.

A reaction follows its condition at once. The delay holds back only the announcement.
"""

from collections.abc import Callable, Mapping
from enum import Enum
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

from controller.tracking.mpc import Status
from drivers.points import Mode

if TYPE_CHECKING:
    from controller.supervisor.station import Station

_Subject = TypeVar("_Subject")


class Severity(Enum):
    HIGH = "high"
    """Steam is short or at risk. Act now."""
    MEDIUM = "medium"
    """Control is working around it. Act within the shift."""
    LOW = "low"
    """For maintenance."""


class Reaction(Enum):
    FOLLOW = "Commands copy what the boiler does, and the others follow demand."
    WORK_AROUND = "Its load is taken as it is, and the others follow demand."
    REPLACE = "Plans do without it."
    ESTIMATE = "The forecast or the last good value stands in."
    LAST_PLAN = "The last plan stays in force for as long as it fits the plant."
    STAGE = "Boilers are staged on measured load, as lead/lag control would."
    DIRECT = "Demand is shared out directly, within the steam and step limits."
    DERATE = "Plans and the reserve count only on the steam that has been shown."
    LOCAL = "Heartbeats stop, and each boiler holds its own pressure under local control."
    RELIEVE = "All go to low fire at once and, if that is too much, those not needed are stopped."
    BY_PRESSURE = "Demand is estimated from firing and pressure."
    KEEP = "The running settings stay in force."
    CARRY_ON = "Control carries on."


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
    plan_is_short: bool
    forecast_is_over: bool
    staging: bool
    tracking: Status
    troubles: Mapping[str, str]
    """What the service has found wrong around the core: causes, by the key of their row."""


class Row(NamedTuple, Generic[_Subject]):
    key: str
    condition: Callable[[_Subject], object]
    """True while it holds. A text is taken as the cause."""
    delay_s: float
    severity: Severity
    reaction: Reaction
    text: str


HIGH, MEDIUM, LOW = Severity
FOLLOW, WORK_AROUND, REPLACE, ESTIMATE, LAST_PLAN, STAGE, DIRECT, *_ = Reaction
*_, DERATE, LOCAL, RELIEVE, BY_PRESSURE, KEEP, CARRY_ON = Reaction

# fmt: off
BOILER_ALARMS: tuple[Row["Station"], ...] = (
    Row("silent", lambda s: not s.watch.answers, 10, MEDIUM, FOLLOW,
        "No good readings. It is counted on while the steam balance agrees. Check its link."),
    Row("locked_out", lambda s: s.lockout, 0, HIGH, FOLLOW,
        "Locked out. Find the cause, and reset it on site."),
    Row("local", lambda s: s.commanded and s.watch.answers and not s.watch.remote, 0, LOW, FOLLOW,
        "Under local control. Turn its selector to remote to give it back."),
    Row("refuses", lambda s: s.commanded and not s.watch.accepts, 10, MEDIUM, FOLLOW,
        "Commands are not accepted. Check its controller's write access."),
    Row("ignores_setpoint", lambda s: s.ignores_its_setpoint, 0, MEDIUM, WORK_AROUND,
        "It does not follow its set-point. Check its burner and steam valve."),
    Row("will_not_stop", lambda s: s.watch.mode is Mode.ON and s.call_unanswered, 0, MEDIUM,
        WORK_AROUND, "It was called to stop, and is still on. Stop it on site."),
    Row("slow_start", lambda s: s.start_is_slow, 0, MEDIUM, REPLACE,
        "The start is overdue. Another boiler is called if one is needed."),
    Row("failed_start", lambda s: s.barred and not s.dropped_out, 0, HIGH, REPLACE,
        "It did not start. It is tried again in an hour, or after a turn to local and back."),
    Row("dropped_out", lambda s: s.barred and s.dropped_out, 0, HIGH, REPLACE,
        "It stopped unasked. It is used again in an hour, or after a turn to local and back."),
    Row("bad_meter", lambda s: s.watch.answers and ", ".join(s.bad_meters), 60, LOW, CARRY_ON,
        "A meter gives no usable value."),
    Row("silent_and_stopped", lambda s: s.balance.stopped and s.watch.mode is Mode.ON, 0, HIGH,
        DERATE, "It last reported being on, but it gives no steam. Check its panel's power."),
    Row("capacity_lost", lambda s: s.balance.capacity_lost, 300, MEDIUM, DERATE,
        "It makes less steam than its fuel curve says. Look for fouling, and check its gas keys."),
)

PLANT_ALARMS: tuple[Row[Facts], ...] = (
    Row("short_of_steam", lambda f: f.short_of_steam, 120, HIGH, CARRY_ON,
        "The boilers give less steam than is drawn. Bring a boiler back, or shed load."),
    Row("pressure_lost", lambda f: f.pressure_lost, 0, HIGH, LOCAL,
        "No credible header pressure. Start and stop boilers by hand, and check the transmitter."),
    Row("pressure_high", lambda f: f.pressure_high and not f.below_low_fire, 0, HIGH, RELIEVE,
        "The header's pressure is high. Look for a shut valve, or a boiler under local control."),
    Row("pressure_low", lambda f: f.pressure_low, 10, HIGH, CARRY_ON,
        "The header's pressure is low. Bring a boiler back, or shed load."),
    Row("below_low_fire", lambda f: f.below_low_fire, 300, LOW, CARRY_ON,
        "Demand is below low fire, so the boilers that must stay on cycle on their cut-outs."),
    Row("steam_surplus", lambda f: f.steam_surplus, 300, MEDIUM, CARRY_ON,
        "The boilers give more steam than is drawn, and cannot go lower. Watch their pressure."),
    Row("steam_missing", lambda f: f.flow_is_low, 300, MEDIUM, DERATE,
        "The flow meter shows less steam than the firing should make. Check it, and the burners."),
    Row("plan_short", lambda f: f.plan_is_short, 0, MEDIUM, CARRY_ON,
        "The available boilers cannot cover the demand that is expected."),
    Row("demand_meter", lambda f: not f.demand_is_read and f.meter_fault, 10, HIGH, ESTIMATE,
        "No reading of demand. Watch the header's pressure, and check the meter and its link."),
    Row("flow_meter", lambda f: f.demand_is_read and f.meter_fault, 60, LOW, BY_PRESSURE,
        "The header's flow meter gives no usable value."),
    Row("forecast_over", lambda f: f.forecast_is_over, 0, LOW, CARRY_ON,
        "The forecast does not cover the present. Plans use what is learnt and measured."),
    Row("scheduler", lambda f: f.troubles.get("scheduler"), 0, MEDIUM, LAST_PLAN,
        "No new plan could be made."),
    Row("staging", lambda f: f.staging, 0, MEDIUM, STAGE,
        "There is no usable plan. Steam is served, but not at the least cost."),
    Row("tracking", lambda f: f.tracking is Status.FAILED, 0, MEDIUM, DIRECT,
        "The tracking solver failed."),
    Row("gas_limit", lambda f: f.tracking is Status.RELAXED, 60, MEDIUM, DIRECT,
        "Gas cannot be kept within the header's limits."),
    Row("slow_link", lambda f: f.troubles.get("slow_link"), 0, MEDIUM, CARRY_ON,
        "A link cannot carry the scan, so its devices are read less often. Run `probe` on it."),
    Row("plant_file", lambda f: f.troubles.get("plant_file"), 0, MEDIUM, KEEP,
        "The plant file cannot be used. Correct it and save it again."),
    Row("forecast_file", lambda f: f.troubles.get("forecast_file"), 0, MEDIUM, KEEP,
        "The forecast file cannot be used. Correct it and save it again."),
    Row("history", lambda f: f.troubles.get("history"), 0, MEDIUM, CARRY_ON,
        "History and timers are not being saved. Check the gateway's disk."),
    Row("history_damaged", lambda f: f.troubles.get("history_damaged"), 0, LOW, CARRY_ON,
        "The history was damaged, and a new one is begun. Move the old file away to clear this."),
    Row("last_good", lambda f: f.troubles.get("last_good"), 0, LOW, CARRY_ON,
        "No copy of the settings could be kept for a restart. Check the disk, and reload."),
    Row("upkeep", lambda f: f.troubles.get("upkeep"), 0, LOW, CARRY_ON,
        "The history could not be pruned or backed up."),
    Row("learning", lambda f: f.troubles.get("learning"), 0, LOW, CARRY_ON,
        "The demand's pattern could not be learnt anew. Plans use what was learnt before."),
    Row("orders", lambda f: f.troubles.get("orders"), 0, MEDIUM, CARRY_ON,
        "Operators' orders could not be read or saved. Check those in force, and the disk."),
    Row("console", lambda f: f.troubles.get("console"), 0, MEDIUM, CARRY_ON,
        "The console cannot be served."),
    Row("scada", lambda f: f.troubles.get("scada"), 0, MEDIUM, CARRY_ON,
        "The OPC UA server for SCADA cannot be served."),
    Row("webhook", lambda f: f.troubles.get("webhook"), 0, MEDIUM, CARRY_ON,
        "Alarms are not reaching the webhook, so the person on call may not know of them."),
    Row("log", lambda f: f.troubles.get("log"), 0, LOW, CARRY_ON,
        "Lines of the log are being lost. Check the disk or the program that takes them."),
    Row("clock", lambda f: f.troubles.get("clock"), 0, LOW, CARRY_ON,
        "The system's clock has been set. If it is right now, restart the service to adopt it."),
)
# fmt: on

ROWS = {row.key: row for row in BOILER_ALARMS} | {row.key: row for row in PLANT_ALARMS}
