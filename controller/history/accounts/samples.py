"""What the accounts take from a run of scans, and the rates at which its amounts then grow."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.history.accounts.entries import AMOUNTS, FUELS, Amount, Control
from controller.history.records import LATE_S, Scan
from controller.history.rollup import Values
from controller.history.sample import may_be_steaming
from controller.plant.boiler import Boiler
from controller.plant.cost import fuel_per_s
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from drivers.points import Mode

BRIDGE_S = 300.0
"""A restart or a silence of up to this long is filled in, as an estimate."""
TRIP_ALARMS = ("locked_out", "dropped_out")
PRICED_BEFORE_S = 0.001
"""A scan stands for the time that ends with it, and so not for a price that begins with it."""

Flags = NDArray[np.bool_]


class BoilerSamples(NamedTuple):
    """Each array has a row for each scan, and a column for each boiler. NaN is the unknown."""

    mode: Values
    """Unknown without a link."""
    steam_kg_s: Values
    fuel_per_s: Values
    """Unknown wherever the steam is."""
    steam_metered: Flags
    fuel_metered: Flags
    missed: Flags
    """Its flows are unknown, and it may be firing."""
    started: Flags
    tripped: Flags

    @classmethod
    def of(cls, fields: Values) -> "BoilerSamples":
        """From one array, whose first axis is that of the fields."""
        mode, steam_kg_s, fuel, *flags = fields
        return cls(mode, steam_kg_s, fuel, *(flag != 0 for flag in flags))


class Samples(NamedTuple):
    """Each array has a row for each scan."""

    plant: Plant
    """With each dual-fuel burner on the fuel that it had in all of them."""
    apart_s: float
    """Scans that are further apart than this had a break between them."""
    time_s: Values
    elapsed_s: Values
    """Since the scan before, by a clock that is never set. Infinite where that is not known."""
    control: NDArray[np.int64]
    pressure: Values
    """-1 below its band, 0 within it and 1 above it."""
    prices: Values
    """With the next, a column for each fuel."""
    prices_estimated: Flags
    boilers: BoilerSamples


def sampled(scans: Sequence[Scan]) -> Samples:
    """They must have one plant."""
    plant, setup = scans[0].plant, scans[0].state.setup
    quotes = [s.state.setup.tariff.quote(s.inputs.time_s - PRICED_BEFORE_S) for s in scans]
    boilers = [
        [_boiler(scan, *each) for each in zip(plant.boilers, scan.state.boilers, strict=True)]
        for scan in scans
    ]
    return Samples(
        plant,
        setup.scan_s + LATE_S,
        np.array([scan.inputs.time_s for scan in scans]),
        np.array([scan.state.elapsed_s for scan in scans]),
        np.array([_control(scan.state) for scan in scans]),
        np.array([_pressure(scan.state) for scan in scans]),
        np.array([quote.prices for quote in quotes]),
        np.outer([quote.estimated for quote in quotes], [f is Fuel.ELECTRICITY for f in FUELS]),
        BoilerSamples.of(np.array(boilers, np.float64).transpose(2, 0, 1)),
    )


def _control(state: PlantState) -> Control:
    if state.commanding:
        return Control.IN_CONTROL
    pressure = state.header.pressure
    return Control.NONE if pressure and pressure.observer.lost else Control.ADVISING


def _pressure(state: PlantState) -> float:
    """A header that has cooled while the site is closed is not outside its band."""
    pressure = state.header.pressure
    if pressure is None or pressure.reading_bar is None:
        return math.nan
    low = pressure.low and not state.production.shut_down
    return (pressure.reading_bar > pressure.band.high_bar) - low


def _boiler(scan: Scan, spec: Boiler, boiler: BoilerState) -> tuple[Any, ...]:
    """In the order of `BoilerSamples`."""
    report, record, balance, mode = boiler.report, boiler.record, boiler.balance, boiler.mode
    if mode is None or record.read_s - record.heard_s > BRIDGE_S:
        return math.nan, math.nan, math.nan, False, False, may_be_steaming(boiler), False, False
    steam_metered = report.answers and balance.measured
    steam_kg_s = balance.steam_kg_s if steam_metered or mode is Mode.ON else 0.0
    fuel_metered = spec.fuel.meter in report.values
    if fuel_metered:
        fuel = report.values[spec.fuel.meter]
    else:
        out = report.cycling or balance.stopped
        fuel = 0.0 if out else fuel_per_s(spec, mode, report.output_kg_s)
    tripped = any(
        notice.alarm in TRIP_ALARMS and notice.raises and not notice.amends
        for notice in scan.decision.notices
        if notice.boiler == spec.name
    )
    started = record.read_s in record.starts_s[-1:]
    shown = mode if report.answers else math.nan
    return shown, steam_kg_s, fuel, steam_metered, fuel_metered, False, started, tripped


def plant_rates(samples: Samples) -> Values:
    """A row for each scan, in the order of `OfPlant`."""
    complete, pressure = ~samples.boilers.missed.any(axis=1), samples.pressure
    return np.column_stack(
        [complete, samples.prices, ~np.isnan(pressure), pressure < 0, pressure > 0]
    )


def boiler_rates(samples: Samples) -> Values:
    """For each scan and boiler, what each `Amount` gains in a second. A count gains it at once."""
    plant, seen = samples.plant, samples.boilers
    specs, on_line = plant.boilers, seen.mode == Mode.ON
    steam_kg_s, fuel = np.nan_to_num(seen.steam_kg_s), np.nan_to_num(seen.fuel_per_s)
    kinds = np.array([FUELS.index(spec.fuel) for spec in specs])
    both, guessed = seen.steam_metered & seen.fuel_metered, ~seen.fuel_metered
    cost, co2_kg = fuel * samples.prices[:, kinds], fuel * [plant.co2_kg(s.fuel) for s in specs]
    running_per_h = on_line * [spec.running_cost_per_h for spec in specs]
    starting_per_h = (seen.mode == Mode.STARTING) * [spec.starting_cost_per_h for spec in specs]
    per_fire = (both & on_line) / [spec.full_fire_per_s for spec in specs]
    model = np.stack([by_curve_per_s(*each) for each in zip(specs, steam_kg_s.T, strict=True)], 1)

    rates = np.zeros((*fuel.shape, AMOUNTS))
    for amount, rate in {
        Amount.KNOWN_S: ~np.isnan(seen.steam_kg_s),
        Amount.STEAM_KG: steam_kg_s,
        Amount.RUNNING_COST: (running_per_h + starting_per_h) / 3600,
        Amount.CO2_KG: co2_kg,
        Amount.ESTIMATED_STEAM_KG: steam_kg_s * ~seen.steam_metered,
        Amount.ESTIMATED_COST: abs(cost) * (guessed | samples.prices_estimated[:, kinds]),
        Amount.ESTIMATED_CO2_KG: co2_kg * guessed,
        Amount.METERED_STEAM_KG: steam_kg_s * both,
        Amount.FIRE_S: fuel * per_fire,
        Amount.MODEL_FIRE_S: model * per_fire,
        **{Amount.MODE_S + mode: seen.mode == mode for mode in Mode},
        Amount.NO_LINK_S: np.isnan(seen.mode),
        Amount.STARTS: seen.started,
        Amount.TRIPS: seen.tripped,
    }.items():
        rates[..., amount] = rate
    each = np.arange(len(specs))
    rates[:, each, Amount.FUEL + kinds] = fuel
    rates[:, each, Amount.FUEL_COST + kinds] = cost
    rates[:, each, Amount.ESTIMATED_FUEL + kinds] = fuel * guessed
    rates[:, each, Amount.METERED_FUEL + kinds] = fuel * both
    return rates


def by_plant_file_per_s(boiler: Boiler, mode: Values, steam_kg_s: Values) -> Values:
    """The fuel that it should take in each of these modes and at its load."""
    return np.select(
        [(mode == Mode.ON) & (steam_kg_s > 0), mode == Mode.STARTING, mode == Mode.STANDBY],
        [by_curve_per_s(boiler, steam_kg_s), boiler.starting_per_s, boiler.standby_per_s],
    )


def by_curve_per_s(boiler: Boiler, steam_kg_s: Values) -> Values:
    """The fuel that it should take on line, at each of these loads."""
    curve = boiler.fuel_curve
    segments = np.searchsorted([steam for steam, _ in curve.corners[1:-1]], steam_kg_s)
    slopes, idle_per_s = np.array(curve.lines)[segments].T
    fuel: Values = np.maximum(0.0, idle_per_s + slopes * steam_kg_s)
    return fuel
