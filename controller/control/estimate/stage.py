"""Estimate: from the readings, the orders and the commands in force, to the plant's state."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from controller.control.estimate import demand, supplies
from controller.control.estimate.balance_memory import BalanceMemory
from controller.control.estimate.drift.watch import DriftMemory, watch
from controller.control.estimate.header import (
    HeaderReport,
    read_header,
    strike_balance,
    was_misjudged,
)
from controller.control.estimate.observer import observe
from controller.control.estimate.production import ProductionMemory, production_of
from controller.control.estimate.readings import read_boiler
from controller.control.estimate.supervisor import Situation, SupervisorMemory, recalled, supervise
from controller.control.inputs import Inputs, Setup
from controller.control.notices import Notice
from controller.control.orders import Action, until_s
from controller.control.state.balance import Balance
from controller.control.state.boiler import BoilerReport, BoilerState, Pulse
from controller.control.state.command import InForce, StandingCommand
from controller.control.state.demand_trend import DemandTrend
from controller.control.state.plant import DemandEstimate, HeaderState, PlantState
from controller.control.state.pressure import HeaderPressure, Observer
from controller.control.times import INSTANT_S, NEVER_S, UnixTime
from controller.plant.fuel import Fuel
from drivers.points import HEADER, ON_OIL

_NO_COMMAND, _NO_PAST = StandingCommand(), SupervisorMemory()


class EstimateMemory(NamedTuple):
    time_s: UnixTime = NEVER_S
    commanding: bool = False
    next_tracking_s: UnixTime = NEVER_S
    boilers: Mapping[str, SupervisorMemory] = {}
    pulse: Pulse = Pulse()
    """The header's."""
    observer: Observer = Observer()
    balance: BalanceMemory = BalanceMemory()
    trend: DemandTrend = DemandTrend()
    usual_kg_s: float | None = None
    revised_s: UnixTime = NEVER_S
    production: ProductionMemory = ProductionMemory()
    other_load: supplies.OtherLoad = supplies.OtherLoad()
    drift: DriftMemory = DriftMemory()


class _Control(NamedTuple):
    commanding: bool
    was_commanding: bool
    lapsed: bool
    """Whether the scans had stopped for longer than the boilers' watchdog allows."""


class _Balanced(NamedTuple):
    boilers: tuple[BoilerState, ...]
    header: HeaderState
    trend: DemandTrend
    revised_s: float
    memory: BalanceMemory


def estimate(
    setup: Setup, inputs: Inputs, in_force: InForce, memory: EstimateMemory
) -> tuple[PlantState, EstimateMemory]:
    plant, now_s = setup.plant, inputs.time_s
    before = _as_left(setup, inputs, in_force, memory)
    trend = memory.trend.against(setup.forecast, inputs.prediction)

    # What the devices say.
    bar = _last_header_bar(setup, inputs, memory.observer)
    reports = [read_boiler(setup, b, inputs.snapshot[b.name], bar, now_s) for b in before]
    pairs = [(was.report, report) for was, report in zip(before, reports, strict=True)]
    read = read_header(setup, inputs, pairs, trend, memory.pulse, memory.observer)

    # Whether we are in control, and how far each boiler does as it is told.
    commanding, was_commanding, lapsed = _control(setup, inputs, read.pressure, memory)
    due = _tracking_is_due(setup, before, now_s, memory.next_tracking_s)
    matching = not was_commanding if commanding else due
    scan = Situation(setup, now_s, commanding, matching, read.pressure)
    supervised = [supervise(was, report, scan) for was, report in zip(before, reports, strict=True)]

    # The steam balance, and from it the demand.
    boilers, header, trend, revised_s, balanced = _balanced(
        scan, read, before, reports, supervised, trend, memory
    )
    other_load = supplies.other_load(plant, read.other_load_kw, memory.other_load, now_s)
    power_kw = other_load.leaves_kw(plant)
    boilers = supplies.shared_out(plant, boilers, power_kw)
    header = header._replace(power_kw=power_kw, other_load_kw=read.other_load_kw)
    drawn = demand.estimate_demand(setup, header, read.flow_kg_s, boilers, trend, now_s, due)
    production, produced = production_of(
        setup, inputs, boilers, header.pressure, drawn, memory.production
    )
    drawn = demand.while_shut_down(drawn, header) if production.shut_down else drawn
    usual_kg_s = demand.usual_kg_s(drawn, inputs, memory.usual_kg_s, memory.time_s)
    state = PlantState(
        setup,
        now_s,
        inputs.orders,
        boilers,
        header,
        drawn._replace(usual_kg_s=usual_kg_s, revised_s=revised_s),
        commanding,
        was_commanding,
        in_force.supply_kg_s,
        now_s - memory.time_s,
        due,
        tuple(_notices(before, boilers, lapsed)),
        production,
    )
    state, drift = watch(state, memory.drift)
    carried = memory._replace(
        pulse=read.pulse, balance=balanced, production=produced, other_load=other_load, drift=drift
    )
    return state, _remembering(state, carried)


def _remembering(state: PlantState, memory: EstimateMemory) -> EstimateMemory:
    """With what the next scan needs of this one's state."""
    pressure, drawn = state.header.pressure, state.demand
    next_s = state.time_s + state.setup.plant.tracking.step_s
    return memory._replace(
        time_s=state.time_s,
        commanding=state.commanding,
        next_tracking_s=next_s if state.tracking_due else memory.next_tracking_s,
        boilers={b.name: SupervisorMemory(b.report, b.record, b.balance) for b in state.boilers},
        observer=pressure.observer if pressure else memory.observer,
        trend=drawn.trend,
        usual_kg_s=drawn.usual_kg_s,
        revised_s=drawn.revised_s,
    )


def fuels_of(setup: Setup, inputs: Inputs, memory: EstimateMemory) -> dict[str, Fuel]:
    """What each dual-fuel burner reports being on or, while that is not read, last reported."""
    fuels = {}
    for name in setup.dual_fuel:
        reading = inputs.snapshot.get(name, {}).get(ON_OIL)
        if reading and reading.value is not None:
            fuels[name] = Fuel.OIL if reading.value else Fuel.GAS
        elif last := memory.boilers.get(name, _NO_PAST).record.fuel:
            fuels[name] = last
    return fuels


def unread(setup: Setup, inputs: Inputs, demand_kg_s: float) -> PlantState:
    """The plant before its first scan, with a demand that is given."""
    boilers = _as_left(setup, inputs, InForce(), EstimateMemory())
    header = HeaderState(Balance(None, False, False, 0.0, 0.0, tuple(b.balance for b in boilers)))
    other_load = supplies.other_load(setup.plant, None, supplies.OtherLoad(), inputs.time_s)
    header = header._replace(power_kw=other_load.leaves_kw(setup.plant))
    boilers = supplies.shared_out(setup.plant, boilers, header.power_kw)
    drawn = DemandEstimate(demand_kg_s, DemandTrend(setup.forecast, inputs.prediction))
    measured = drawn._replace(source="meter")
    production, _ = production_of(setup, inputs, boilers, None, measured, ProductionMemory())
    state = PlantState(setup, inputs.time_s, inputs.orders, boilers, header, drawn)
    return state._replace(production=production)


def _as_left(
    setup: Setup, inputs: Inputs, in_force: InForce, memory: EstimateMemory
) -> tuple[BoilerState, ...]:
    return tuple(
        recalled(
            setup,
            spec,
            on_file.under(inputs.orders, spec.name),
            in_force.commands.get(spec.name, _NO_COMMAND),
            memory.boilers.get(spec.name, _NO_PAST),
            memory.commanding,
        )
        for spec, on_file in zip(
            setup.plant.boilers, setup.restrictions(inputs.time_s), strict=True
        )
    )


def _last_header_bar(setup: Setup, inputs: Inputs, observer: Observer) -> float:
    """The boilers are read before the header, whose reading is checked against their gauges."""
    if (band := setup.plant.pressure) is None:
        return math.nan
    first_bar = None if observer.lost else inputs.snapshot[HEADER]["pressure_bar"].value
    return observer.estimate_bar or first_bar or band.setpoint_bar


def _control(
    setup: Setup, inputs: Inputs, pressure: HeaderPressure | None, memory: EstimateMemory
) -> _Control:
    advising = inputs.time_s < until_s(inputs.orders, Action.ADVISE)
    commanding = inputs.commanding and not (advising or (pressure and pressure.observer.lost))
    lapsed = memory.commanding and inputs.time_s - memory.time_s > setup.watchdog_s
    return _Control(commanding, memory.commanding and not lapsed, lapsed)


def _tracking_is_due(
    setup: Setup, boilers: Sequence[BoilerState], now_s: float, next_s: float
) -> bool:
    """A step is put off by a scan or two where a boiler's rate limit would have it sit that out."""
    step_s, scan_s = setup.plant.tracking.step_s, setup.plant.tracking.scan_s
    if now_s < next_s - INSTANT_S:
        return False
    if step_s <= 4 * scan_s:
        return True
    waits_s = (
        _last_move_s(boiler) + step_s - now_s for boiler in boilers if boiler.command.superseded
    )
    return not any(INSTANT_S < wait_s <= 2 * scan_s for wait_s in waits_s)


def _last_move_s(boiler: BoilerState) -> float:
    moves_s = (until_s for until_s, kg_s in boiler.command.superseded if not boiler.is_set_to(kg_s))
    return max(moves_s, default=NEVER_S)


def _balanced(
    scan: Situation,
    read: HeaderReport,
    before: Sequence[BoilerState],
    reports: Sequence[BoilerReport],
    supervised: Sequence[BoilerState],
    trend: DemandTrend,
    memory: EstimateMemory,
) -> _Balanced:
    """Where the steam balance shows that we went by a wrong signal, the demand is found anew."""
    now_s, pressure, revised_s = scan.time_s, read.pressure, memory.revised_s
    boilers, balance, balanced = strike_balance(read, supervised, trend, now_s, memory.balance)
    meter_doubted = balance.flow_doubted and not memory.balance.meter.doubted
    revised = meter_doubted or _any_misjudged(before, reports, balance, now_s)
    if revised and balance.flow_kg_s is None:
        trend, revised_s = trend.without_the_newest(now_s), now_s
    if pressure:
        restart_kg_s = None
        if revised:
            restart_kg_s = demand.firing_after_revision_kg_s(
                balance, pressure, trend.expected_kg_s(now_s), meter_doubted
            )
        pressure = observe(pressure, boilers, balance, restart_kg_s, read.age_s, now_s)
    meter_fault = _meter_fault(scan.setup, balance, read.flow_kg_s)
    header = HeaderState(balance, read.pressure_bar, pressure, meter_fault)
    return _Balanced(boilers, header, trend, revised_s, balanced)


def _any_misjudged(
    before: Sequence[BoilerState], reports: Sequence[BoilerReport], balance: Balance, now_s: float
) -> bool:
    boilers = zip(before, reports, balance.boilers, strict=True)
    return any(was_misjudged(*boiler, now_s) for boiler in boilers)


def _meter_fault(setup: Setup, balance: Balance, metered_kg_s: float | None) -> str | bool:
    if balance.flow_doubted:
        return "it disagrees with the boilers' steam, firing and pressure"
    return metered_kg_s is None and "demand_kg_s" in setup.points[HEADER]


def _notices(
    before: Sequence[BoilerState], boilers: Sequence[BoilerState], lapsed: bool
) -> Iterator[Notice]:
    if lapsed:  # Local control has had the boilers, and may have moved them.
        yield Notice("warning", "scans had stopped; taking over again")
    for was, boiler in zip(before, boilers, strict=True):
        if (mode := boiler.mode) is not was.mode and mode is not None:
            yield Notice("info", mode.label, boiler.name)
        if was.record.fuel not in (None, boiler.spec.fuel):
            yield Notice("info", f"changed to {boiler.spec.fuel}", boiler.name)
