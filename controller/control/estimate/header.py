"""The header's part in the estimate: its readings, and the steam balance with the boilers'."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.control.alarm_table import BALANCE_ALARMS, findings
from controller.control.estimate.balance import reconcile
from controller.control.estimate.balance_memory import BalanceMemory
from controller.control.estimate.observer import fired_kg_s, read_pressure
from controller.control.estimate.readings import flow, live_values
from controller.control.estimate.signals import BoilerSignals, HeaderSignals, Signals
from controller.control.inputs import Inputs, Setup
from controller.control.state.balance import Balance, BoilerBalance
from controller.control.state.boiler import (
    JOINING_S,
    RIDE_THROUGH_OFF_S,
    BoilerReport,
    BoilerState,
    Pulse,
)
from controller.control.state.demand_trend import DemandTrend
from controller.control.state.pressure import HeaderPressure, Observer
from controller.plant.schema import Plant
from drivers.points import HEADER, OTHER_LOAD, Mode

_NO_DEMAND = 0.02  # Of the plant's capacity.
_MOST_LOAD = 3.0  # Times the cap on power.


class HeaderReport(NamedTuple):
    flow_kg_s: float | None
    pressure_bar: float | None
    pressure: HeaderPressure | None
    pulse: Pulse
    age_s: float
    closed: bool = False
    other_load_kw: float | None = None


def read_header(
    setup: Setup,
    inputs: Inputs,
    boilers: Sequence[tuple[BoilerReport, BoilerReport]],
    trend: DemandTrend,
    pulse: Pulse,
    observer: Observer,
) -> HeaderReport:
    """`boilers` has each one's last report, and its new one."""
    plant, now_s = setup.plant, inputs.time_s
    values, pulse, age_s = live_values(inputs.snapshot[HEADER], pulse, now_s)
    capacity_kg_s, samples = plant.capacity_kg_s, trend.samples
    idle = bool(samples) and samples[-1].measured_kg_s < _NO_DEMAND * capacity_kg_s
    flow_kg_s, bar = (
        flow(values.get("demand_kg_s"), capacity_kg_s, idle),
        values.get("pressure_bar"),
    )
    other_kw = _other_load_kw(plant, values.get(OTHER_LOAD))
    if not plant.pressure:
        return HeaderReport(flow_kg_s, bar, None, pulse, age_s, other_load_kw=other_kw)
    joining = any(
        inputs.snapshot[spec.name]["mode"].value == Mode.ON
        for spec, (last, _) in zip(plant.boilers, boilers, strict=True)
        if last.mode is Mode.STARTING or now_s - last.since_s <= JOINING_S
    )
    on_line = (
        new.values
        for spec, (_, new) in zip(plant.boilers, boilers, strict=True)
        if _feeds_the_header(new, now_s) and not plant.style_of(spec).meters_out_steam
    )
    gauges_bar = [] if joining else [v["pressure_bar"] for v in on_line if "pressure_bar" in v]
    all_off = all(last.is_off for last, _ in boilers)
    pressure = read_pressure(plant.pressure, bar, gauges_bar, all_off, now_s, observer)
    return HeaderReport(
        flow_kg_s, pressure.reading_bar, pressure, pulse, age_s, setup.is_closed(now_s), other_kw
    )


def _other_load_kw(plant: Plant, kw: float | None) -> float | None:
    """A site that generates may read below zero. That may end at any moment, and is not counted."""
    if kw is None or plant.electricity is None or abs(kw) > _MOST_LOAD * plant.electricity.max_kw:
        return None
    return max(0.0, kw)


def _feeds_the_header(report: BoilerReport, now_s: float) -> bool:
    """While its burner is out, and until it is back at pressure, its valve may be shut."""
    burning = not report.cycling and now_s - report.flame.relit_s > JOINING_S
    return report.values.get("mode") == Mode.ON and burning


def strike_balance(
    header: HeaderReport,
    boilers: Sequence[BoilerState],
    trend: DemandTrend,
    now_s: float,
    memory: BalanceMemory,
) -> tuple[tuple[BoilerState, ...], Balance, BalanceMemory]:
    """The boilers come back with their parts in it."""
    expected_kg_s = None
    if not all(boiler.report.answers for boiler in boilers):
        expected_kg_s = trend.expected_kg_s(now_s)
        known_kg_s = expected_kg_s if header.flow_kg_s is None else header.flow_kg_s
        if known_kg_s is not None:
            boilers = _credited(boilers, known_kg_s)
    held = header.pressure
    signals = Signals(
        now_s,
        max(header.age_s, *(boiler.report.age_s for boiler in boilers)),
        header.flow_kg_s,
        held
        and HeaderSignals(
            held.reading_bar, held.band.setpoint_bar, held.band.pipes_kg_bar, header.closed
        ),
        tuple(map(_signals, boilers)),
        expected_kg_s,
    )
    balance, memory = reconcile(memory, signals)
    return tuple(map(_with_its_part, boilers, balance.boilers)), balance, memory


def was_misjudged(
    was: BoilerState, report: BoilerReport, balance: BoilerBalance, now_s: float
) -> bool:
    """Whether the fire that a boiler was taken to have while it was silent has proved wrong."""
    if balance.stopped != was.balance.stopped:
        return True
    back = report.answers and not was.report.answers
    long_away = back and now_s - was.record.heard_s > RIDE_THROUGH_OFF_S
    return long_away and abs(report.output_kg_s - was.report.output_kg_s) > was.tolerance_kg_s


def _credited(boilers: Sequence[BoilerState], demand_kg_s: float) -> list[BoilerState]:
    """Boilers that have never been heard are taken to give what no other explains."""
    unexplained_kg_s = max(0.0, demand_kg_s - sum(b.report.output_kg_s for b in boilers))
    unheard = sum(boiler.report.unaccounted for boiler in boilers)

    def credited(boiler: BoilerState) -> BoilerState:
        steam_kg_s = min(unexplained_kg_s / unheard, boiler.spec.steam_max_kg_s)
        return boiler._replace(report=boiler.report._replace(steam_kg_s=steam_kg_s))

    return [credited(boiler) if boiler.report.unaccounted else boiler for boiler in boilers]


def _signals(boiler: BoilerState) -> BoilerSignals:
    report = boiler.report
    set_kg_s = boiler.supply_kg_s if boiler.commanded else report.output_kg_s
    return BoilerSignals(
        boiler.spec,
        on_line=report.mode in (None, Mode.ON),
        on_line_s=boiler.in_mode_s,
        starting=report.mode is Mode.STARTING or boiler.command.run,
        answers=report.answers,
        reachable=boiler.reachable,
        controllable=boiler.controllable,
        fire_kg_s=set_kg_s if boiler.style.meters_out_steam else fired_kg_s(boiler),
        steam_kg_s=report.values.get("steam_kg_s"),
        by_fuel_kg_s=report.by_fuel_kg_s,
        gauge_bar=report.values.get("pressure_bar"),
        storage_kg_bar=boiler.storage_kg_bar,
        guessed=boiler.style.cycles and boiler.fire_is_unread,
    )


def _with_its_part(boiler: BoilerState, balance: BoilerBalance) -> BoilerState:
    if balance.stopped:
        boiler = boiler._replace(report=boiler.report._replace(steam_kg_s=0.0))
    if balance != boiler.balance:
        boiler = boiler._replace(balance=balance)
    found = findings(BALANCE_ALARMS, boiler)
    return boiler._replace(alarms={**boiler.alarms, **found}) if found else boiler
