"""What one scan gives the trends."""

import math

from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.history.rollup import MODES, Sample
from controller.plant.cost import gas_kg_s
from drivers.points import Mode


def sample(state: PlantState) -> Sample:
    counted = [b for b in state.boilers if b.report.answers or _may_be_steaming(b)]
    totals_kg_s = sum(map(_steam_kg_s, counted)), sum(map(_gas_kg_s, counted))
    measured = state.demand.measured_kg_s, state.header.pressure_bar
    demand_kg_s, bar = (math.nan if value is None else value for value in measured)
    return Sample(
        totals=(demand_kg_s, *totals_kg_s, bar),
        steam_kg_s=[*map(_steam_kg_s, state.boilers)],
        modes=[*map(_mode, state.boilers)],
    )


def _may_be_steaming(boiler: BoilerState) -> bool:
    """One that is known to be off, by its last report or by the balance, must blank no total."""
    return (boiler.mode is None or boiler.mode.fired) and not boiler.balance.stopped


def _mode(boiler: BoilerState) -> int:
    """A silent boiler's mode is only as it last was, and so is not recorded."""
    mode = boiler.mode if boiler.report.answers else None
    return MODES["no_link" if mode is None else mode.label]


def _steam_kg_s(boiler: BoilerState) -> float:
    """By its meter or, for a boiler that has none, by its fire."""
    report = boiler.report
    unread = not report.answers or (report.mode is Mode.ON and "steam_kg_s" in report.failed_meters)
    return math.nan if unread else boiler.balance.steam_kg_s


def _gas_kg_s(boiler: BoilerState) -> float:
    """By its meter or, for a boiler that has none, by its fuel curve."""
    report = boiler.report
    if "gas_kg_s" in report.values:
        return report.values["gas_kg_s"]
    if not report.answers or "gas_kg_s" in report.failed_meters:
        return math.nan
    return 0.0 if report.cycling else gas_kg_s(boiler.spec, report.mode, report.output_kg_s)
