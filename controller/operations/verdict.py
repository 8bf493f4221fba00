"""One judgement of the steam supply: of each of the header's gauges, and from those the verdict.

Figures are judged as they are shown, so a reserve that reads 0.00 is not short.
"""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from controller.control.alarm_table import ALARMS
from controller.control.state.plant import PlantState
from controller.history.records import Scan
from controller.operations.schema import (
    Abnormal,
    AlarmStatus,
    Gauges,
    HeaderStatus,
    ShownUnit,
    Verdict,
)
from controller.operations.units import units_of
from drivers.points import Mode

_NOTICEABLE = 0.01  # Of capacity.
# Parts of the demand. A smaller lack that lasts has its alarm, but only while we command.
_BRIEF_LACK, _METERS_DIFFER = 0.1, 0.05


class _Finding(NamedTuple):
    severity: Literal["high", "medium"]
    note: str
    """Under the gauge."""
    sentence: str
    """For the verdict."""


_NO_BOILER = _Finding(
    "high", "No boiler answers", "No boiler answers. Read the boilers' own panels."
)
_BY_ALARM = {
    "pressure_lost": _Finding(
        "high",
        "Not trusted",
        "The header's pressure is unknown, and the boilers are under local control.",
    ),
    "pressure_high": _Finding("high", "High", "The header's pressure is high."),
    "pressure_low": _Finding("high", "Low", "The header's pressure is low."),
    "short_of_steam": _Finding(
        "high", "Less than is drawn", "The boilers give less steam than is drawn."
    ),
    "steam_surplus": _Finding(
        "medium", "More than is drawn", "The boilers give more steam than is drawn."
    ),
    "demand_meter": _Finding("high", "No reading", "Demand cannot be measured."),
}


def judge(scan: Scan, head: HeaderStatus, alarms: Sequence[AlarmStatus]) -> tuple[Verdict, Gauges]:
    """Steam is at risk exactly where a gauge is high, and safe only where none is abnormal."""
    units, standing = units_of(scan.plant), [a for a in alarms if a.cleared is None]
    keys = {alarm.key for alarm in standing}
    unheard = "silent" in keys and not any(b.report.answers for b in scan.state.boilers)
    usual_kg_s = _usual_lack_kg_s(scan.state)
    by_gauge = {
        "pressure": _pressure(head, units.pressure, keys),
        "supply": _NO_BOILER if unheard else _supply(head, units.steam, keys, usual_kg_s),
        "demand": _by_alarm(keys, "demand_meter"),
        "reserve": _reserve(head, units.steam),
    }
    if shut_down := scan.state.production.shut_down:  # No reading then has a normal range.
        by_gauge = {
            gauge: f for gauge, f in by_gauge.items() if f in (*_BY_ALARM.values(), _NO_BOILER)
        }
    found = {gauge: finding for gauge, finding in by_gauge.items() if finding}
    gauges = Gauges(**{g: Abnormal(severity=f.severity, note=f.note) for g, f in found.items()})
    if not found and shut_down:
        return _while_shut_down(scan.state, standing), gauges
    if not found:
        return _with_normal_gauges(head, units.steam, standing), gauges
    worst = min(found.values(), key=lambda f: (f is not _NO_BOILER, f.severity != "high"))
    level: Literal["at_risk", "watch"] = "at_risk" if worst.severity == "high" else "watch"
    return Verdict(level=level, text=worst.sentence), gauges


def _usual_lack_kg_s(state: PlantState) -> float:
    """A burner that cycles, or has two fires, is below its mean for half of the time.

    The header's store bridges that, so what such burners have in hand is no lack until the
    pressure is low.
    """
    part, pressure = _BRIEF_LACK if state.commanding else _METERS_DIFFER, state.header.pressure
    in_hand_kg_s = sum(
        max(0.0, boiler.balance.ceiling_kg_s - boiler.balance.making_kg_s)
        for boiler in state.boilers
        if boiler.swings and boiler.mode is Mode.ON and boiler.report.answers
    )
    held = pressure is not None and pressure.reading_bar is not None and not pressure.low
    return part * state.demand.kg_s + in_hand_kg_s * held


def _by_alarm(standing: Collection[str], *keys: str) -> _Finding | None:
    return next((_BY_ALARM[key] for key in keys if key in standing), None)


def _pressure(head: HeaderStatus, unit: ShownUnit, alarms: Collection[str]) -> _Finding | None:
    if alarmed := _by_alarm(alarms, "pressure_lost", "pressure_high", "pressure_low"):
        return alarmed
    if head.low_bar is None or head.high_bar is None:
        return None
    if head.pressure_bar is None:
        return _Finding("medium", "No reading", "The header's pressure has no reading.")
    bar, low, high = map(unit.rounded, (head.pressure_bar, head.low_bar, head.high_bar))
    if bar < low:
        return _Finding("medium", "Low", "The header's pressure is below its normal range.")
    if bar > high:
        why = ", as demand is below low fire" * ("below_low_fire" in alarms)
        return _Finding("medium", "High", f"The header's pressure is above its normal range{why}.")
    return None


def _supply(
    head: HeaderStatus, steam: ShownUnit, alarms: Collection[str], usual_kg_s: float
) -> _Finding | None:
    if "demand_meter" in alarms:  # A shortage's alarm then stands only for want of news.
        return None
    if alarmed := _by_alarm(alarms, "short_of_steam", "steam_surplus"):
        return alarmed
    if head.demand_kg_s is None or head.supply_kg_s is None:
        return None
    lacking_kg_s = head.demand_kg_s - head.supply_kg_s
    if lacking_kg_s <= max(usual_kg_s, _NOTICEABLE * head.capacity_kg_s):
        return None
    sentence = f"The boilers give {steam.text(lacking_kg_s)} less than is drawn."
    return _Finding("medium", "Less than is drawn", sentence)


def _reserve(head: HeaderStatus, steam: ShownUnit) -> _Finding | None:
    if head.reserve_kg_s is None or steam.rounded(head.reserve_kg_s) >= 0:
        return None
    return _Finding(
        "high" if head.reserve_kg_s < -_NOTICEABLE * head.capacity_kg_s else "medium",
        "Too little is on line",
        f"Demand is {steam.text(-head.reserve_kg_s)} above what is on line.",
    )


def _bears_on_steam(alarm: AlarmStatus) -> bool:
    return alarm.severity != "low" and not ALARMS[alarm.key].of_cost_alone


def _while_shut_down(state: PlantState, standing: Sequence[AlarmStatus]) -> Verdict:
    plant, production = state.setup.plant, state.production
    assert production.opens_s is not None
    opens = plant.local_time(production.opens_s)
    closed = f"The site is closed until {opens:%a} {opens.day} {opens:%b %H:%M}"
    if production.overruled:
        return Verdict(level="watch", text=f"{closed}, but is being brought up for an order.")
    if any(map(_bears_on_steam, standing)):
        return Verdict(level="watch", text=f"{closed}. An alarm needs attention.")
    return Verdict(level="safe", text=f"{closed}, and needs no steam before then.")


def _with_normal_gauges(
    head: HeaderStatus, steam: ShownUnit, standing: Sequence[AlarmStatus]
) -> Verdict:
    if head.reserve_kg_s is None:
        return Verdict(level="watch", text="Not every reading is in, so the reserve is unknown.")
    covered = f"Demand is covered, with {steam.text(head.reserve_kg_s)} in reserve"
    if any(alarm.key == "plan_short" for alarm in standing):
        return Verdict(level="watch", text=f"{covered}, but the expected demand is not.")
    if any(map(_bears_on_steam, standing)):
        return Verdict(level="watch", text=f"{covered}. An alarm needs attention.")
    return Verdict(level="safe", text=f"{covered}.")
