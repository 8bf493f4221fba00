"""What one scan gives the trends."""

import math
from typing import NamedTuple

from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.history.rollup import ESTIMATED, INFERRED, MODES, Sample
from controller.plant.cost import fuel_per_s
from controller.plant.fuel import Fuel
from drivers.points import RUNNING, Mode


class Total(NamedTuple):
    value: float = math.nan
    """NaN stands for the unknown."""
    estimated: bool = False


def sample(state: PlantState) -> Sample:
    counted, plant = _counted(state), state.setup.plant
    measured = state.demand.measured_kg_s, state.header.pressure_bar
    demand_kg_s, bar = (math.nan if value is None else value for value in measured)
    quote = state.setup.tariff.quote(state.time_s)
    totals = (
        Total(demand_kg_s, state.demand.source != "meter"),
        Total(sum(map(_steam_kg_s, counted)), any(map(steam_is_estimated, counted))),
        fuel_total(state, Fuel.GAS),
        Total(bar),
        fuel_total(state, Fuel.OIL),
        fuel_total(state, Fuel.ELECTRICITY),
        Total(quote.electricity_per_mwh, quote.estimated) if plant.electricity else Total(),
    )
    return Sample(
        totals=[total.value for total in totals],
        steam_kg_s=[*map(_steam_kg_s, state.boilers)],
        modes=[_bits(state, boiler) for boiler in state.boilers],
        estimated=[total.estimated and not math.isnan(total.value) for total in totals],
    )


def fuel_total(state: PlantState, fuel: Fuel) -> Total:
    """Of the boilers that are on it. A fuel that no boiler can take has no total."""
    if not any(fuel in boiler.spec.fuels for boiler in state.boilers):
        return Total()
    on_it = [boiler for boiler in _counted(state) if boiler.spec.fuel is fuel]
    return Total(sum(map(_fuel_per_s, on_it)), any(map(_fuel_is_estimated, on_it)))


def steam_is_estimated(boiler: BoilerState) -> bool:
    """A boiler that reports being off line needs no meter to give nothing."""
    return not (boiler.balance.measured or boiler.report.is_off)


def mode_is_inferred(state: PlantState, boiler: BoilerState) -> bool:
    """A running contact says only that the burner fires. A lockout has a contact of its own."""
    return RUNNING in state.setup.points[boiler.name] and boiler.mode not in (None, Mode.LOCKED_OUT)


def _fuel_is_estimated(boiler: BoilerState) -> bool:
    metered = boiler.spec.fuel.meter in boiler.report.values
    return not metered and boiler.mode not in (Mode.OFF, Mode.LOCKED_OUT)


def _counted(state: PlantState) -> list[BoilerState]:
    return [b for b in state.boilers if b.report.answers or may_be_steaming(b)]


def may_be_steaming(boiler: BoilerState) -> bool:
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


def _fuel_per_s(boiler: BoilerState) -> float:
    """By its meter or, for a boiler that has none, by its fuel curve."""
    report, meter = boiler.report, boiler.spec.fuel.meter
    if meter in report.values:
        return report.values[meter]
    if not report.answers or meter in report.failed_meters:
        return math.nan
    return 0.0 if report.cycling else fuel_per_s(boiler.spec, report.mode, report.output_kg_s)
