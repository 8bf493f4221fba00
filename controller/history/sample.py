"""What one scan gives the trends."""

import math

from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.history.rollup import ESTIMATED, INFERRED, MODES, Sample
from controller.plant.cost import fuel_per_s
from drivers.points import RUNNING, Mode


def sample(state: PlantState) -> Sample:
    counted = [b for b in state.boilers if b.report.answers or _may_be_steaming(b)]
    totals_kg_s = sum(map(_steam_kg_s, counted)), sum(map(_gas_kg_s, counted))
    measured = state.demand.measured_kg_s, state.header.pressure_bar
    demand_kg_s, bar = (math.nan if value is None else value for value in measured)
    totals = (demand_kg_s, *totals_kg_s, bar)
    unmetered = (
        state.demand.source != "meter",
        any(map(steam_is_estimated, counted)),
        any(map(_gas_is_estimated, counted)),
        False,
    )
    return Sample(
        totals=totals,
        steam_kg_s=[*map(_steam_kg_s, state.boilers)],
        modes=[_bits(state, boiler) for boiler in state.boilers],
        estimated=[so and not math.isnan(t) for so, t in zip(unmetered, totals, strict=True)],
    )


def steam_is_estimated(boiler: BoilerState) -> bool:
    """A boiler that reports being off line needs no meter to give nothing."""
    return not (boiler.balance.measured or boiler.report.is_off)


def mode_is_inferred(state: PlantState, boiler: BoilerState) -> bool:
    """A running contact says only that the burner fires. A lockout has a contact of its own."""
    return RUNNING in state.setup.points[boiler.name] and boiler.mode not in (None, Mode.LOCKED_OUT)


def _gas_is_estimated(boiler: BoilerState) -> bool:
    return "gas_kg_s" not in boiler.report.values and boiler.mode not in (Mode.OFF, Mode.LOCKED_OUT)


def _may_be_steaming(boiler: BoilerState) -> bool:
    """One that is known to be off, by its last report or by the balance, must blank no total."""
    return (boiler.mode is None or boiler.mode.fired) and not boiler.balance.stopped


def _bits(state: PlantState, boiler: BoilerState) -> int:
    """A silent boiler's mode is only as it last was, and so is not recorded."""
    if boiler.mode is None or not boiler.report.answers:
        return MODES["no_link"]
    estimated = steam_is_estimated(boiler) and not math.isnan(_steam_kg_s(boiler))
    inferred = mode_is_inferred(state, boiler)
    return MODES[boiler.mode.label] | ESTIMATED * estimated | INFERRED * inferred


def _steam_kg_s(boiler: BoilerState) -> float:
    """By its meter or, for a boiler that has none, by its fire or its droop."""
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
    return 0.0 if report.cycling else fuel_per_s(boiler.spec, report.mode, report.output_kg_s)
