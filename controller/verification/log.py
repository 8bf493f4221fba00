"""A plant's own log of steam and fuel, with all of its meters brought to the same intervals."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.importers.flows import gaps
from controller.importers.flows.convert import Flow, read_flows
from controller.importers.flows.order import usual_step_s
from controller.importers.read import Tell
from controller.importers.report import Report, duration
from controller.importers.source import DataFile
from controller.importers.table.columns import Column, DatedTable
from controller.importers.table.layout import read_table
from controller.importers.values.choice import Quantity, measures_of
from controller.plant.file.properties import LackingError, Properties
from controller.plant.file.quantities import Basis
from controller.plant.fuel import Fuel
from controller.plant.models import Array
from controller.plant.schema import Plant
from controller.plant.tariff import Tariff
from controller.verification.meters import Hints, Meter, Meters
from controller.verification.periods import Interval

_FINEST_STEP_S = 60.0
_QUARTER_S = 900.0
_MOST_INTERVALS = 3_000_000
_KNOWN = 0.9  # So much of an interval must have readings.
_KW_IN_A_MW = 1000.0  # `METERED` reads power in MW.
_RUNNING_TIME = re.compile(r"\b(operating|run(ning)?) ?time$")
_SURELY_FIRING = 0.5  # Of full fire. No start or standby takes as much, and no meter misses it.


class PlantLog(NamedTuple):
    """Each meter's mean flow in each interval, in kg/s or kW. It is NaN where that is not known."""

    file: DataFile
    start_s: float
    step_s: float
    flows: dict[Meter, Array]

    @property
    def edges_s(self) -> Array:
        count = len(next(iter(self.flows.values())))
        return self.start_s + self.step_s * np.arange(count + 1, dtype=float)

    @property
    def fuels(self) -> tuple[Fuel, ...]:
        return tuple(fuel for fuel in Fuel if any(meter.fuel is fuel for meter in self.flows))

    def total(self, fuel: Fuel | None = None) -> Array:
        """Of a fuel, or of steam: the plant's own meter, or else the sum of its boilers'."""
        if (own := self.flows.get(Meter(None, fuel))) is not None:
            return own
        return np.asarray(sum(flow for meter, flow in self.flows.items() if meter.fuel is fuel))

    def intervals(self, tariff: Tariff) -> list[Interval]:
        """Those in which every meter was read, none much shorter than a quarter of an hour."""
        flows = np.column_stack([self.total(fuel) for fuel in (None, *self.fuels)])
        rows = np.flatnonzero(~np.isnan(flows).any(axis=1))
        firsts = np.flatnonzero(np.diff(rows // max(1, _QUARTER_S // self.step_s), prepend=-1))
        amounts = np.add.reduceat(flows[rows] * self.step_s, firsts).tolist()
        starts_s = self.edges_s[rows[firsts]].tolist()
        lengths_s = (self.step_s * np.diff(firsts, append=len(rows))).tolist()
        fuels = self.fuels
        return [
            Interval(
                s, length_s, kg, dict(zip(fuels, fuel, strict=True)), tariff.over(s, s + length_s)
            )
            for s, length_s, (kg, *fuel) in zip(starts_s, lengths_s, amounts, strict=True)
        ]


def read_plant_log(
    file: Path | DataFile, plant: Plant, hints: Hints | None = None, tell: Tell | None = None
) -> PlantLog:
    report, hints = Report(DataFile.of(file)), hints or Hints()
    # As in a demand file, `--column` and `--unit` are of the plant's steam.
    hints = hints._replace(
        columns=[*[f"steam={report.file.column}"] * bool(report.file.column), *hints.columns],
        units=[*[f"steam={report.file.unit}"] * bool(report.file.unit), *hints.units],
    )
    table = read_table(report)
    meters = Meters(table, plant, hints, report)
    sought = {
        meter: (column, _wanted(meter, column, meters, plant, hints, report))
        for meter, column in meters.columns().items()
    }
    read: dict[Meter, Flow] = {}
    # Those of one tag are read together, since a flow tells what an amount beside it means.
    for tag in dict.fromkeys(column.tag for column, _ in sought.values()):
        together = {meter: one for meter, one in sought.items() if one[0].tag == tag}
        found = read_flows(table, list(together.values()), plant.site.zone, report)
        for (meter, (column, _)), flow in zip(together.items(), found, strict=True):
            read[meter] = _with_gaps(flow, column, table, report)
    if not any(meter.fuel for meter in read) or all(meter.fuel for meter in read):
        raise report.refusal("needs both steam and fuel, and --log-column leaves it with less")
    edges_s = _edges_s(list(read.values()), report)
    flows = {
        meter: _means(flow, edges_s) * (_KW_IN_A_MW if meter.fuel is Fuel.ELECTRICITY else 1.0)
        for meter, flow in read.items()
    }
    for boiler in plant.boilers:
        own = [Meter(boiler.name, fuel) for fuel in (None, *boiler.fuels)]
        flows |= {meter: np.zeros(len(edges_s) - 1) for meter in own if meters.is_unused(meter)}
    log = PlantLog(report.file, float(edges_s[0]), float(edges_s[1] - edges_s[0]), flows)
    _leave_out_failed_meters(log, plant, report)
    if np.isnan(sum(log.total(fuel) for fuel in (None, *log.fuels))).all():
        raise report.refusal("there is no time at which all of its meters have a reading")
    if tell:
        report.tell(tell)
    return log


def _wanted(
    meter: Meter, column: Column, meters: Meters, plant: Plant, hints: Hints, report: Report
) -> Quantity:
    """A fuel that is logged as heat is on its higher heating value, as in the plant file."""
    wanted = meters.wanted(meter)
    if meter.fuel is None:
        return wanted._replace(kj_kg=report.file.enthalpy_kj_kg)
    burnt = {Fuel.GAS: plant.fuel, Fuel.OIL: plant.oil}.get(meter.fuel)
    if burnt is None:
        return wanted
    kj_kg = hints.heating_value_kj_kg if meter.fuel is plant.fuels[0] else None
    if kj_kg is None:
        fluids = Properties(dict.fromkeys(("fuel", "oil"), burnt.model_dump(exclude_none=True)), ())
        try:
            kj_kg = (fluids.of_oil if burnt is plant.oil else fluids).heating_value_kj_kg(
                Basis.HIGHER
            )
        except LackingError:
            kj_kg = None  # The reader asks for it, if the column is one of heat.
        if kj_kg and any(measure.kind == "heat" for measure in measures_of(column)):
            report.note(
                f"took a kg of {meter.fuel} to hold {kj_kg:,.0f} kJ gross (--heating-value)"
            )
    return wanted._replace(kj_kg=kj_kg, kg_m3=burnt.density_kg_m3)


def _with_gaps(flow: Flow, column: Column, table: DatedTable, report: Report) -> Flow:
    """With its end, and with NaN where rows are absent."""
    own = table.of(column).columns
    if len(flow.times_s) < 2:
        raise report.refusal(f"{column} has one reading, and a log needs more")
    if column.tag and (hours := next((c for c in own if _RUNNING_TIME.search(c.words)), None)):
        # Such a report leaves a boiler's flows empty in the hours in which it did not run.
        idle = np.fromiter((bool(c) and not c.strip("0.,") for c in hours.cells), bool)[flow.rows]
        flow.kg_s[idle & np.isnan(flow.kg_s)] = 0.0
    end_s = flow.end_s or flow.times_s[-1] + usual_step_s(flow.times_s)
    absent = gaps.rows_before_a_gap(flow.times_s, uneven_too=True)
    return gaps.with_gaps_marked(flow, absent)._replace(end_s=float(end_s))


def _edges_s(flows: list[Flow], report: Report) -> Array:
    step_s = max(_FINEST_STEP_S, *(round(usual_step_s(flow.times_s)) for flow in flows))
    start_s = min(flow.times_s[0] for flow in flows)
    span_s = max(flow.end_s or 0.0 for flow in flows) - start_s
    if span_s > _MOST_INTERVALS * step_s:
        raise report.refusal(f"its times span {duration(span_s)}; is one of its dates wrong?")
    return np.asarray(start_s + step_s * np.arange(max(1, round(span_s / step_s)) + 1))


def _means(flow: Flow, edges_s: Array) -> Array:
    times_s = np.append(flow.times_s, flow.end_s or math.nan)

    def summed(rates: Array) -> Array:
        totals = np.concatenate([[0.0], np.cumsum(rates * np.diff(times_s))])
        return np.diff(np.asarray(np.interp(edges_s, times_s, totals), float))

    known_s, amounts = summed(1.0 - np.isnan(flow.kg_s)), summed(np.nan_to_num(flow.kg_s))
    known = known_s >= _KNOWN * np.diff(edges_s)
    return amounts / np.where(known, known_s, math.nan)


def _leave_out_failed_meters(log: PlantLog, plant: Plant, report: Report) -> None:
    """A historian may write 0 for a meter that is dead. The boiler's other meter then tells."""
    for name in (None, *(boiler.name for boiler in plant.boilers)):
        own = {meter.fuel: flow for meter, flow in log.flows.items() if meter.boiler == name}
        steam, boilers = own.pop(None, None), [b for b in plant.boilers if name in (None, b.name)]
        takes = {fuel for boiler in boilers for fuel in boiler.fuels}
        if steam is None or takes - own.keys():
            continue
        least_kg_s = min(max(b.steam_min_kg_s, 0.2 * b.steam_max_kg_s) for b in boilers)
        no_fuel = (steam > least_kg_s) & (np.sum(list(own.values()), axis=0) == 0)
        no_steam = np.zeros(len(steam), bool)
        for fuel, flow in own.items():
            firing = [b.fired_on(fuel) for b in boilers if fuel in b.fuels]
            most = sum(max(_SURELY_FIRING * b.full_fire_per_s, b.starting_per_s) for b in firing)
            no_steam |= (steam == 0) & (flow > 1.1 * most)
        for failed, what in ((no_fuel, "steam with no fuel"), (no_steam, "fuel with no steam")):
            if failed.any():
                whose, long = name or "the plant", duration(failed.sum() * log.step_s)
                report.note(f"{whose} shows {what} for {long}, as if a meter failed; left that out")
            for flow in (steam, *own.values()):
                flow[failed] = math.nan
