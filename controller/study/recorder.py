"""Recording a run: a CSV row for each tracking step, and a trace that is small enough to plot."""

import csv
import math
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from controller.plant.fuel import Fuel
from controller.plant.table import Span
from controller.study.case import BoilerSummary, Case, Outcome, PressureError, Trace
from controller.study.loop import ClosedLoop
from controller.text import spreadsheet_text
from drivers.points import Mode
from plantsim.house import House

_BOILER_COLUMNS = ("mode", "steam_kg_s", "gas_kg_s", "pressure_bar")
_BATCH = 2000
# A point of a trace shows the last of these that occurs in its time.
_PRECEDENCE = (Mode.OFF, Mode.STANDBY, Mode.STARTING, Mode.ON, Mode.LOCKED_OUT)
_RANKS = {mode: rank for rank, mode in enumerate(_PRECEDENCE)}
_MODES = np.array(_PRECEDENCE, dtype=np.int8)


class _Held:
    """How well the header was held, apart from when the site was closed and drew no steam."""

    def __init__(self, case: Case) -> None:
        plant = case.plant
        self._closures = plant.closures(Span(case.start_s, case.end_s))
        calendar = plant.calendar
        self._idle_kg_s = calendar.idle_below_kg_s(plant.capacity_kg_s) if calendar else 0.0
        self._steps, self._squares, self._lowest, self._highest = 0, 0.0, math.inf, -math.inf

    def add(self, house: House, error: float) -> None:
        idle = house.demand_kg_s <= self._idle_kg_s
        if not (idle and any(span.holds(house.time_s) for span in self._closures)):
            self._steps, self._squares = self._steps + 1, self._squares + error**2
            self._lowest, self._highest = min(self._lowest, error), max(self._highest, error)

    @property
    def error(self) -> PressureError | None:
        if not self._steps:
            return None
        parts = math.sqrt(self._squares / self._steps), self._lowest, self._highest
        return PressureError(*(round(100 * part, 3) for part in parts))


class _OtherFuels:
    """The columns that a plant on gas alone does not have."""

    def __init__(self, case: Case) -> None:
        plant, self._tariff = case.plant, case.tariff
        self._fuels = [fuel for fuel in (Fuel.ELECTRICITY, Fuel.OIL) if fuel in plant.fuels]
        self._meters = [(b.name, f) for b in plant.boilers for f in self._fuels if f in b.fuels]
        self._priced = Fuel.ELECTRICITY in plant.fuels
        self.columns = [
            *(fuel.meter for fuel in self._fuels),
            *(["electricity_per_mwh"] if self._priced else []),
            *(spreadsheet_text(f"{name}.{fuel.meter}") for name, fuel in self._meters),
        ]

    def cells(self, house: House) -> list[float]:
        boilers = house.boilers
        values = [
            *(sum(boiler.flow_of(fuel) for boiler in boilers.values()) for fuel in self._fuels),
            *([self._tariff.quote(house.time_s).electricity_per_mwh] if self._priced else []),
            *(boilers[name].flow_of(fuel) for name, fuel in self._meters),
        ]
        return [round(value, 7) for value in values]


class Recorder:
    def __init__(self, case: Case, file: TextIO, steps_per_point: int) -> None:
        self._case, self._steps_per_point = case, steps_per_point
        self._writer = csv.writer(file, lineterminator="\n")
        self._rows: list[list[float]] = []
        self._batches: list[list[NDArray[Any]]] = []
        columns = (f"{b.name}.{column}" for b in case.plant.boilers for column in _BOILER_COLUMNS)
        self._other_fuels = _OtherFuels(case)
        held = ["header.pressure_bar"] if case.plant.pressure else []
        self._writer.writerow(
            [
                "time",
                "demand_kg_s",
                "steam_kg_s",
                "gas_kg_s",
                *map(spreadsheet_text, columns),
                *held,
                *self._other_fuels.columns,
            ]
        )
        self._header_bar: list[float] = []
        self._fuels = case.plant.fuels if len(case.plant.fuels) > 1 else ()
        self._by_fuel_kg_s: list[list[float]] = []
        self._held = _Held(case)

    def record(self, loop: ClosedLoop) -> None:
        house = loop.house
        cells: list[str | float] = []
        numbers = [house.demand_kg_s, loop.cost]
        steam_kg_s = gas_kg_s = 0.0
        for boiler in house.boilers.values():
            steam, gas, bar = boiler.steam_kg_s, boiler.gas_kg_s, boiler.state.pressure_bar
            cells += [boiler.mode.label, round(steam, 7), round(gas, 7), round(bar, 3)]
            numbers += [_RANKS[boiler.mode], steam, bar]
            steam_kg_s, gas_kg_s = steam_kg_s + steam, gas_kg_s + gas
        time = self._case.plant.local_time(house.time_s).isoformat()
        totals = (round(flow, 7) for flow in (numbers[0], steam_kg_s, gas_kg_s))
        if pressure := self._case.plant.pressure:
            cells.append(round(house.pressure_bar, 4))
            self._held.add(house, house.pressure_bar / pressure.setpoint_bar - 1)
        self._header_bar.append(house.pressure_bar if pressure else math.nan)
        self._writer.writerow([time, *totals, *cells, *self._other_fuels.cells(house)])
        self._by_fuel_kg_s.append(
            [sum(b.steam_kg_s for b in house.boilers.values() if b.fuel is f) for f in self._fuels]
        )
        self._rows.append(numbers)
        if len(self._rows) >= _BATCH and len(self._rows) % self._steps_per_point == 0:
            self._thin()

    def outcome(self, loop: ClosedLoop) -> Outcome:
        summary, boilers = loop.summary, tuple(self._boilers(loop))
        if self._rows:
            self._thin()
        demand, steam, shortfall, cost, modes, loads, bars, header_bar, by_fuel = map(
            np.concatenate, zip(*self._batches, strict=True)
        )
        point_s = self._steps_per_point * self._case.plant.tracking.step_s
        cost = np.append(cost[1:], summary.cost)
        trace = Trace(point_s, demand, steam, shortfall, cost, modes, loads, bars)
        trace = trace._replace(by_fuel_kg_s=by_fuel if self._fuels else None)
        if not self._case.plant.pressure:
            return Outcome(summary, boilers, trace)
        return Outcome(summary, boilers, trace._replace(header_bar=header_bar), self._held.error)

    def _boilers(self, loop: ClosedLoop) -> Iterator[BoilerSummary]:
        for boiler, cost in zip(self._case.plant.boilers, loop.bill.costs, strict=True):
            did = loop.house.boilers[boiler.name].totals
            yield BoilerSummary(
                did.on_s,
                did.starting_s,
                did.starts,
                did.steam_kg,
                did.gas_kg,
                cost,
                did.standby_s,
                did.fuel[Fuel.ELECTRICITY] / 3600,
                did.fuel[Fuel.OIL],
            )

    def _thin(self) -> None:
        rows, self._rows = np.array(self._rows), []
        header_bar, self._header_bar = np.array(self._header_bar, dtype=np.float32), []
        by_fuel_kg_s, self._by_fuel_kg_s = np.array(self._by_fuel_kg_s), []
        firsts = np.arange(0, len(rows), self._steps_per_point)
        counts = np.diff(firsts, append=len(rows))[:, np.newaxis]
        means = (np.add.reduceat(rows, firsts) / counts).astype(np.float32)
        shortfall_kg_s = np.maximum(0.0, rows[:, 0] - rows[:, 3::3].sum(axis=1))
        self._batches.append(
            [
                means[:, 0],
                means[:, 3::3].sum(axis=1),
                np.maximum.reduceat(shortfall_kg_s, firsts).astype(np.float32),
                rows[firsts, 1],
                _MODES[np.maximum.reduceat(rows[:, 2::3], firsts).astype(np.intp)],
                means[:, 3::3],
                means[:, 4::3],
                np.column_stack([f.reduceat(header_bar, firsts) for f in (np.minimum, np.maximum)]),
                (np.add.reduceat(by_fuel_kg_s, firsts) / counts).astype(np.float32),
            ]
        )
