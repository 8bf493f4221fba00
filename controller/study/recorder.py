"""Recording a run: a CSV row for each tracking step, and a trace that is small enough to plot."""

import csv
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from controller.study.case import Case, Summary, Trace
from controller.study.loop import ClosedLoop
from controller.text import spreadsheet_text

_BOILER_COLUMNS = ("mode", "steam_kg_s", "gas_kg_s", "pressure_bar")
_BATCH = 2000


class Recorder:
    def __init__(self, case: Case, file: TextIO, steps_per_point: int) -> None:
        self._case, self._steps_per_point = case, steps_per_point
        self._writer = csv.writer(file, lineterminator="\n")
        self._rows: list[list[float]] = []
        self._batches: list[list[NDArray[Any]]] = []
        columns = (f"{b.name}.{column}" for b in case.plant.boilers for column in _BOILER_COLUMNS)
        self._writer.writerow(
            ["time", "demand_kg_s", "steam_kg_s", "gas_kg_s", *map(spreadsheet_text, columns)]
        )

    def record(self, loop: ClosedLoop) -> None:
        house = loop.house
        cells: list[str | float] = []
        numbers = [house.demand_kg_s, loop.cost]
        steam_kg_s = gas_kg_s = 0.0
        for boiler in house.boilers.values():
            steam, gas, bar = boiler.steam_kg_s, boiler.gas_kg_s, boiler.state.pressure_bar
            cells += [boiler.mode.label, round(steam, 7), round(gas, 7), round(bar, 3)]
            numbers += [boiler.mode, steam, bar]
            steam_kg_s, gas_kg_s = steam_kg_s + steam, gas_kg_s + gas
        time = self._case.plant.local_time(house.time_s).isoformat()
        totals = (round(flow, 7) for flow in (numbers[0], steam_kg_s, gas_kg_s))
        self._writer.writerow([time, *totals, *cells])
        self._rows.append(numbers)
        if len(self._rows) >= _BATCH and len(self._rows) % self._steps_per_point == 0:
            self._thin()

    def trace(self, summary: Summary) -> Trace:
        if self._rows:
            self._thin()
        demand, steam, shortfall, cost, modes, loads, bars = map(
            np.concatenate, zip(*self._batches, strict=True)
        )
        point_s = self._steps_per_point * self._case.plant.tracking.step_s
        return Trace(
            point_s, demand, steam, shortfall, np.append(cost[1:], summary.cost), modes, loads, bars
        )

    def _thin(self) -> None:
        rows, self._rows = np.array(self._rows), []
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
                np.maximum.reduceat(rows[:, 2::3], firsts).astype(np.int8),
                means[:, 3::3],
                means[:, 4::3],
            ]
        )
